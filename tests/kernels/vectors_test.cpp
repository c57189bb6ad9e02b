#include "kernels/vectors.hpp"

#include <gtest/gtest.h>

#include <array>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/every_target.hpp"

namespace madmm {
namespace {

TEST(VectorKernels, MatchPlainLoopsAndKeepToTheirRange) {
  Random random(1);
  test::on_every_target_and_width([&](Index width) {
    const Rows range{3, 3 + width};
    const auto a = random.normal<Matrix>(1, width + 5);
    auto b = random.normal<Matrix>(1, width + 5);
    Matrix expected = b;
    double product = 0;
    for (Index i = range.begin; i < range.end; ++i) {
      product += a(i) * b(i);
      expected(i) = 2 * a(i) - 3 * b(i);
    }
    EXPECT_NEAR(kernels::dot(a.data(), b.data(), range), product, 1e-12);

    const std::array<kernels::Scaled, 2> terms{{{2, a.data()}, {-3, b.data()}}};
    kernels::combine(terms, b.data(), range);
    EXPECT_LT((b - expected).norm(), 1e-13);
  });
}

}  // namespace
}  // namespace madmm
