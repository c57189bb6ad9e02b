#pragma once

#include <concepts>
#include <memory>
#include <utility>

#include <madmm/matrix.hpp>

namespace madmm {

/// The size of a matrix.
struct Shape {
  Index rows = 0;
  Index cols = 0;

  Index size() const { return rows * cols; }
  bool operator==(const Shape&) const = default;
};

/// Its rows and columns.
inline Shape shape_of(const Matrix& matrix) { return {matrix.rows(), matrix.cols()}; }

/// Which vectors of a matrix are meant.
enum class Groups { rows, columns };

/// Holds any implementation of Manifold, Cost, Map or Prox, and converts from one without being named. Parts
/// never change, so copies share them, and several solves may use one at once.
///
/// A solve calls its parts on the calling thread. Outputs arrive in the right shape and never overlap inputs.
template <class Interface>
class Part {
 public:
  template <std::derived_from<Interface> Implementation>
  Part(Implementation part) : part_(std::make_shared<const Implementation>(std::move(part))) {}

  const Interface& operator*() const { return *part_; }
  const Interface* operator->() const { return part_.get(); }

 private:
  std::shared_ptr<const Interface> part_;
};

}  // namespace madmm
