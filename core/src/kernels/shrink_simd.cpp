#include "kernels/shrink.hpp"
#include "kernels/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/shrink_simd.cpp"
#include <hwy/foreach_target.h>

#include "kernels/panels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

template <class Vec>
HWY_INLINE Vec clamp(Vec value, Vec bound) {
  return hn::Min(hn::Max(value, hn::Neg(bound)), bound);
}

/// Sets row i of out ← entry(i, v, threshold) for each register v. Out may be one of the inputs.
template <class P, class Entry>
HWY_INLINE void update_rows(P panel, Thresholds thresholds, Block<double> out, const Entry& entry) {
  for (Index i = 0; i < out.rows; ++i) {
    const auto threshold = hn::Set(P::d, thresholds.scale * thresholds.weights[i]);
    typename P::Vec result[P::vectors];
    HWY_UNROLL(8)
    for (int v = 0; v < P::vectors; ++v) result[v] = entry(i, v, threshold);
    for (int v = 0; v < P::vectors; ++v) panel.store(result[v], out.row(i), v);
  }
}

ShrinkSums shrink_tile(Block<const double> x, Thresholds thresholds, Block<double> state,
                       Relaxation relaxation) {
  ShrinkSums sums{};
  for_each_panel<double, 8>(x.cols, [&]<class P>(P panel) HWY_ATTR {
    PanelSum<P> primal(panel), dual(panel), l1(panel), squared_gap(panel);
    const auto extra_outside = hn::Set(P::d, relaxation.outside - 1);
    const auto extra_inside = hn::Set(P::d, relaxation.inside - 1);
    update_rows(panel, thresholds, state, [&, x, state, thresholds](Index i, int v, auto threshold) HWY_ATTR {
      const auto point = panel.load(x.row(i), v);
      const auto before = panel.load(state.row(i), v);
      const auto u_before = clamp(before, threshold);
      const auto z_before = before - u_before;
      const auto plain = point + u_before;
      const auto after = hn::MulAdd(hn::IfThenElse(before == u_before, extra_outside, extra_inside),
                                    point - z_before, plain);
      const auto z = after - clamp(after, threshold);
      primal.add_square(point - z, v);
      dual.add_square(z - z_before, v);
      squared_gap.add_square(plain - z_before, v);
      l1.add_product(hn::Abs(point), hn::Set(P::d, thresholds.weights[i]), v);
      return after;
    });
    sums = {sums.primal + primal.total(), sums.dual + dual.total(), sums.l1 + l1.total(),
            sums.squared_gap + squared_gap.total()};
  });
  return sums;
}

GradientSums gradient_tile(Block<const double> x, Thresholds thresholds, Block<const double> state,
                           double rho, Block<double> gradient, double origin) {
  GradientSums sums{};
  for_each_panel<double, 8>(x.cols, [&]<class P>(P panel) HWY_ATTR {
    PanelSum<P> energy(panel), squared_gap(panel);
    const auto penalty = hn::Set(P::d, rho);
    const auto shift = hn::Set(P::d, origin);
    update_rows(panel, thresholds, gradient,
                [&, x, state, gradient](Index i, int v, auto threshold) HWY_ATTR {
                  const auto point = panel.load(x.row(i), v);
                  const auto product = panel.load(gradient.row(i), v);
                  const auto sum = panel.load(state.row(i), v);
                  const auto u = clamp(sum, threshold);
                  const auto gap = point - (sum - u) + u;
                  energy.add_product(point, product, v);
                  squared_gap.add_square(gap, v);
                  const auto shifted = hn::NegMulAdd(shift, point, product);
                  return hn::MulAdd(penalty, gap, shifted + shifted);
                });
    sums = {sums.energy + energy.total(), sums.squared_gap + squared_gap.total()};
  });
  return sums;
}

void recombine_tile(Block<const double> state, Thresholds thresholds, double z_factor, double u_factor,
                    Block<double> out) {
  for_each_panel<double, 8>(state.cols, [&]<class P>(P panel) HWY_ATTR {
    update_rows(panel, thresholds, out, [=](Index i, int v, auto threshold) HWY_ATTR {
      const auto sum = panel.load(state.row(i), v);
      const auto u = clamp(sum, threshold);
      return hn::MulAdd(hn::Set(P::d, z_factor), sum - u, hn::Set(P::d, u_factor) * u);
    });
  });
}

