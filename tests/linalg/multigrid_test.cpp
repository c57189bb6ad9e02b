#include "linalg/multigrid.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include <madmm/laplacian.hpp>

#include "base/random.hpp"
#include "linalg/dense.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/ordering.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

Hierarchy hierarchy_of(const Laplacian& laplacian) {
  return build_hierarchy(
      finest_level(laplacian.stiffness, laplacian.mass, locality_order(outer_rows(laplacian.stiffness))));
}

/// By how much one cycle, used as a solver, shrinks the energy norm of the error in the end.
double contraction(const Hierarchy& levels, double shift) {
  const Level& level = levels.front();
  const Rows all{0, level.size()};
  Multigrid multigrid(levels, 3);
  multigrid.set_shift(shift);
  auto error = Random(1).normal<Matrix>(level.size(), 3);
  double norm = 1;
  for (int cycle = 0; cycle < 8; ++cycle) {
    const Matrix image = product(level.matrix, error) + shift * error;
    norm = std::sqrt(gram(error, image).trace());
    multigrid.set_rhs(all, image);
    multigrid.cycle();
    error = (error - multigrid.solution(all).cast<double>()) / norm;
  }
  return norm;
}

TEST(Multigrid, ContractsAtARateThatTheResolutionDoesNotSpoil) {
  for (const int side : {30, 150}) {
    const Hierarchy levels = hierarchy_of(mesh_laplacian(test::rectangle(side, side)));
    EXPECT_GT(levels.size(), 1);
    EXPECT_LT(contraction(levels, 50), 0.65) << side;
  }
  EXPECT_LT(contraction(hierarchy_of(operator_laplacian(test::torus_grid(20, 3))), 0.05), 0.65);
  EXPECT_LT(contraction(hierarchy_of(operator_laplacian(test::ring(20'000, 1e-30))), 1e-30), 0.65);
}

TEST(Multigrid, SolvesExactlyWhatIsNotLikeALaplacian) {
  const Hierarchy levels = hierarchy_of(operator_laplacian(-test::torus_grid(20, 2)));
  EXPECT_EQ(levels.size(), 1);
  EXPECT_LT(contraction(levels, 9), 1e-6);
}

TEST(Multigrid, IsSymmetricAndItsShortCycleLacksOnlyTheLastSmoothing) {
  constexpr double shift = 50;
  const Hierarchy levels = hierarchy_of(mesh_laplacian(test::rectangle(60, 40)));
  const Level& level = levels.front();
  const Rows all{0, level.size()};
  const auto b = Random(1).normal<Matrix>(level.size(), 3);
  Multigrid multigrid(levels, 3);
  multigrid.set_shift(shift);
  multigrid.set_rhs(all, b);
  multigrid.cycle();
  const Matrix whole = multigrid.solution(all).cast<double>();
  EXPECT_TRUE(gram(b, whole).isApprox(gram(whole, b), 1e-5));

  Matrix x = Matrix::Zero(level.size(), 3);
  multigrid.set_rhs(all, b);
  multigrid.short_cycle();
  for_each_tile(x.rows(), 3, [&](Rows rows) { multigrid.add_short_solution(rows, 1, rows_of(x, rows)); });
  const Matrix residual = b - product(level.matrix, x) - shift * x;
  for (Index i = 0; i < x.rows(); ++i)
    x.row(i) += residual.row(i) / ((Level::jacobi_factor * level.attraction[i]) + shift);
  EXPECT_TRUE(x.isApprox(whole, 1e-5));
}

TEST(Hierarchy, ProjectsTheLaplacian) {
  const Hierarchy levels = hierarchy_of(mesh_laplacian(test::rectangle(60, 40)));
  const auto x = Random(1).normal<Matrix>(levels[1].size(), 3);
  const Matrix prolonged = product(levels[0].prolongation, x);
  EXPECT_TRUE(gram(x, product(levels[1].matrix, x))
                  .isApprox(gram(prolonged, product(levels[0].matrix, prolonged)), 1e-12));
}

TEST(Hierarchy, KeepsMassConstantsAndShifts) {
  const Hierarchy levels =
      hierarchy_of(operator_laplacian(test::torus_grid(50, 2) - 7 * test::sparse_identity(2500)));
  ASSERT_GE(levels.size(), 3);
  for (std::size_t depth = 1; depth < levels.size(); ++depth) {
    const Level& coarse = levels[depth];
    const Level& fine = levels[depth - 1];
    EXPECT_NEAR(coarse.root_mass.squaredNorm(), 2500, 1e-9);
    EXPECT_TRUE(product(fine.prolongation, Matrix(coarse.root_mass)).isApprox(fine.root_mass, 1e-13));
    EXPECT_TRUE(coarse.potential.isApproxToConstant(-7, 1e-12));
  }
}

TEST(Ordering, BringsShuffledNeighboursTogether) {
  constexpr int size = 5000;
  std::vector<int> shuffle(size);
  for (int i = 0; i < size; ++i) shuffle[i] = i * 1237 % size;
  const Vector ones = Vector::Ones(size);
  const Csr shuffled = reordered(outer_rows(test::torus_grid(size, 1)), shuffle, ones);
  const Csr ordered = reordered(shuffled.view(), locality_order(shuffled.view()), ones);
  int bandwidth = 0;
  for (int i = 0; i < size; ++i) {
    for_each_entry(ordered.view(), i,
                   [&](int j, double) { bandwidth = std::max(bandwidth, std::abs(i - j)); });
  }
  EXPECT_EQ(bandwidth, 2);
}

}  // namespace
}  // namespace madmm
