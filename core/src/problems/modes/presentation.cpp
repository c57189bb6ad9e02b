#include "problems/modes/presentation.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/huge_pages.hpp"
#include "base/lists.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

/// Of the columns once they are scaled to unit length.
struct ModeMeasures {
  Vector energy;
  Vector support;
  Vector factor;  // Gives that length, and a positive integral.
};

ModeMeasures measure(const Matrix& x, const Level& level, double mu) {
  enum Measure { square, quadratic, l1, covered, integral, measure_count };
  const Index k = x.cols();
  TileSums tile_sums;
  const auto totals = tile_sums(x.rows(), k, measure_count * k, [&](Rows rows, std::span<double> sums) {
    Eigen::Map<Matrix> sum(sums.data(), measure_count, k);
    const Block<double> image = tile_scratch<double>(rows, k);
    kernels::sparse_product(level.matrix.view()[rows], x, image);
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double root = level.root_mass[i];
      for (Index j = 0; j < k; ++j) {
        if (x(i, j) == 0) continue;
        sum(square, j) += x(i, j) * x(i, j);
        sum(quadratic, j) += x(i, j) * image.row(i - rows.begin)[j];
        sum(l1, j) += root * std::abs(x(i, j));
        sum(covered, j) += root * root;
        sum(integral, j) += root * x(i, j);
      }
    }
  });
  const Eigen::Map<const Matrix> total(totals.data(), measure_count, k);
  ModeMeasures measures{Vector(k), total.row(covered) / level.root_mass.squaredNorm(), Vector(k)};
  for (Index j = 0; j < k; ++j) {
    const double scale = total(square, j) > 0 ? 1 / std::sqrt(total(square, j)) : 1;
    measures.energy[j] = scale * (scale * total(quadratic, j) + mu * total(l1, j));
    measures.factor[j] = total(integral, j) < 0 ? -scale : scale;
  }
  return measures;
}

}  // namespace

void round_if_single_vertices(Matrix& x) {
  const auto is_whole = [](double entry) { return std::abs(entry - std::round(entry)) < 1e-5; };
  if (std::all_of(x.data(), x.data() + x.size(), is_whole)) x = x.array().round();
}

void present(const Matrix& x, const Level& finest, std::span<const int> place,
             std::span<const int> row_of_vertex, ModesResult& result) {
  const Index k = x.cols();
  const ModeMeasures measures = measure(x, finest, result.mu);
  std::vector<Index> by_energy = numbers_below<Index>(k);
  std::stable_sort(by_energy.begin(), by_energy.end(),
                   [&](Index a, Index b) { return measures.energy[a] < measures.energy[b]; });
  result.energies = measures.energy(by_energy);
  result.supports = measures.support(by_energy);
  result.summary.objective = result.energies.sum();
  const Vector factor = measures.factor(by_energy);

  const Index vertices = row_of_vertex.empty() ? x.rows() : static_cast<Index>(row_of_vertex.size());
  result.modes = on_huge_pages<Matrix>(vertices, k);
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
      for (Index j = 0; j < k; ++j) result.modes(vertex, j) = factor[j] * scale * x(i, by_energy[j]) + 0.0;
    }
  });
}

}  // namespace madmm
