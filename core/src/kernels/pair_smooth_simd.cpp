#include "kernels/pair_rows.hpp"
#include "kernels/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pair_smooth_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "kernels/pair_runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

/// A smooth loss of some pairs, times their weights.
template <class Tag>
struct SmoothValues {
  hn::Vec<Tag> cost;
  hn::Vec<Tag> pull;       // This is the slope over f.
  hn::Vec<Tag> curvature;  // This is the curvature of reweighted least squares.
  hn::Vec<Tag> inverse;    // 1/f
};

/// Returns the cost of the standardised errors t, and sets their influence, which is its slope over t.
template <class Tag>
HWY_INLINE auto shaped(Tag d, SmoothLoss::Shape shape, hn::Vec<Tag> t, hn::Vec<Tag>& influence) {
  const auto one = hn::Set(d, 1);
  if (shape == SmoothLoss::Shape::huber) {
    const auto width = hn::Set(d, SmoothLoss::huber_width);
    const auto inner = hn::Min(hn::Abs(t), width);
    influence = width / hn::Max(hn::Abs(t), width);
    return inner * hn::NegMulAdd(inner, hn::Set(d, 0.5), hn::Abs(t));
  }
  if (shape == SmoothLoss::Shape::cauchy) {
    constexpr double width_square = SmoothLoss::cauchy_width * SmoothLoss::cauchy_width;
    const auto order = hn::MulAdd(t * t, hn::Set(d, 1 / width_square), one);
    influence = one / order;
    return hn::Set(d, width_square / 2) * hn::Log(d, order);
  }
  constexpr double width_square = SmoothLoss::biweight_width * SmoothLoss::biweight_width;
  const auto rest = hn::Max(hn::NegMulAdd(t * t, hn::Set(d, 1 / width_square), one), hn::Zero(d));
  influence = rest * rest;
  return hn::Set(d, width_square / 6) * hn::NegMulAdd(influence, rest, one);
}

template <class Tag>
HWY_INLINE SmoothValues<Tag> smooth_values(Tag d, const SmoothLoss loss, hn::Vec<Tag> square,
                                           hn::Vec<Tag> given, hn::Vec<Tag> weight) {
  const auto constant = hn::Set(d, loss.noise.constant);
  const auto share = hn::Set(d, loss.noise.share);
  const auto fitted = hn::Sqrt(square + hn::Set(d, least_square));
  // One division gives 1/σ and 1/f.
  const auto middle = hn::MulAdd(share, hn::Set(d, 0.5) * (fitted + given), constant);
  const auto both = hn::Set(d, 1) / (middle * fitted);
  const auto precision = both * fitted;
  const auto t = (fitted - given) * precision;
  const auto rate =
      hn::MulAdd(share, given, constant) * precision * precision;  // This is the derivative dt/df.
  hn::Vec<Tag> influence;
  const auto cost = shaped(d, loss.shape, t, influence);
  const auto deviation = hn::MulAdd(share, hn::Min(given, hn::Set(d, loss.unstandardised)), constant);
  weight = weight * deviation * deviation;
  return {weight * cost, weight * influence * t * rate * (both * middle),
          weight * hn::Max(influence, hn::Set(d, SmoothLoss::least_influence)) * rate * rate, both * middle};
}

/// `pulls` takes the fitted squares of a run.
template <class Tag>
HWY_INLINE Index smooth_run(Tag d, Index j, Run run, const PairTable table, SmoothLoss loss,
                            double* HWY_RESTRICT pulls, double* HWY_RESTRICT curvatures, double& sum) {
  constexpr Index step = hn::MaxLanes(Tag{});
  loss.shape = SmoothLoss::Shape::biweight;  // As a constant, it leaves the other shapes out of this loop.
  auto costs = hn::Zero(d);
  for (; j + step <= run.end; j += step) {
    hwy::Prefetch(table.distances + run.offset + j + run_length);
    hn::Vec<Tag> given;
    hn::Vec<Tag> weight;
    load_pairs(d, table, run.offset + j, given, weight);
    const auto values = smooth_values(d, loss, hn::LoadU(d, pulls + (j - run.first())), given, weight);
    costs = costs + values.cost;
    hn::StoreU(values.pull, d, pulls + (j - run.first()));
    hn::StoreU(values.curvature, d, curvatures + (j - run.first()));
  }
  sum += total(d, costs);
  return j;
}

double smooth_rows(const PairTable& table, Rows rows, const SmoothLoss& loss, Block<const double> y,
                   Block<double> out) {
  HWY_ALIGN double pulls[run_length];
  HWY_ALIGN double curvatures[run_length];
  double cost = 0;
  for_each_run(table, rows, run_length, [&](Run run) HWY_ATTR {
    fitted_squares(run, y, pulls);
    const Index rest = smooth_run(whole, run.begin, run, table, loss, pulls, curvatures, cost);
    smooth_run(single, rest, run, table, loss, pulls, curvatures, cost);
    run.clear_margins(pulls);
    run.clear_margins(curvatures);
    for (Index axis = 0; axis <= y.rows; ++axis) {
      double* sums = out.row(axis) + run.first();
      auto own_sum = hn::Zero(whole);
      for (Index j = 0; j < run.width(); j += lanes) {
        const auto term = axis == y.rows
                              ? hn::Load(whole, curvatures + j)
                              : hn::Load(whole, pulls + j) * (hn::Set(whole, y.row(axis)[run.i]) -
                                                              hn::Load(whole, y.row(axis) + run.first() + j));
        own_sum = own_sum + term;
        hn::Store(axis == y.rows ? hn::Load(whole, sums + j) + term : hn::Load(whole, sums + j) - term, whole,
                  sums + j);
      }
      out.row(axis)[run.i] += total(whole, own_sum);
    }
  });
  return cost;
}

double smooth_entries(const SmoothLoss& given_loss, Index count, const double* given, const double* weights,
                      double* HWY_RESTRICT pulls, double* HWY_RESTRICT curvatures) {
  const SmoothLoss loss = given_loss;
  Index j = 0;
  const auto take = [&](auto d) HWY_ATTR {
    constexpr Index step = hn::MaxLanes(decltype(d){});
    auto costs = hn::Zero(d);
    for (; j + step <= count; j += step) {
      const auto values = smooth_values(d, loss, hn::LoadU(d, pulls + j), hn::LoadU(d, given + j),
                                        weights != nullptr ? hn::LoadU(d, weights + j) : hn::Set(d, 1));
      costs = costs + values.cost;
      hn::StoreU(values.pull, d, pulls + j);
      hn::StoreU(values.curvature * values.inverse * values.inverse, d, curvatures + j);
    }
    return total(d, costs);
  };
  const double most = take(whole);
  return most + take(single);
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(smooth_rows);
HWY_EXPORT(smooth_entries);

double smooth_rows(const PairTable& table, Rows rows, const SmoothLoss& loss, Block<const double> y,
                   Block<double> out) {
  return HWY_DYNAMIC_DISPATCH(smooth_rows)(table, rows, loss, y, out);
}

double smooth_entries(const SmoothLoss& loss, Index count, const double* given, const double* weights,
                      double* pulls, double* curvatures) {
  return HWY_DYNAMIC_DISPATCH(smooth_entries)(loss, count, given, weights, pulls, curvatures);
}

}  // namespace madmm::kernels
#endif
