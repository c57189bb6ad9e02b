#include "examples.hpp"

namespace examples {

Result synchronise(Index count, const std::vector<RelativeRotation>& edges, const Options& options,
                   const madmm::Start& start) {
  // Row e of A(R) holds the nine entries of w(Rᵢ − RᵢⱼRⱼ), so that an L2,1 norm sums their lengths.
  const auto apply = [&](const Matrix& r, Matrix& out) {
    for (Index e = 0; const auto& [i, j, rij, weight] : edges) {
      Rotation::Map(&out(e++, 0)) = weight * (r.block<3, 3>(3 * i, 0) - rij * r.block<3, 3>(3 * j, 0));
    }
  };
  const auto adjoint = [&](const Matrix& w, Matrix& out) {
    for (Index e = 0; const auto& [i, j, rij, weight] : edges) {
      const Rotation pull = weight * Rotation::Map(&w(e++, 0));
      out.block<3, 3>(3 * i, 0) += pull;
      out.block<3, 3>(3 * j, 0) -= rij.transpose() * pull;
    }
  };
  const madmm::Problem problem{madmm::Product{madmm::Rotations{3}, count}, madmm::ZeroCost{},
                               madmm::L21Norm{}, madmm::LinearMap{{std::ssize(edges), 9}, apply, adjoint}};
  return madmm::solve(problem, options, {.start = start});
}

}  // namespace examples
