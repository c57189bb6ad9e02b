#include "kernels/simd.hpp"
#include "kernels/vectors.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/vectors_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<double> doubles;
constexpr Index lanes = hn::MaxLanes(doubles);
constexpr Index chains = 4;  // So many independent sums hide the latency of an addition.

double dot_range(const double* a, const double* b, Rows range) {
  hn::Vec<decltype(doubles)> sum[chains];
  for (auto& chain : sum) chain = hn::Zero(doubles);
  Index i = range.begin;
  for (; i + chains * lanes <= range.end; i += chains * lanes) {
    for (Index c = 0; c < chains; ++c) {
      sum[c] =
          hn::MulAdd(hn::LoadU(doubles, a + i + c * lanes), hn::LoadU(doubles, b + i + c * lanes), sum[c]);
    }
  }
  double total = hn::GetLane(hn::SumOfLanes(doubles, (sum[0] + sum[1]) + (sum[2] + sum[3])));
  for (; i < range.end; ++i) total += a[i] * b[i];
  return total;
}

template <Index Vectors, class Tag>
HWY_INLINE void combine_at(Tag d, std::span<const Scaled> terms, double* out, Index first) {
  constexpr Index width = hn::MaxLanes(Tag{});
  hn::Vec<Tag> sum[Vectors];
  for (auto& part : sum) part = hn::Zero(d);
  for (const Scaled& term : terms) {
    const auto weight = hn::Set(d, term.weight);
    for (Index v = 0; v < Vectors; ++v) {
      sum[v] = hn::MulAdd(weight, hn::LoadU(d, term.values + first + v * width), sum[v]);
    }
  }
  for (Index v = 0; v < Vectors; ++v) hn::StoreU(sum[v], d, out + first + v * width);
}

void combine_range(std::span<const Scaled> terms, double* out, Rows range) {
  Index i = range.begin;
  for (; i + chains * lanes <= range.end; i += chains * lanes) combine_at<chains>(doubles, terms, out, i);
  for (; i < range.end; ++i) combine_at<1>(hn::CappedTag<double, 1>{}, terms, out, i);
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(dot_range);
HWY_EXPORT(combine_range);

double dot(const double* a, const double* b, Rows range) {
  return HWY_DYNAMIC_DISPATCH(dot_range)(a, b, range);
}

void combine(std::span<const Scaled> terms, double* out, Rows range) {
  HWY_DYNAMIC_DISPATCH(combine_range)(terms, out, range);
}

}  // namespace madmm::kernels
#endif
