#include "examples.hpp"

namespace examples {

Result average_rotations(Index count, const std::vector<RelativeRotation>& edges, const Options& options) {
  // The sum is tr(RᵀLR) for the connection Laplacian L, from which the solver makes its preconditioner.
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [i, j, rij, weight] : edges) {
    for (Index a = 0; a < 3; ++a) {
      entries.emplace_back(3 * i + a, 3 * i + a, weight);
      entries.emplace_back(3 * j + a, 3 * j + a, weight);
      for (Index b = 0; b < 3; ++b) entries.emplace_back(3 * i + a, 3 * j + b, -2 * weight * rij(a, b));
    }
  }
  madmm::SparseMatrix laplacian(3 * count, 3 * count);
  laplacian.setFromTriplets(entries.begin(), entries.end());
  return madmm::solve({madmm::Product{madmm::Rotations{3}, count}, madmm::QuadraticForm{laplacian}}, options);
}

}  // namespace examples
