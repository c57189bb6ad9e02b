#include "kernels/pair_errors.hpp"
#include "kernels/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pair_errors_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "kernels/pair_runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

template <class Tag>
HWY_INLINE ErrorSums run_errors(Tag d, const PairTable table, ErrorBound bound, double least,
                                Block<const double> axes, Run run, double* HWY_RESTRICT rejected) {
  constexpr Index step = hn::MaxLanes(Tag{});
  const auto zero = hn::Zero(d);
  hn::Vec<Tag> sums[] = {zero, zero, zero, zero, zero, zero};  // They are in the order of ErrorSums.
  for (Index j = run.begin; j < run.end; j += step) {
    hwy::Prefetch(table.distances + run.offset + j + run_length);
    hn::Vec<Tag> given;
    hn::Vec<Tag> weight;
    load_pairs(d, table, run.offset + j, given, weight);
    auto square = zero;
    for (Index axis = 0; axis < axes.rows; ++axis) {
      const auto e = hn::Set(d, axes.row(axis)[run.i]) - hn::LoadU(d, axes.row(axis) + j);
      square = hn::MulAdd(e, e, square);
    }
    // An unknown pair then fits exactly, at the distance 0.
    square = hn::IfThenElseZero(hn::Gt(weight, zero), square);
    const auto fitted = hn::Sqrt(square);
    const auto error = hn::Abs(fitted - given);
    const auto square_error = error * (fitted + given);
    const auto allowed =
        hn::MulAdd(hn::Set(d, bound.share), hn::Min(given, fitted), hn::Set(d, bound.constant));
    const auto exceeded = hn::And(hn::Gt(error, allowed), hn::Gt(square_error, hn::Set(d, bound.square)));
    auto cost = table.loss == NonsmoothLoss::squared ? square_error : error;
    if (table.loss == NonsmoothLoss::relative)
      cost = hn::Abs(hn::Log(d, (fitted + hn::Set(d, least)) / (given + hn::Set(d, least))));
    const auto marks = hn::IfThenElseZero(exceeded, hn::Set(d, 1));
    hn::StoreU(marks, d, rejected + j);
    sums[0] = hn::MulAdd(weight, cost, sums[0]);
    sums[1] = sums[1] + error * error;
    sums[2] = sums[2] + square;
    sums[3] = sums[3] + hn::IfThenZeroElse(exceeded, error * error);
    sums[4] = sums[4] + hn::IfThenZeroElse(exceeded, square);
    sums[5] = sums[5] + marks;
  }
  return {total(d, sums[0]), total(d, sums[1]), total(d, sums[2]),
          total(d, sums[3]), total(d, sums[4]), total(d, sums[5])};
}

ErrorSums row_errors(const PairTable& table, ErrorBound bound, double least, Block<const double> axes,
                     Index i, double* rejected) {
  const Index points = table.triangle.points;
  const Index offset = table.triangle.at(i, 0) - table.triangle.start(table.rows.begin);
  const Index rest = points - (points - i - 1) % lanes;
  ErrorSums errors = run_errors(whole, table, bound, least, axes, {i, i + 1, rest, offset}, rejected);
  errors.add(run_errors(single, table, bound, least, axes, {i, rest, points, offset}, rejected));
  return errors;
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(row_errors);

ErrorSums row_errors(const PairTable& table, ErrorBound bound, double least, Block<const double> axes,
                     Index i, double* rejected) {
  return HWY_DYNAMIC_DISPATCH(row_errors)(table, bound, least, axes, i, rejected);
}

}  // namespace madmm::kernels
#endif
