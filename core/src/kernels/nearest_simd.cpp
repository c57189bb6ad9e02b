#include "kernels/nearest.hpp"
#include "kernels/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/nearest_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, panel_points> points_tag;
constexpr int panel_lanes = hn::MaxLanes(points_tag);
constexpr int panel_vectors = panel_points / panel_lanes;

/// Computes the scores of `Height` queries, summed in registers a panel at a time.
template <int Height>
HWY_INLINE void score_block(Block<const float> queries, const int* chosen, const float* panels, float* out,
                            Index points) {
  using Vec = hn::Vec<decltype(points_tag)>;
  const float* query[Height];
  for (int i = 0; i < Height; ++i) query[i] = queries.row(chosen[i]);
  for (Index first = 0; first < points; first += panel_points) {
    Vec sum[Height][panel_vectors];
    for (int i = 0; i < Height; ++i) {
      for (int v = 0; v < panel_vectors; ++v)
        sum[i][v] = hn::LoadU(points_tag, panels + Index{v} * panel_lanes);
    }
    panels += panel_points;
    for (Index axis = 0; axis < queries.cols; ++axis, panels += panel_points) {
      Vec row[panel_vectors];
      for (int v = 0; v < panel_vectors; ++v) row[v] = hn::LoadU(points_tag, panels + Index{v} * panel_lanes);
      for (int i = 0; i < Height; ++i) {
        const Vec weight = hn::Set(points_tag, query[i][axis]);
        for (int v = 0; v < panel_vectors; ++v) sum[i][v] = hn::NegMulAdd(weight, row[v], sum[i][v]);
      }
    }
    for (int i = 0; i < Height; ++i) {
      for (int v = 0; v < panel_vectors; ++v) {
        hn::StoreU(sum[i][v], points_tag, out + i * points + first + Index{v} * panel_lanes);
      }
    }
  }
}

/// 6 × 2 sums, 2 operands and a weight fit the 16 registers of AVX2.
void score_rows(Block<const float> queries, const int* chosen, const float* panels, Block<float> out) {
  constexpr int tallest = panel_vectors <= 2 ? 6 : 2;
  Index i = 0;
  for (; i + tallest <= out.rows; i += tallest) {
    score_block<tallest>(queries, chosen + i, panels, out.row(i), out.cols);
  }
  for (; i + 2 <= out.rows; i += 2) score_block<2>(queries, chosen + i, panels, out.row(i), out.cols);
  for (; i < out.rows; ++i) score_block<1>(queries, chosen + i, panels, out.row(i), out.cols);
}

void keep_best_rows(Block<const float> scores, const int* chosen, int first_point, BestPoint* best) {
  for (Index i = 0; i < scores.rows; ++i) {
    const float* row = scores.row(i);
    auto lowest = hn::LoadU(points_tag, row);
    for (Index j = panel_lanes; j < scores.cols; j += panel_lanes) {
      lowest = hn::Min(lowest, hn::LoadU(points_tag, row + j));
    }
    lowest = hn::MinOfLanes(points_tag, lowest);
    BestPoint& so_far = best[chosen[i]];
    if (!(hn::GetLane(lowest) < so_far.score)) continue;
    for (Index j = 0; j < scores.cols; j += panel_lanes) {
      const auto lane = hn::FindFirstTrue(points_tag, hn::Eq(hn::LoadU(points_tag, row + j), lowest));
      if (lane < 0) continue;
      so_far = {hn::GetLane(lowest), static_cast<int>(first_point + j + lane)};
      break;
    }
  }
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(score_rows);
HWY_EXPORT(keep_best_rows);

void score_points(Block<const float> queries, std::span<const int> chosen, const float* panels,
                  Block<float> out) {
  HWY_DYNAMIC_DISPATCH(score_rows)(queries, chosen.data(), panels, out);
}

void keep_best(Block<const float> scores, std::span<const int> chosen, int first_point, BestPoint* best) {
  HWY_DYNAMIC_DISPATCH(keep_best_rows)(scores, chosen.data(), first_point, best);
}

}  // namespace madmm::kernels
#endif
