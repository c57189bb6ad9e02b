#include "kernels/pair_rows.hpp"
#include "kernels/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pair_table_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "kernels/pair_runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

/// What a sweep works on.
struct SweepData {
  PairTable table;
  double rho;
  double* multipliers;
  Block<const double> y;
  Block<double> forces;
  double* lambdas;  // This buffer holds the fitted squares of a run, and then its multipliers.
  double* changes;
};

/// Updates the multipliers of the pairs in whole vectors from column `j` on, and returns the next column.
/// With `Axes` = k it also does the work of fitted_squares() and add_forces() in registers, and with 0 it
/// takes and leaves their values in the buffers.
template <int Axes, bool Weighted, class Tag>
HWY_INLINE Index update_multipliers(Tag d, Index j, Run run, const SweepData data, PairSums& sums) {
  constexpr Index step = hn::MaxLanes(Tag{});
  if (j + step > run.end) return j;
  const PairTable& table = data.table;
  hn::Vec<Tag> own[Axes + 1];
  hn::Vec<Tag> e[Axes + 1];
  hn::Vec<Tag> own_forces[2 * Axes + 1];
  for (int a = 0; a < Axes; ++a) own[a] = hn::Set(d, data.y.row(a)[run.i]);
  for (auto& force : own_forces) force = hn::Zero(d);
  auto cost = hn::Zero(d);
  auto change_squares = hn::Zero(d);

  for (; j + step <= run.end; j += step) {
    const Index pair = run.offset + j;
    hwy::Prefetch(table.distances + pair + run_length);
    hwy::Prefetch(data.multipliers + pair + run_length);
    const auto given = hn::LoadU(d, table.distances + pair) * hn::Set(d, table.distance_scale);
    const auto known = hn::Eq(given, given);
    auto fitted = Axes == 0 ? hn::LoadU(d, data.lambdas + (j - run.first())) : hn::Zero(d);
    for (int a = 0; a < Axes; ++a) {
      e[a] = own[a] - hn::LoadU(d, data.y.row(a) + j);
      fitted = a == 0 ? e[a] * e[a] : hn::MulAdd(e[a], e[a], fitted);
    }
    const auto residual = hn::IfThenElseZero(known, hn::NegMulAdd(given, given, fitted));
    auto weight = hn::Set(d, 1);
    if constexpr (Weighted) {
      hwy::Prefetch(table.weights + pair + run_length);
      weight = hn::IfThenElseZero(known, hn::LoadU(d, table.weights + pair) * hn::Set(d, table.weight_scale));
    }
    const auto before = hn::LoadU(d, data.multipliers + pair);
    const auto after = hn::Clamp(hn::MulAdd(hn::Set(d, data.rho), residual, before), hn::Neg(weight), weight);
    const auto change = after - before;
    hn::StoreU(after, d, data.multipliers + pair);
    cost = Weighted ? hn::MulAdd(weight, hn::Abs(residual), cost) : cost + hn::Abs(residual);
    change_squares = hn::MulAdd(change, change, change_squares);

    if constexpr (Axes == 0) {
      hn::StoreU(after, d, data.lambdas + (j - run.first()));
      hn::StoreU(change, d, data.changes + (j - run.first()));
    }
    for (int f = 0; f < 2 * Axes; ++f) {
      const auto strength = f < Axes ? after : change;
      const auto along = e[f < Axes ? f : f - Axes];
      own_forces[f] = hn::MulAdd(strength, along, own_forces[f]);
      hn::StoreU(hn::NegMulAdd(strength, along, hn::LoadU(d, data.forces.row(f) + j)), d,
                 data.forces.row(f) + j);
    }
  }
  for (int f = 0; f < 2 * Axes; ++f) data.forces.row(f)[run.i] += total(d, own_forces[f]);
  sums.cost += total(d, cost);
  sums.change += total(d, change_squares);
  return j;
}

