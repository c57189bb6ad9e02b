#pragma once

#include <cstdint>
#include <exception>
#include <ostream>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/error.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>
#include <madmm/problem.hpp>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/require.hpp"
#include "base/shapes.hpp"
#include "checkpoint/archive.hpp"
#include "solvers/generic/equilibration.hpp"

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

/// A point X with what the parts gave there, so that a change of Z, Λ or ρ does not call f or A again.
struct Point {
  Matrix x;
  double cost = 0;  // This rank's share of f.
  Matrix cost_gradient;
  std::vector<Matrix> images;  // Aᵢ(X), except for identities.

  double value = 0;  // The Lagrangian, or +∞ outside its domain.
  Matrix gradient;   // Its Riemannian gradient.
  double gradient_norm = 0;
  Matrix normal;             // On a frame, the N of the part XN that the projection took out of it.
  std::vector<double> gaps;  // ‖Aᵢ(X) − Zᵢ‖.

  void state(const Archive& archive);
};

/// A manifold that is not a product, and the first of its entries in a point of the whole.
struct Factor {
  const Manifold* manifold;
  Index offset;
};

/// The uses of random numbers besides the start, which must not meet its numbers or each other's.
enum class Stream : std::uint8_t { coordinates = 1, metric, escape, exchange };

inline std::uint64_t derived_seed(std::uint64_t seed, Stream stream) {
  return scramble(seed, static_cast<std::uint64_t>(stream));
}

/// The parts of a problem behind a guard: every output has its right shape, or an error names the culprit.
/// Values are this rank's share. All ranks make the same calls. Points and terms are in the solver's units.
class Parts {
 public:
  explicit Parts(const Problem& problem);

  const Problem& problem() const { return problem_; }
  const Communicator& ranks() const { return problem_.manifold->ranks(); }
  Guard& guard() { return guard_; }
  Coordinates& coordinates() { return coordinates_; }
  TermScales& term_scales(Index term) { return term_scales_[term]; }

  Shape shape() const { return problem_.manifold->shape(); }
  Index all_rows() const { return extents_.back().all_rows; }
  Index terms() const { return std::ssize(problem_.terms); }
  Shape term_shape(Index term) const { return term_shapes_[term]; }
  Index all_entries(Index term) const { return extents_[term].all_rows * term_shape(term).cols; }
  /// Whether f is known to be zero. Among several ranks it is not, as each has a cost of its own.
  bool has_no_cost() const;
  bool is_identity(Index term) const;
  /// The manifold, taken apart for as long as it is a product.
  std::vector<Factor> factors() const;

  /// Throws unless x is a point of the manifold. `name` says where it came from.
  void require_point(const Matrix& x, const char* name);
  /// Whether any rank has more than an empty matrix.
  bool is_given(const Matrix& x) const;
  /// `given` if it is a point, or a random one if it is not given.
  Matrix given_or_random(const Matrix& given, std::uint64_t seed, const char* name);

  /// out ← noise of mean 0 and variance 1 in the shape of X, or of a term. It depends on the seed alone, and
  /// costs less to draw again than to keep.
  void noise(std::uint64_t seed, Matrix& out) const { fill_noise(shape(), extents_.back(), seed, out); }
  void term_noise(Index term, std::uint64_t seed, Matrix& out) const {
    fill_noise(term_shape(term), extents_[term], seed, out);
  }

  /// Room for a trial point, or for three matrices. The solvers and the probes take turns with it, so it
  /// keeps nothing from one step to the next. The preconditioner may overwrite its `cost_gradient`.
  Point& spare() { return spare_; }

  void place(Matrix& x);
  void project(const Matrix& x, Matrix& v);
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out);
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v, Matrix& product);

  double cost(const Matrix& x, Matrix& gradient);
  void cost_hessian(const Matrix& x, const Matrix& v, Matrix& out);

  void map(Index term, const Matrix& x, Matrix& out);
  void adjoint(Index term, const Matrix& x, const Matrix& w, Matrix& out);

  double term_value(Index term, const Matrix& z);
  double prox(Index term, Matrix& v, double t);

 private:
  /// Where this rank's rows lie among all.
  struct Extent {
    Index first_row;
    Index all_rows;
  };

  Extent extent_of(Shape shape) const;
  static void fill_noise(Shape shape, Extent extent, std::uint64_t seed, Matrix& out);

  const Problem& problem_;
  Guard guard_;
  std::vector<Shape> term_shapes_;
  std::vector<Extent> extents_;  // One for each term, and the last for X.
  Coordinates coordinates_;
  std::vector<TermScales> term_scales_;
  Matrix user_point_;
  Matrix user_direction_;
  Point spare_;
};

}  // namespace madmm
