#pragma once

#include <exception>
#include <ostream>

#include <madmm/communicator.hpp>
#include <madmm/error.hpp>
#include <madmm/part.hpp>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "base/shapes.hpp"

namespace madmm {

/// How messages name a part, such as "the map of term 1".
struct PartName {
  const char* role = "";
  Index term = -1;

  friend std::ostream& operator<<(std::ostream& text, PartName name) {
    text << name.role;
    return name.term < 0 ? text : text << " of term " << name.term;
  }
};

/// Calls the user's code, and names the part in its errors. A lone process throws at once. One rank of
/// several must not, as the others would wait for it: it carries on with zeros until all ranks check().
class Guard {
 public:
  explicit Guard(const Communicator& ranks) : ranks_(ranks) {}

  template <class Call>
  void call(PartName name, const Call& call) {
    try {
      call();
    } catch (const InputError& error) {
      fail(std::make_exception_ptr(InputError(concat(name, ": ", error.what()))));
    } catch (...) {
      fail(std::current_exception());
    }
  }

  /// For a call that writes `out`, which has the given shape before it and after it.
  template <class Call>
  void fill(PartName name, Matrix& out, Shape shape, const Call& write) {
    out.resize(shape.rows, shape.cols);
    call(name, [&] {
      write();
      require(shape_of(out) == shape, "it returned a matrix of ", shape_of(out), " instead of ", shape);
    });
    if (failed()) out.setZero(shape.rows, shape.cols);
  }

  bool failed() const { return failure_ != nullptr; }

  /// Throws the failure of any rank on all of them. All ranks call it.
  void check() const { rethrow_on_all(ranks_, failure_); }

 private:
  void fail(const std::exception_ptr& failure) {
    if (ranks_.size() == 1) std::rethrow_exception(failure);
    if (!failed()) failure_ = failure;
  }

  const Communicator& ranks_;
  std::exception_ptr failure_;
};

}  // namespace madmm
