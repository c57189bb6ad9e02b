#include <omp.h>

#include <memory>

#include "base/huge_pages.hpp"
#include "kernels/simd.hpp"
#include "support/machine.hpp"
#include "support/timing.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "support/machine_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace madmm::bench::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// `count` is a multiple of every vector length.
void stream(const double* x, double* y, std::size_t count) {
  const hn::ScalableTag<double> d;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    hn::StoreU(hn::MulAdd(hn::Set(d, 0.5), hn::LoadU(d, x + i), hn::LoadU(d, y + i)), d, y + i);
  }
}

/// Returns the operations done, and a value that depends on all of them.
double multiply_adds(int rounds, double& outcome) {
  constexpr int chains = 12;  // Enough to cover the latency of two pipes.
  const hn::ScalableTag<double> d;
  const auto factor = hn::Set(d, outcome);
  hn::Vec<decltype(d)> sums[chains];
  for (int c = 0; c < chains; ++c) sums[c] = hn::Set(d, c);
  for (int round = 0; round < rounds; ++round) {
    for (auto& sum : sums) sum = hn::MulAdd(sum, factor, factor);
  }
  for (const auto& sum : sums) outcome += hn::GetLane(hn::SumOfLanes(d, sum));
  return 2.0 * rounds * chains * hn::Lanes(d);
}

}  // namespace madmm::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::bench {

HWY_EXPORT(stream);
HWY_EXPORT(multiply_adds);

double memory_bandwidth() {
  constexpr std::size_t piece = 1 << 16;
  constexpr int pieces = 1 << 10;  // 512 MB an array.
  const auto x = std::make_unique_for_overwrite<double[]>(piece * pieces);
  const auto y = std::make_unique_for_overwrite<double[]>(piece * pieces);
  for (double* values : {x.get(), y.get()}) prefer_huge_pages(values, piece * pieces);
#pragma omp parallel for schedule(static)
  for (std::size_t i = 0; i < piece * pieces; ++i) x[i] = y[i] = 1;

  const double seconds = best_seconds(8, [&] {
#pragma omp parallel for schedule(static)
    for (int p = 0; p < pieces; ++p) HWY_DYNAMIC_DISPATCH(stream)(&x[p * piece], &y[p * piece], piece);
  });
  return 3.0 * sizeof(double) * piece * pieces / seconds;
}

double peak_flops() {
  double operations = 0;
  const double seconds = best_seconds(5, [&] {
    operations = 0;
#pragma omp parallel reduction(+ : operations)
    {
      double outcome = 0.5;
      operations += HWY_DYNAMIC_DISPATCH(multiply_adds)(10'000'000, outcome);
    }
  });
  return operations / seconds;
}

}  // namespace madmm::bench
#endif
