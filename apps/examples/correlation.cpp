#include "examples.hpp"

namespace examples {

Result low_rank_correlation(const Matrix& y, double mu, const Options& options) {
  const madmm::CostFunction misfit{[&](const Matrix& x, Matrix& gradient) {
    gradient = x - y;
    return gradient.squaredNorm() / 2;
  }};
  const madmm::Problem problem{madmm::Oblique{y.rows(), y.cols()}, misfit, madmm::NuclearNorm{mu}};
  return madmm::solve(problem, options);
}

}  // namespace examples
