#pragma once

#include <deque>
#include <optional>

#include <madmm/matrix.hpp>

namespace madmm::embedding {

/// The memory of L-BFGS, over a preconditioner with a factorised block for each point.
class Secants {
 public:
  explicit Secants(std::size_t most) : most_(most) {}

  /// Takes a step, and the change of the gradient over it.
  void remember(Matrix step, Matrix change);

  /// The next step. The inverse of the blocks is multiplied by `length`, or else scaled to the last secant.
  Matrix step(const Matrix& gradient, const Matrix& blocks, std::optional<double> length) const;

  bool empty() const { return secants_.empty(); }

 private:
  struct Secant {
    Matrix step;
    Matrix change;
    double curvature;
  };

  std::size_t most_;
  std::deque<Secant> secants_;  // The newest first.
};

}  // namespace madmm::embedding