/// Updates the multipliers through the buffers, for any loss, a value that means unknown, and points that are
/// left out.
template <class Tag>
HWY_INLINE Index update_in_general(Tag d, Index j, Run run, const SweepData data, PairSums& sums) {
  constexpr Index step = hn::MaxLanes(Tag{});
  const PairTable& table = data.table;
  const auto least = hn::Set(d, least_length);
  auto cost = hn::Zero(d);
  auto change_squares = hn::Zero(d);
  for (; j + step <= run.end; j += step) {
    hn::Vec<Tag> given;
    hn::Vec<Tag> weight;
    load_pairs(d, table, run.offset + j, given, weight);
    if (table.included != nullptr)
      weight = weight * hn::Set(d, table.included[run.i]) * hn::LoadU(d, table.included + j);
    const auto square = hn::LoadU(d, data.lambdas + (j - run.first()));
    const auto residual = hn::NegMulAdd(given, given, square);
    auto error = residual;
    auto bound = weight;
    auto softness = hn::Set(d, 1);  // 1/c
    if (table.loss != NonsmoothLoss::squared) {
      const auto fitted = hn::Sqrt(square) + least;
      const bool plain = table.loss == NonsmoothLoss::plain;
      error = plain ? fitted - (given + least) : hn::Log(d, fitted / (given + least));
      const auto length = hn::Max(fitted, hn::Set(d, steepest_length(table.loss)));
      bound = weight / (plain ? length : length * length);
      // A short pair has far to go to its bound, and adds so little to H that it can take longer steps.
      softness = hn::Min(hn::Set(d, 6) * hn::Max(length * length, given * given), softness);
    }
    const auto before = hn::LoadU(d, data.multipliers + run.offset + j);
    const auto after =
        hn::Clamp(hn::MulAdd(hn::Set(d, data.rho) / softness, residual, before), hn::Neg(bound), bound);
    hn::StoreU(after, d, data.multipliers + run.offset + j);
    hn::StoreU(after, d, data.lambdas + (j - run.first()));
    hn::StoreU(after - before, d, data.changes + (j - run.first()));
    cost = hn::MulAdd(weight, hn::Abs(error), cost);
    change_squares = hn::MulAdd(softness * (after - before), after - before, change_squares);
  }
  sums.cost += total(d, cost);
  sums.change += total(d, change_squares);
  return j;
}

HWY_INLINE void add_forces(Run run, Block<const double> y, const double* HWY_RESTRICT lambdas,
                           const double* HWY_RESTRICT changes, Block<double> forces) {
  for (Index axis = 0; axis < y.rows; ++axis) {
    const auto own = hn::Set(whole, y.row(axis)[run.i]);
    const double* others = y.row(axis) + run.first();
    double* pulls = forces.row(axis) + run.first();
    double* shifts = forces.row(y.rows + axis) + run.first();
    auto own_pull = hn::Zero(whole);
    auto own_shift = hn::Zero(whole);
    for (Index j = 0; j < run.width(); j += lanes) {
      const auto e = own - hn::Load(whole, others + j);
      const auto pull = e * hn::Load(whole, lambdas + j);
      const auto shift = e * hn::Load(whole, changes + j);
      own_pull = own_pull + pull;
      own_shift = own_shift + shift;
      hn::Store(hn::Load(whole, pulls + j) - pull, whole, pulls + j);
      hn::Store(hn::Load(whole, shifts + j) - shift, whole, shifts + j);
    }
    forces.row(axis)[run.i] += total(whole, own_pull);
    forces.row(y.rows + axis)[run.i] += total(whole, own_shift);
  }
}

template <int Axes, bool Weighted>
PairSums sweep_runs(Rows rows, const SweepData& data) {
  PairSums sums;
  for_each_run(data.table, rows, Axes == 0 ? run_length : long_run_length, [&](Run run) HWY_ATTR {
    if constexpr (Axes == 0) fitted_squares(run, data.y, data.lambdas);
    // Single pairs come first, until the coordinates and sums are aligned.
    Run head = run;
    head.end = HWY_MIN((run.begin + lanes - 1) / lanes * lanes, run.end);
    const Index aligned = update_multipliers<Axes, Weighted>(single, run.begin, head, data, sums);
    const Index rest = update_multipliers<Axes, Weighted>(whole, aligned, run, data, sums);
    update_multipliers<Axes, Weighted>(single, rest, run, data, sums);
    if constexpr (Axes == 0) {
      run.clear_margins(data.lambdas);
      run.clear_margins(data.changes);
      add_forces(run, data.y, data.lambdas, data.changes, data.forces);
    }
  });
  return sums;
}

