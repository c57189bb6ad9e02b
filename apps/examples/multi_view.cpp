#include "examples.hpp"

namespace examples {

Result coupled_diagonalisation(const std::vector<madmm::SparseMatrix>& laplacians, Index clusters, double mu,
                               const Options& options) {
  const Index views = std::ssize(laplacians);
  const Index nodes = laplacians.front().rows();
  const madmm::Product bases{madmm::Stiefel{nodes, clusters}, views};

  const madmm::CostFunction energy{[&](const Matrix& x, Matrix& gradient) {
    for (Index i = 0; i < views; ++i) bases.factor(gradient, i) = 2 * (laplacians[i] * bases.factor(x, i));
    return x.cwiseProduct(gradient).sum() / 2;
  }};
  madmm::Problem problem{bases, energy};
  for (Index j = 0; j < views; ++j) {
    for (Index i = 0; i < j; ++i) {
      const auto difference = [&, i, j](const Matrix& x, Matrix& out) {
        out = bases.factor(x, i) - bases.factor(x, j);
      };
      const auto adjoint = [&, i, j](const Matrix& w, Matrix& out) {
        bases.factor(out, i) = w;
        bases.factor(out, j) = -w;
      };
      problem.terms.push_back({madmm::L21Norm{mu}, madmm::LinearMap{{nodes, clusters}, difference, adjoint}});
    }
  }
  return madmm::solve(problem, options);
}

}  // namespace examples
