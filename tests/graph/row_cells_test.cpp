#include <gtest/gtest.h>

#include <algorithm>

#include "graph/row_cells.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

TEST(RowCells, OnARingGoToTheNearestSeedAndOfTwoToTheLower) {
  constexpr Index size = 500;
  const SeedRows seeds(size, 20);
  const std::vector<int> cells = cells_of_rows(outer_rows(test::ring(size, 1)), 20);
  for (Index row = 0; row < size; ++row) {
    std::pair<Index, Index> nearest{size, 0};
    for (Index cell = 0; cell < seeds.count(); ++cell) {
      const Index gap = std::abs(row - seeds[cell]);
      nearest = std::min(nearest, {std::min(gap, size - gap), cell});
    }
    EXPECT_EQ(cells[row], nearest.second);
  }
}

TEST(Bisection, CutsARingIntoArcsOfEqualWeight) {
  std::vector<double> weights(90, 1);
  std::fill_n(weights.begin(), 30, 3);
  const std::vector<int> parts = bisected(copy_of(test::ring(90, 1)), weights, 3);
  std::vector<double> totals(3);
  int cuts = 0;
  for (int node = 0; node < 90; ++node) {
    totals[parts[node]] += weights[node];
    cuts += parts[node] != parts[(node + 1) % 90] ? 1 : 0;
  }
  for (const double total : totals) EXPECT_NEAR(total, 50, 3);
  EXPECT_EQ(cuts, 3);
}

}  // namespace
}  // namespace madmm
