// Panels cover a row of any length with whole vectors. This file is compiled once per instruction set.

#if defined(MADMM_KERNELS_PANELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MADMM_KERNELS_PANELS_INL
#undef MADMM_KERNELS_PANELS_INL
#else
#define MADMM_KERNELS_PANELS_INL
#endif

#include <hwy/highway.h>

#include "kernels/block.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Adjacent columns that `Vectors` registers hold. Where the columns do not fill them, the last register
/// moves back and overlaps its neighbour, which needs no masks or padding. Both then compute the same values
/// for the shared columns, so an update in place is right if it loads the whole panel before it stores any of
/// it.
template <class Tag, int Vectors>
struct Panel {
  using Vec = hn::Vec<Tag>;
  using T = hn::TFromD<Tag>;
  static constexpr Tag d{};
  static constexpr int vectors = Vectors;
  static constexpr Index lanes = hn::MaxLanes(Tag{});

  Index first;  // The first register begins at this column.
  Index last;   // The last register begins at this one.

  HWY_INLINE Index column(int v) const { return v == Vectors - 1 ? last : first + v * lanes; }
  HWY_INLINE Vec load(const T* row, int v) const { return hn::LoadU(d, row + column(v)); }
  HWY_INLINE void store(Vec value, T* row, int v) const { hn::StoreU(value, d, row + column(v)); }

  /// This tag covers the same columns in a row of floats.
  static constexpr hn::Rebind<float, Tag> narrow{};
  HWY_INLINE Vec load_narrow(const float* row, int v) const {
    return hn::PromoteTo(d, hn::LoadU(narrow, row + column(v)));
  }
  HWY_INLINE void store_narrow(Vec value, float* row, int v) const {
    hn::StoreU(hn::DemoteTo(narrow, value), narrow, row + column(v));
  }
};

/// A sum over the entries of a panel that counts the overlapped columns once.
template <class P>
class PanelSum {
 public:
  using Vec = typename P::Vec;

  HWY_INLINE explicit PanelSum(P panel) : overlap_(panel.first + (P::vectors - 1) * P::lanes - panel.last) {}

  HWY_INLINE void add_product(Vec a, Vec b, int v) {
    Vec& sum = v == P::vectors - 1 ? last_ : others_;
    sum = hn::MulAdd(a, b, sum);
  }
  HWY_INLINE void add_square(Vec a, int v) { add_product(a, a, v); }

  HWY_INLINE typename P::T total() const {
    return hn::GetLane(hn::SumOfLanes(P::d, others_ + hn::IfThenZeroElse(hn::FirstN(P::d, overlap_), last_)));
  }

 private:
  Vec others_ = hn::Zero(P::d);
  Vec last_ = hn::Zero(P::d);
  Index overlap_;
};

template <class Tag, int Vectors, class Kernel>
HWY_INLINE void call_on_panel(Index vectors, Index first, Index last, const Kernel& kernel) {
  if constexpr (Vectors > 1) {
    if (vectors < Vectors) return call_on_panel<Tag, Vectors - 1>(vectors, first, last, kernel);
  }
  kernel(Panel<Tag, Vectors>{first, last});
}

/// Calls kernel(panel) on panels of at most `MostVectors` registers that cover `cols` columns. Unless one
/// panel covers them, MostVectors is at least 3, so that the even split below leaves the two overlapping
/// registers in one panel.
template <class T, int MostVectors, class Tag = hn::ScalableTag<T>, class Kernel>
HWY_INLINE void for_each_panel(Index cols, const Kernel& kernel) {
  constexpr Index lanes = hn::MaxLanes(Tag{});
  if constexpr (lanes > 1) {
    // A row shorter than a register takes at most two of half the width.
    if (cols < lanes) return for_each_panel<T, 2, hn::CappedTag<T, lanes / 2>>(cols, kernel);
  }
  const Index vectors = (cols + lanes - 1) / lanes;
  const Index panels = (vectors + MostVectors - 1) / MostVectors;
  for (Index panel = 0; panel < panels; ++panel) {
    const Index begin = vectors * panel / panels;
    const Index end = vectors * (panel + 1) / panels;
    call_on_panel<Tag, MostVectors>(end - begin, begin * lanes, HWY_MIN(end * lanes, cols) - lanes, kernel);
  }
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
