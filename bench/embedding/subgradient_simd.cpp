#include <algorithm>
#include <vector>

#include "embedding/subgradient.hpp"
#include "kernels/simd.hpp"
#include "kernels/triangle.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "embedding/subgradient_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace madmm::bench::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// The pairs of row i in whole vectors from column j on, which it advances.
template <class Tag>
HWY_INLINE double add_pairs(Tag d, Index n, Index i, Index& j, const double* HWY_RESTRICT row,
                            const double* HWY_RESTRICT y, double* HWY_RESTRICT gradient) {
  constexpr Index lanes = hn::MaxLanes(Tag{});
  auto cost = hn::Zero(d);
  auto along = hn::Zero(d);
  auto across = hn::Zero(d);
  for (; j + lanes <= n; j += lanes) {
    const auto u = hn::Set(d, y[i]) - hn::LoadU(d, y + j);
    const auto v = hn::Set(d, y[n + i]) - hn::LoadU(d, y + n + j);
    const auto residual = hn::MulAdd(u, u, hn::MulSub(v, v, hn::LoadU(d, row + (j - i - 1))));
    const auto slope = hn::CopySignToAbs(hn::Set(d, 2), residual);
    cost = cost + hn::Abs(residual);
    along = hn::MulAdd(slope, u, along);
    across = hn::MulAdd(slope, v, across);
    hn::StoreU(hn::NegMulAdd(slope, u, hn::LoadU(d, gradient + j)), d, gradient + j);
    hn::StoreU(hn::NegMulAdd(slope, v, hn::LoadU(d, gradient + n + j)), d, gradient + n + j);
  }
  gradient[i] += hn::GetLane(hn::SumOfLanes(d, along));
  gradient[n + i] += hn::GetLane(hn::SumOfLanes(d, across));
  return hn::GetLane(hn::SumOfLanes(d, cost));
}

double add_row(Index n, Index i, const double* row, const double* y, double* gradient) {
  Index j = i + 1;
  const double most = add_pairs(hn::ScalableTag<double>(), n, i, j, row, y, gradient);
  return most + add_pairs(hn::CappedTag<double, 1>(), n, i, j, row, y, gradient);
}

}  // namespace madmm::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::bench {

HWY_EXPORT(add_row);

double cost_and_subgradient(std::span<const double> squares, std::span<const double> y,
                            std::span<double> gradient) {
  const Triangle triangle{std::ssize(y) / 2};
  std::fill(gradient.begin(), gradient.end(), 0);
  double cost = 0;
#pragma omp parallel reduction(+ : cost)
  {
    std::vector<double> own(gradient.size());
#pragma omp for schedule(static, 32) nowait
    for (Index i = 0; i < triangle.points - 1; ++i) {
      cost += HWY_DYNAMIC_DISPATCH(add_row)(triangle.points, i, &squares[triangle.start(i)], y.data(),
                                            own.data());
    }
#pragma omp critical
    std::transform(own.begin(), own.end(), gradient.begin(), gradient.begin(), std::plus<>());
  }
  return cost;
}

}  // namespace madmm::bench
#endif
