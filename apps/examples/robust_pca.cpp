#include "examples.hpp"

namespace examples {

Result robust_pca(const Matrix& points, Index dimension, const Options& options) {
  const auto residual = [&](const Matrix& x, Matrix& out) { out = points - (points * x) * x.transpose(); };
  // The gradient of ⟨W, P − PXXᵀ⟩ is −(PᵀW + WᵀP) X.
  const auto adjoint = [&](const Matrix& x, const Matrix& w, Matrix& out) {
    out = -(points.transpose() * (w * x) + w.transpose() * (points * x));
  };
  const madmm::Problem problem{madmm::Grassmann{points.cols(), dimension}, madmm::ZeroCost{},
                               madmm::L21Norm{},
                               madmm::NonlinearMap{madmm::shape_of(points), residual, adjoint}};
  return madmm::solve(problem, options);
}

}  // namespace examples
