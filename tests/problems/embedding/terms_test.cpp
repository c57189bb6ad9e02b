#include <gtest/gtest.h>

#include <numbers>

#include "graph/scaling.hpp"
#include "problems/embedding/list_terms.hpp"
#include "problems/embedding/planted.hpp"
#include "problems/embedding/table_terms.hpp"

namespace madmm::embedding {
namespace {

TEST(EmbeddingTerms, TheClosedFormsOfATableEqualTheSumsOverItsPairs) {
  for (const Index k : {1, 2, 5}) {
    const std::vector<double> values = test::Planted(test::normal_points(37, k)).triangle();
    const DistanceTable distances{37, values};
    const RunContext run;
    const KnownPairs pairs(distances, {}, run);
    const PairStatistics statistics = checked_statistics(pairs);
    TableTerms table(pairs, statistics, 1, {.dimension = k});
    ListTerms list(pairs, statistics, 1, {.dimension = k, .preset = Preset::paper});

    Random random(k);
    const auto y = random.normal<Matrix>(37, k);
    const auto p = random.normal<Matrix>(37, k);
    const auto measure = [&](PairTerms& terms) {
      Sweep sweep(37, k);
      Matrix curvature(37, k);
      terms.clear_multipliers();
      terms.sweep(y, 0.3, sweep);
      terms.curvature(p, 0.7, curvature);
      const kernels::LineSums line = terms.along(p);
      Matrix sums(1, 7);
      sums << line.linear, line.mixed, line.quartic, line.spread, sweep.sums.cost, sweep.sums.change,
          terms.squared_bound_norm();
      return std::vector{sweep.forces, sweep.blocks, curvature, sums};
    };
    const std::vector<Matrix> closed = measure(table);
    const std::vector<Matrix> summed = measure(list);
    for (std::size_t part = 0; part < closed.size(); ++part) {
      EXPECT_LT((closed[part] - summed[part]).norm(), 1e-12 * summed[part].norm()) << k << ' ' << part;
    }
  }
}

TEST(ClassicalScaling, FindsBothAxesOfACircle) {
  Matrix circle(64, 2);
  for (Index i = 0; i < 64; ++i)
    circle.row(i) << std::cos(i * std::numbers::pi / 32), std::sin(i * std::numbers::pi / 32);
  const test::Planted planted(circle);
  Matrix squares = Matrix::Zero(64, 64);
  for (const Distance& pair : planted.list)
    squares(pair.a, pair.b) = squares(pair.b, pair.a) = pair.value * pair.value;
  Random random(0);
  const auto times_squares = [&](const Matrix& x) { return product(squares, x); };
  EXPECT_LT(planted.error(classical_scaling(64, 2, times_squares, 1e-10, random)), 1e-9);
}

}  // namespace
}  // namespace madmm::embedding
