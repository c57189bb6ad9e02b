// The passes over a table walk its rows and read its pairs by these helpers, compiled once per instruction
// set.

#if defined(MADMM_KERNELS_PAIR_RUNS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MADMM_KERNELS_PAIR_RUNS_INL
#undef MADMM_KERNELS_PAIR_RUNS_INL
#else
#define MADMM_KERNELS_PAIR_RUNS_INL
#endif

#include <hwy/highway.h>

#include "kernels/pair_table.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<double> whole;
constexpr hn::CappedTag<double, 1> single;
constexpr Index lanes = hn::MaxLanes(whole);

// A pass through buffers keeps them in the first cache. One in registers streams better in longer runs.
constexpr Index run_length = 256;
constexpr Index long_run_length = 16384;
constexpr Index band_rows = 8;

/// The pairs (i, begin), …, (i, end − 1), and the whole vectors of columns that cover them.
struct Run {
  Index i;
  Index begin;
  Index end;
  Index offset;  // The pair (i, j) is entry offset + j of the table.

  Index first() const { return begin / lanes * lanes; }
  Index width() const { return (end + lanes - 1) / lanes * lanes - first(); }

  /// Zeroes the entries of a buffer, which starts at first(), that belong to no pair.
  void clear_margins(double* buffer) const {
    for (Index j = first(); j < begin; ++j) buffer[j - first()] = 0;
    for (Index j = end; j < first() + width(); ++j) buffer[j - first()] = 0;
  }
};

/// Goes along a band of rows at a time, so that the coordinates and sums of a run's columns stay in
/// cache while only the table streams past.
template <class Visit>
HWY_INLINE void for_each_run(const PairTable& table, Rows rows, Index length, const Visit& visit) {
  const Index points = table.triangle.points;
  const Index origin = table.triangle.start(table.rows.begin);
  for (Index top = rows.begin; top < rows.end; top += band_rows) {
    for (Index left = top / length * length; left < points; left += length) {
      for (Index i = top; i < HWY_MIN(top + band_rows, rows.end); ++i) {
        const Run run{i, HWY_MAX(left, i + 1), HWY_MIN(left + length, points),
                      table.triangle.at(i, 0) - origin};
        if (run.begin < run.end) visit(run);
      }
    }
  }
}

template <class Tag>
HWY_INLINE double total(Tag d, hn::Vec<Tag> parts) {
  return hn::GetLane(hn::SumOfLanes(d, parts));
}

HWY_INLINE void fitted_squares(Run run, Block<const double> y, double* HWY_RESTRICT squares) {
  for (Index axis = 0; axis < y.rows; ++axis) {
    const auto own = hn::Set(whole, y.row(axis)[run.i]);
    const double* others = y.row(axis) + run.first();
    for (Index j = 0; j < run.width(); j += lanes) {
      const auto e = own - hn::Load(whole, others + j);
      hn::Store(axis == 0 ? e * e : hn::MulAdd(e, e, hn::Load(whole, squares + j)), whole, squares + j);
    }
  }
}

template <class Tag>
HWY_INLINE auto is_known(Tag d, const PairTable& table, Index pair) {
  const auto value = hn::LoadU(d, table.distances + pair);
  return hn::AndNot(hn::Eq(value, hn::Set(d, table.missing)), hn::Eq(value, value));
}

/// Loads the distances and the weights of some pairs, both zero where they are unknown.
template <class Tag>
HWY_INLINE void load_pairs(Tag d, const PairTable& table, Index pair, hn::Vec<Tag>& given,
                           hn::Vec<Tag>& weight) {
  weight = table.weights == nullptr ? hn::Set(d, 1)
                                    : hn::LoadU(d, table.weights + pair) * hn::Set(d, table.weight_scale);
  const auto known = hn::And(is_known(d, table, pair), hn::Gt(weight, hn::Zero(d)));
  weight = hn::IfThenElseZero(known, weight);
  given = hn::IfThenElseZero(known, hn::LoadU(d, table.distances + pair) * hn::Set(d, table.distance_scale));
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
