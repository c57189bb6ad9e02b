#include "problems/modes/packing.hpp"

#include <gtest/gtest.h>

#include <madmm/laplacian.hpp>

#include "base/lists.hpp"
#include "base/random.hpp"
#include "linalg/dense.hpp"
#include "problems/modes/problem.hpp"
#include "problems/modes/windows.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

/// Modes on random patches of a rectangle, and dense matrices to hold their products against.
class Packed : public ::testing::Test {
 protected:
  static constexpr Index count = 80;

  ModeCores scattered_cores(Index patches_each) {
    ModeCores cores(count);
    for (auto& core : cores) {
      const Index home = random.below(domain.patches.count());
      core.push_back(static_cast<int>(home));
      for_each_entry(domain.patches.neighbours.view(), home, [&](int patch, double /*value*/) {
        if (std::ssize(core) < patches_each) core.push_back(patch);
      });
    }
    return cores;
  }

  Packing packing_of(const SharedWindows& windows) const { return {windows, domain.patches.starts[0], rows}; }

  static Matrix dense(const Csr& sparse) { return product(sparse, Matrix::Identity(count, count)); }
  static Matrix dense(const Packing& packing, const Matrix& block) {
    return dense(packing.unpacked(block, [](Index /*row*/, double value) { return value; }));
  }

  void expect_room(const Windows& windows, const ModeCores& cores) const {
    for (Index mode = 0; mode < count; ++mode) {
      for (const int patch : cores[mode]) EXPECT_TRUE(windows.holds(mode, patch));
    }
  }

  Random random{1};
  const Laplacian laplacian = mesh_laplacian(test::rectangle(70, 50));
  const ModesDomain domain{laplacian.stiffness, laplacian.mass, count};
  const Index rows = laplacian.mass.size();
};

TEST_F(Packed, ProductsMatchTheDenseOnesWithinTheWindows) {
  Packing packing = packing_of(plan_windows(domain.patches, scattered_cores(1), 16));
  const Windows& windows = packing.windows();
  ASSERT_FALSE(windows.are_global());
  auto x = random.normal<Matrix>(rows, windows.width());
  const Vector ones = Vector::Ones(rows);
  // With whole columns of each tile zero, the products on the active ones are exact too.
  for (const Packing::Tile& tile : packing.tiles()) {
    rows_of(x, tile.rows).leftCols(random.below(x.cols())).setZero();
    packing.find_active(tile, rows_of(x, tile.rows), {ones.data(), 0});
  }
  const Matrix whole = dense(packing, x);
  const Matrix inside = dense(packing, Matrix::Ones(rows, x.cols()));
  for (const bool sparse : {false, true}) {
    packing.sparse = sparse;
    Vector pairs;
    packing.for_each([&](const Packing::Tile& tile) { packing.add_self_gram(tile, rows_of(x, tile.rows)); });
    packing.take_self_gram(numbers_below(count), pairs);
    EXPECT_TRUE(dense(windows.to_matrix(pairs)).isApprox(gram(whole, whole), 1e-13));

    pairs = random.normal<Vector>(windows.pairs(), 1);
    Matrix image = Matrix::Zero(rows, x.cols());
    packing.for_each([&](const Packing::Tile& tile) {
      packing.multiply_add(tile, rows_of(x, tile.rows), pairs, rows_of(image, tile.rows));
    });
    EXPECT_TRUE(dense(packing, image)
                    .isApprox(product(whole, dense(windows.to_matrix(pairs))).cwiseProduct(inside), 1e-13));
  }
}

TEST_F(Packed, WindowsMakeRoomForCoresThatGrowAndKeepWhatTheyHeld) {
  const SharedWindows narrow = plan_windows(domain.patches, scattered_cores(1), 4);
  const ModeCores grown = scattered_cores(4);
  const SharedWindows wide = revise_windows(domain.patches, grown, narrow, 12);
  EXPECT_GT(wide->width(), narrow->width());
  expect_room(*wide, grown);

  auto x = random.normal<Matrix>(rows, narrow->width());
  const Matrix before = dense(packing_of(narrow), x);
  packing_of(narrow).move_into(*wide, x);
  const Matrix inside = dense(packing_of(wide), Matrix::Ones(rows, wide->width()));
  EXPECT_TRUE(dense(packing_of(wide), x) == before.cwiseProduct(inside));
}

TEST_F(Packed, ModesInOnePlaceGetAColumnEach) {
  EXPECT_TRUE(plan_windows(domain.patches, ModeCores(count, {7}), 16)->are_global());
}

}  // namespace
}  // namespace madmm