int active_tile(Block<const double> state, Thresholds thresholds, int* columns) {
  int count = 0;
  for_each_panel<double, 8>(state.cols, [&]<class P>(P panel) HWY_ATTR {
    typename P::Vec excess[P::vectors];
    for (int v = 0; v < P::vectors; ++v) excess[v] = hn::Zero(P::d);
    for (Index i = 0; i < state.rows; ++i) {
      const auto threshold = hn::Set(P::d, thresholds.scale * thresholds.weights[i]);
      for (int v = 0; v < P::vectors; ++v)
        excess[v] = hn::Max(excess[v], hn::Abs(panel.load(state.row(i), v)) - threshold);
    }
    double largest[P::vectors * P::lanes];
    for (int v = 0; v < P::vectors; ++v) hn::StoreU(excess[v], P::d, largest + panel.column(v) - panel.first);
    for (Index column = panel.first; column < panel.last + P::lanes; ++column) {
      columns[count] = static_cast<int>(column);
      count += largest[column - panel.first] > 0 ? 1 : 0;
    }
  });
  return count;
}

DriftSums drift_tile(Block<const double> state, ExtrapolationHistory history) {
  DriftSums sums{};
  for_each_panel<double, 8>(state.cols, [&]<class P>(P panel) HWY_ATTR {
    PanelSum<P> product(panel), displacements(panel), drifts(panel);
    for (Index i = 0; i < state.rows; ++i) {
      HWY_UNROLL(8)
      for (int v = 0; v < P::vectors; ++v) {
        const auto displacement = panel.load(state.row(i), v) - panel.load(history.previous.row(i), v);
        const auto drift = displacement - panel.load_narrow(history.last_step.row(i), v);
        product.add_product(displacement, drift, v);
        displacements.add_square(displacement, v);
        drifts.add_square(drift, v);
      }
    }
    sums = {sums.product + product.total(), sums.displacement + displacements.total(),
            sums.drift + drifts.total()};
  });
  return sums;
}

void extrapolate_tile(double share, Thresholds thresholds, Block<double> x, Block<double> state,
                      ExtrapolationHistory history) {
  for_each_panel<double, 3>(x.cols, [=]<class P>(P panel) HWY_ATTR {
    for (Index i = 0; i < x.rows; ++i) {
      const auto threshold = hn::Set(P::d, thresholds.scale * thresholds.weights[i]);
      typename P::Vec point[P::vectors], before[P::vectors], last_step[P::vectors];
      for (int v = 0; v < P::vectors; ++v) {
        point[v] = panel.load(x.row(i), v);
        before[v] = panel.load(state.row(i), v);
        last_step[v] = hn::Set(P::d, share) * (before[v] - panel.load(history.previous.row(i), v));
      }
      for (int v = 0; v < P::vectors; ++v) {
        const auto after = before[v] + last_step[v];
        const auto z_move = (after - clamp(after, threshold)) - (before[v] - clamp(before[v], threshold));
        panel.store(point[v] + z_move, x.row(i), v);
        panel.store(after, state.row(i), v);
        panel.store(before[v], history.previous.row(i), v);
        panel.store_narrow(last_step[v], history.last_step.row(i), v);
      }
    }
  });
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(shrink_tile);
HWY_EXPORT(gradient_tile);
HWY_EXPORT(recombine_tile);
HWY_EXPORT(active_tile);
HWY_EXPORT(drift_tile);
HWY_EXPORT(extrapolate_tile);

ShrinkSums shrink_and_update(Block<const double> x, Thresholds thresholds, Block<double> v,
                             Relaxation relaxation) {
  return HWY_DYNAMIC_DISPATCH(shrink_tile)(x, thresholds, v, relaxation);
}

GradientSums add_penalty_gradient(Block<const double> x, Thresholds thresholds, Block<const double> v,
                                  double rho, Block<double> gradient, double origin) {
  return HWY_DYNAMIC_DISPATCH(gradient_tile)(x, thresholds, v, rho, gradient, origin);
}

void recombine(Block<const double> v, Thresholds thresholds, double z_factor, double u_factor,
               Block<double> out) {
  HWY_DYNAMIC_DISPATCH(recombine_tile)(v, thresholds, z_factor, u_factor, out);
}

int find_active_columns(Block<const double> v, Thresholds thresholds, int* columns) {
  return HWY_DYNAMIC_DISPATCH(active_tile)(v, thresholds, columns);
}

DriftSums measure_drift(Block<const double> v, ExtrapolationHistory history) {
  return HWY_DYNAMIC_DISPATCH(drift_tile)(v, history);
}

void extrapolate(double share, Thresholds thresholds, Block<double> x, Block<double> v,
                 ExtrapolationHistory history) {
  HWY_DYNAMIC_DISPATCH(extrapolate_tile)(share, thresholds, x, v, history);
}

}  // namespace madmm::kernels
#endif
