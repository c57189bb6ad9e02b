#include "linalg/polar.hpp"

#include <cmath>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"

namespace madmm {

InverseSqrt::InverseSqrt(Index size)
    : root_(size, size), inverse_root_(size, size), step_(size, size), scratch_(size, size) {}

bool InverseSqrt::compute(Block<const double> gram) {
  // A small eigenvalue grows by 2.25 a round, so this many reach a condition number of 1e12.
  constexpr int most_rounds = 40;
  // The round after this defect squares it down to rounding.
  constexpr double last_defect = 1e-8;

  root_ = Eigen::Map<const Matrix>(gram.data, gram.rows, gram.cols);
  const double bound = root_.cwiseAbs().rowwise().sum().maxCoeff();  // On the largest eigenvalue.
  root_ /= bound;
  inverse_root_.setIdentity();
  for (int round = 0; round < most_rounds; ++round) {
    // T = (3I − ZY)/2;  Y ← YT → G^½;  Z ← TZ → G^-½.
    kernels::multiply(inverse_root_, root_, step_);
    step_.diagonal().array() -= 1;
    const double defect = step_.norm();
    if (!std::isfinite(defect)) return false;
    step_ *= -0.5;
    step_.diagonal().array() += 1;
    kernels::multiply(step_, inverse_root_, scratch_);
    inverse_root_.swap(scratch_);
    if (defect < last_defect) {
      inverse_root_ /= std::sqrt(bound);
      return true;
    }
    kernels::multiply(root_, step_, scratch_);
    root_.swap(scratch_);
  }
  return false;
}

Matrix orthonormalised(const Matrix& tall) {
  InverseSqrt factor(tall.cols());
  if (!factor.compute(gram(tall, tall))) return orthonormal_basis(tall);
  Matrix polar = product(tall, factor.result());
  // The Gram matrix squares the condition number; a second pass removes what that cost.
  if (!factor.compute(gram(polar, polar))) return orthonormal_basis(tall);
  return product(polar, factor.result());
}

}  // namespace madmm
