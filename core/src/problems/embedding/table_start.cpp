#include "problems/embedding/table_start.hpp"

#include <algorithm>

#include "base/lists.hpp"
#include "graph/scaling.hpp"

namespace madmm::embedding {
std::vector<double> reaches(const KnownPairs& pairs, double unit, Random& random) {
  const Index n = pairs.points();
  const std::vector<int> pivots = some_points(31, n, random);
  Matrix to_pivots = Matrix::Zero(n, std::ssize(pivots));
  for (Index i = 0; i < n; ++i) {
    for (Index p = 0; p < to_pivots.cols(); ++p) {
      if (i != pivots[p])
        to_pivots(i, p) =
            pairs.table_value(std::min<Index>(i, pivots[p]), std::max<Index>(i, pivots[p])) / unit;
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

Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random) {
  const bool tuned = settings.preset == Preset::tuned;
  std::vector<double> reach = reaches(pairs, unit, random);
  // A remote point that is set aside must not bend the others' start.
  for (Index i = 0; i < pairs.points() && passes.table().taking_part != nullptr; ++i) {
    if (passes.table().taking_part[i] == 0) reach[i] = std::min(reach[i], 1.0);
  }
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
