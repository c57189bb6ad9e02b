#include "linalg/polar.hpp"

#include <cmath>

#include "base/lists.hpp"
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
  const double bound = root_.cwiseAbs().rowwise().sum().maxCoeff();  // It bounds the largest eigenvalue.
  root_ /= bound;
  inverse_root_.setIdentity();
  for (int round = 0; round < most_rounds; ++round) {
    // With T = (3I − ZY)/2, Y ← YT tends to G^½, and Z ← TZ to G^-½.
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

Matrix orthonormalised(Matrix tall) { return orthonormalised(std::move(tall), single_process()); }

Matrix orthonormalised(Matrix tall, const Communicator& ranks) {
  InverseSqrt factor(tall.cols());
  // The Gram matrix squares the condition number. Unless that is small, a second pass removes what it cost.
  for (int pass = 0; pass < 2; ++pass) {
    Matrix overlap = gram(tall, tall);
    ranks.sum(entries_of(overlap));
    if (!factor.compute(overlap)) {
      require(ranks.size() == 1, "the columns to be made orthonormal depend on each other");
      return orthonormal_basis(tall);
    }
    kernels::multiply_in_place(tall, factor.result());
    if ((overlap - Matrix::Identity(tall.cols(), tall.cols())).cwiseAbs().rowwise().sum().maxCoeff() < 0.5)
      break;
  }
  return tall;
}

}  // namespace madmm