PairSums sweep_rows(const PairTable& table, Rows rows, Block<const double> y, double rho, double* multipliers,
                    Block<double> forces) {
  HWY_ALIGN double lambdas[run_length];
  HWY_ALIGN double changes[run_length];
  const SweepData data{table, rho, multipliers, y, forces, lambdas, changes};
  if (table.loss != NonsmoothLoss::squared || table.included != nullptr || !std::isnan(table.missing)) {
    PairSums sums;
    for_each_run(table, rows, run_length, [&](Run run) HWY_ATTR {
      fitted_squares(run, y, data.lambdas);
      update_in_general(single, update_in_general(whole, run.begin, run, data, sums), run, data, sums);
      run.clear_margins(data.lambdas);
      run.clear_margins(data.changes);
      add_forces(run, y, data.lambdas, data.changes, forces);
    });
    return sums;
  }
  const bool weighted = table.weights != nullptr;
  if (y.rows == 2) return weighted ? sweep_runs<2, true>(rows, data) : sweep_runs<2, false>(rows, data);
  if (y.rows == 3) return weighted ? sweep_runs<3, true>(rows, data) : sweep_runs<3, false>(rows, data);
  return weighted ? sweep_runs<0, true>(rows, data) : sweep_runs<0, false>(rows, data);
}

template <class Tag>
HWY_INLINE Index given_squares(Tag d, Index j, Run run, const PairTable table, const double* radii,
                               bool capped, double* HWY_RESTRICT squares) {
  constexpr Index step = hn::MaxLanes(Tag{});
  const auto own_radius = hn::Set(d, radii[run.i]);
  for (; j + step <= run.end; j += step) {
    const Index pair = run.offset + j;
    hwy::Prefetch(table.distances + pair + run_length);
    const auto given = hn::LoadU(d, table.distances + pair) * hn::Set(d, table.distance_scale);
    auto known = is_known(d, table, pair);
    if (table.weights != nullptr) {
      known = hn::And(known, hn::Gt(hn::LoadU(d, table.weights + pair), hn::Zero(d)));
    }
    const auto cap = own_radius + hn::LoadU(d, radii + j);
    const auto distance = hn::IfThenElse(known, capped ? hn::Min(given, cap) : given, cap * hn::Set(d, 0.5));
    hn::StoreU(distance * distance, d, squares + (j - run.first()));
  }
  return j;
}

void product_rows(const PairTable& table, Rows rows, const double* radii, bool capped, Block<const double> x,
                  Block<double> out) {
  HWY_ALIGN double squares[run_length];
  for_each_run(table, rows, run_length, [&](Run run) HWY_ATTR {
    const Index rest = given_squares(whole, run.begin, run, table, radii, capped, squares);
    given_squares(single, rest, run, table, radii, capped, squares);
    run.clear_margins(squares);
    for (Index column = 0; column < x.rows; ++column) {
      const auto own = hn::Set(whole, x.row(column)[run.i]);
      const double* others = x.row(column) + run.first();
      double* sums = out.row(column) + run.first();
      auto own_sum = hn::Zero(whole);
      for (Index j = 0; j < run.width(); j += lanes) {
        const auto square = hn::Load(whole, squares + j);
        own_sum = hn::MulAdd(square, hn::Load(whole, others + j), own_sum);
        hn::Store(hn::MulAdd(square, own, hn::Load(whole, sums + j)), whole, sums + j);
      }
      out.row(column)[run.i] += total(whole, own_sum);
    }
  });
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(sweep_rows);
HWY_EXPORT(product_rows);

PairSums sweep_rows(const PairTable& table, Rows rows, Block<const double> y, double rho, double* multipliers,
                    Block<double> forces) {
  return HWY_DYNAMIC_DISPATCH(sweep_rows)(table, rows, y, rho, multipliers, forces);
}

void product_rows(const PairTable& table, Rows rows, const double* radii, bool capped, Block<const double> x,
                  Block<double> out) {
  HWY_DYNAMIC_DISPATCH(product_rows)(table, rows, radii, capped, x, out);
}

}  // namespace madmm::kernels
#endif
