#include "io/matrices/matrix_market.hpp"

#include <gtest/gtest.h>

#include <string>

#include "support/expect.hpp"

namespace madmm::io {
namespace {

Matrix matrix_after_banner(const std::string& text) {
  return read_matrix_market(TextFile("a.mtx", "%%MatrixMarket matrix " + text)).sparse().toDense();
}

TEST(MatrixMarket, ReadsEveryLayoutAndSymmetry) {
  EXPECT_EQ(matrix_after_banner("Coordinate Real General\n% note\n\n2 3 3\n1 3 2.5\n 2 1 1D+0\n2 1 3\n"),
            (Matrix{{0, 0, 2.5}, {4, 0, 0}}));
  EXPECT_EQ(matrix_after_banner("coordinate integer symmetric\n2 2 2\n1 1 5\n1 2 7\n"),
            (Matrix{{5, 7}, {7, 0}}));
  EXPECT_EQ(matrix_after_banner("coordinate real skew-symmetric\n2 2 1\n2 1 7\n"), (Matrix{{0, -7}, {7, 0}}));
  EXPECT_EQ(matrix_after_banner("coordinate pattern symmetric\n2 2 2\n2 1\n1 2\n"), (Matrix{{0, 1}, {1, 0}}));
  EXPECT_EQ(matrix_after_banner("array real general\n2 2\n1\n2\n3\n4"), (Matrix{{1, 3}, {2, 4}}));
  EXPECT_EQ(matrix_after_banner("array real symmetric\n2 2\n1\n2\n3\n"), (Matrix{{1, 2}, {2, 3}}));
  EXPECT_EQ(matrix_after_banner("array real skew-symmetric\n2 2\n2\n"), (Matrix{{0, -2}, {2, 0}}));
}

TEST(MatrixMarket, RefusesWithLineAndCause) {
  const auto refused = [](const std::string& text, std::string_view cause) {
    return test::refuses([&] { matrix_after_banner(text); }, cause);
  };
  EXPECT_TRUE(refused("coordinate complex general\n1 1 1\n1 1 1 1\n", "line 1: its entries are complex"));
  EXPECT_TRUE(refused("coordinate real general\n2 2 1\n0 1 1\n", "line 3: entry (0, 1) is out of range"));
  EXPECT_TRUE(refused("coordinate real general\n2 2 1\n1 1 NaN\n", "not a finite number"));
  EXPECT_TRUE(refused("coordinate real general\n2 2 2\n1 1 1.000\n", "ends after 1 of its 2 entries"));
  EXPECT_TRUE(refused("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4: more follows"));
  EXPECT_TRUE(refused("coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "its mirror image"));
  EXPECT_TRUE(refused("array real general\n100000 100000\n1\n", "promises 10000000000 entries"));
}

}  // namespace
}  // namespace madmm::io
