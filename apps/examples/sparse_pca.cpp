#include "examples.hpp"

namespace examples {

Result sparse_pca(const Matrix& covariance, Index components, double mu, const Options& options) {
  const madmm::Problem problem{madmm::Stiefel{covariance.rows(), components},
                               madmm::QuadraticForm{-covariance}, madmm::L1Norm{mu}};
  return madmm::solve(problem, options);
}

}  // namespace examples
