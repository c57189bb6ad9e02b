#include "problems/embedding/table_start.hpp"

#include <algorithm>

#include "base/lists.hpp"
#include "graph/scaling.hpp"

namespace madmm::embedding {
namespace {

/// The distance within which a point has over half of some pivots. Two points then have a pivot in common, so
/// by the triangle inequality their distance is at most the sum of their reaches.
std::vector<double> reaches(const KnownPairs& pairs, double unit, Random& random) {
  const Index n = pairs.points();
  const std::vector<int> pivots = some_points(31, n, random);
  const DistanceTable& table = *pairs.table();
  const Rows rows = pairs.table_rows();
  const Triangle triangle{n};
  Matrix to_pivots = Matrix::Zero(n, std::ssize(pivots));
  for (Index i = 0; i < n; ++i) {
    for (Index p = 0; p < to_pivots.cols(); ++p) {
      const Index row = std::min<Index>(i, pivots[p]);
      if (i == pivots[p] || row < rows.begin || row >= rows.end) continue;
      const Index entry = triangle.at(row, std::max<Index>(i, pivots[p])) - triangle.start(rows.begin);
      to_pivots(i, p) = pairs.weighted() && table.weights[entry] == 0 ? NAN : table.distances[entry] / unit;
    }
  }
  pairs.ranks().sum(entries_of(to_pivots));

  std::vector<double> reach(n, 1);
  for (Index i = 0; i < n; ++i) {
    double* first = to_pivots.row(i).data();
    const auto known = std::remove_if(first, first + pivots.size(), [](double d) { return std::isnan(d); });
    if (known == first) continue;
    std::nth_element(first, first + (known - first) / 2, known);
    reach[i] = first[(known - first) / 2];
  }
  return reach;
}

}  // namespace

Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random) {
  const bool tuned = settings.preset == Preset::tuned;
  const std::vector<double> reach = reaches(pairs, unit, random);
  const auto times_d = [&](const Matrix& x) {
    Matrix out(x.rows(), x.cols());
    passes.squares_product(reach, tuned, x, out);
    pairs.ranks().sum(entries_of(out));
    return out;
  };
  return classical_scaling(pairs.points(), settings.dimension, times_d, tuned ? 1e-3 : 1e-8, random,
                           pairs.run());
}

}  // namespace madmm::embedding
