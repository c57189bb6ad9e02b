#include "problems/modes/presentation.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "kernels/tiles.hpp"

namespace madmm {
namespace {

struct ModeMeasures {
  Vector energy;
  Vector support;
  Vector integral;  // Σᵢ mᵢφᵢ
};

ModeMeasures measure(const Matrix& x, const Level& level, double mu) {
  const Index k = x.cols();
  const Matrix image = product(level.matrix, x);
  TileSums tile_sums;
  const auto total = tile_sums(x.rows(), k, 3 * k, [&](Rows rows, std::span<double> sums) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double root = level.root_mass[i];
      for (Index j = 0; j < k; ++j) {
        sums[j] += x(i, j) * image(i, j) + mu * root * std::abs(x(i, j));
        sums[k + j] += x(i, j) != 0 ? root * root : 0;
        sums[2 * k + j] += root * x(i, j);
      }
    }
  });
  const Eigen::Map<const Matrix> measures(total.data(), 3, k);
  return {measures.row(0), measures.row(1) / level.root_mass.squaredNorm(), measures.row(2)};
}

}  // namespace

void present(const Matrix& x, const Level& finest, std::span<const int> place,
             std::span<const int> row_of_vertex, ModesResult& result) {
  const Index k = x.cols();
  const ModeMeasures measures = measure(x, finest, result.mu);
  std::vector<Index> by_energy(k);
  std::iota(by_energy.begin(), by_energy.end(), 0);
  std::stable_sort(by_energy.begin(), by_energy.end(),
                   [&](Index a, Index b) { return measures.energy[a] < measures.energy[b]; });
  result.energies = measures.energy(by_energy);
  result.supports = measures.support(by_energy);
  result.summary.objective = result.energies.sum();
  const Vector sign = (measures.integral(by_energy).array() < 0).select(-Vector::Ones(k), 1);

  const Index vertices = row_of_vertex.empty() ? x.rows() : static_cast<Index>(row_of_vertex.size());
  result.modes.resize(vertices, k);
  for_each_tile(vertices, k, [&](Rows rows) {
    for (Index vertex = rows.begin; vertex < rows.end; ++vertex) {
      const Index row = row_of_vertex.empty() ? vertex : row_of_vertex[vertex];
      if (row < 0) {
        result.modes.row(vertex).setZero();
        continue;
      }
      const int i = place[row];
      const double scale = 1 / finest.root_mass[i];
      // Adding zero turns −0 into 0.
      for (Index j = 0; j < k; ++j) result.modes(vertex, j) = sign[j] * scale * x(i, by_energy[j]) + 0.0;
    }
  });
}

}  // namespace madmm
