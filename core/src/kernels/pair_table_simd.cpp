#include <bit>
#include <memory>

#include "kernels/pair_table.hpp"
#include "kernels/simd.hpp"
#include "kernels/tiles.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pair_table_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Coordinates and sums are transposed here: a row per axis, aligned and padded to whole vectors.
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

/// The distances and the weights of some pairs, both zero where they are unknown.
template <class Tag>
HWY_INLINE void load_pairs(Tag d, const PairTable& table, Index pair, hn::Vec<Tag>& given,
                           hn::Vec<Tag>& weight) {
  weight = table.weights == nullptr ? hn::Set(d, 1)
                                    : hn::LoadU(d, table.weights + pair) * hn::Set(d, table.weight_scale);
  const auto known = hn::And(is_known(d, table, pair), hn::Gt(weight, hn::Zero(d)));
  weight = hn::IfThenElseZero(known, weight);
  given = hn::IfThenElseZero(known, hn::LoadU(d, table.distances + pair) * hn::Set(d, table.distance_scale));
}

/// What a sweep works on.
struct SweepData {
  PairTable table;
  double rho;
  double* multipliers;
  Block<const double> y;
  Block<double> forces;
  double* lambdas;  // Buffers of a run. The first holds its fitted squares, and then its multipliers.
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

/// The same through the buffers, for any loss, a value that means unknown, and points that are left out.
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
    if (table.taking_part != nullptr)
      weight = weight * hn::Set(d, table.taking_part[run.i]) * hn::LoadU(d, table.taking_part + j);
    const auto square = hn::LoadU(d, data.lambdas + (j - run.first()));
    const auto residual = hn::NegMulAdd(given, given, square);
    auto error = residual;
    auto bound = weight;
    auto softness = hn::Set(d, 1);  // 1/c
    if (table.loss != SharpLoss::squared) {
      const auto fitted = hn::Sqrt(square) + least;
      const bool plain = table.loss == SharpLoss::plain;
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
  if (table.loss != SharpLoss::squared || table.taking_part != nullptr || !std::isnan(table.missing)) {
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
HWY_INLINE Index given_squares(Tag d, Index j, Run run, const PairTable table, const double* reach,
                               bool capped, double* HWY_RESTRICT squares) {
  constexpr Index step = hn::MaxLanes(Tag{});
  const auto own_reach = hn::Set(d, reach[run.i]);
  for (; j + step <= run.end; j += step) {
    const Index pair = run.offset + j;
    hwy::Prefetch(table.distances + pair + run_length);
    const auto given = hn::LoadU(d, table.distances + pair) * hn::Set(d, table.distance_scale);
    auto known = is_known(d, table, pair);
    if (table.weights != nullptr) {
      known = hn::And(known, hn::Gt(hn::LoadU(d, table.weights + pair), hn::Zero(d)));
    }
    const auto cap = own_reach + hn::LoadU(d, reach + j);
    const auto distance = hn::IfThenElse(known, capped ? hn::Min(given, cap) : given, cap * hn::Set(d, 0.5));
    hn::StoreU(distance * distance, d, squares + (j - run.first()));
  }
  return j;
}

void product_rows(const PairTable& table, Rows rows, const double* reach, bool capped, Block<const double> x,
                  Block<double> out) {
  HWY_ALIGN double squares[run_length];
  for_each_run(table, rows, run_length, [&](Run run) HWY_ATTR {
    const Index rest = given_squares(whole, run.begin, run, table, reach, capped, squares);
    given_squares(single, rest, run, table, reach, capped, squares);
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

/// The biweight of SmoothLoss::at() for some pairs. `pulls` takes their fitted squares, and leaves their
/// slopes over f.
template <class Tag>
HWY_INLINE Index smooth_values(Tag d, Index j, Run run, const PairTable table, const SmoothLoss loss,
                               double* HWY_RESTRICT pulls, double* HWY_RESTRICT curvatures, double& sum) {
  constexpr Index step = hn::MaxLanes(Tag{});
  const auto one = hn::Set(d, 1);
  const auto half = hn::Set(d, 0.5);
  const auto constant = hn::Set(d, loss.noise.constant);
  const auto share = hn::Set(d, loss.noise.share);
  auto costs = hn::Zero(d);
  for (; j + step <= run.end; j += step) {
    hwy::Prefetch(table.distances + run.offset + j + run_length);
    hn::Vec<Tag> given;
    hn::Vec<Tag> weight;
    load_pairs(d, table, run.offset + j, given, weight);
    const auto fitted = hn::Sqrt(hn::LoadU(d, pulls + (j - run.first())) + hn::Set(d, 1e-200));
    // One division gives 1/σ and 1/f.
    const auto middle = hn::MulAdd(share, half * (fitted + given), constant);
    const auto both = one / (middle * fitted);
    const auto inverse = both * fitted;
    const auto t = (fitted - given) * inverse;
    const auto rate = hn::MulAdd(share, given, constant) * inverse * inverse;
    constexpr double width_square = SmoothLoss::biweight_width * SmoothLoss::biweight_width;
    const auto rest = hn::Max(hn::NegMulAdd(t * t, hn::Set(d, 1 / width_square), one), hn::Zero(d));
    const auto influence = rest * rest;
    const auto cost = hn::Set(d, width_square / 6) * hn::NegMulAdd(influence, rest, one);
    const auto deviation = hn::MulAdd(share, hn::Min(given, hn::Set(d, loss.unstandardised)), constant);
    weight = weight * deviation * deviation;
    costs = hn::MulAdd(weight, cost, costs);
    hn::StoreU(weight * influence * t * rate * (both * middle), d, pulls + (j - run.first()));
    hn::StoreU(weight * hn::Max(influence, hn::Set(d, SmoothLoss::least_influence)) * rate * rate, d,
               curvatures + (j - run.first()));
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
    const Index rest = smooth_values(whole, run.begin, run, table, loss, pulls, curvatures, cost);
    smooth_values(single, rest, run, table, loss, pulls, curvatures, cost);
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

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(sweep_rows);
HWY_EXPORT(product_rows);
HWY_EXPORT(smooth_rows);

TablePasses::TablePasses(const PairTable& table) : table_(table) {
  // Clearing and adding up a chunk's sums costs about as much as two whole rows.
  const Index whole_rows = table.triangle.pairs(table.rows) / table.triangle.points;
  const Index count = std::bit_floor<std::size_t>(std::clamp<Index>(whole_rows / 48, 1, 64));
  for (Index chunk = 0; chunk < count; ++chunk) {
    chunks_.push_back(table.triangle.share(table.rows, chunk, count));
  }
  totals_.resize(count);
}

/// Calls pass(chunk, xᵀ, outᵀ) for every chunk with an outᵀ of its own, and adds these up.
template <class Pass>
void TablePasses::run(Block<const double> x, Block<double> out, const Pass& pass) {
  constexpr Index widest = 8;
  const Index stride = (x.rows + widest - 1) / widest * widest;
  const auto count = std::ssize(chunks_);
  columns_.resize((x.cols + count * out.cols) * stride + widest);
  void* start = columns_.data();
  std::size_t room = columns_.size() * sizeof(double);
  const Block<double> transposed(static_cast<double*>(std::align(widest * sizeof(double), 1, start, room)),
                                 x.cols + count * out.cols, stride);
  const auto sums_of = [&](Index chunk) {
    return transposed[{x.cols + chunk * out.cols, x.cols + (chunk + 1) * out.cols}];
  };

  for (Index axis = 0; axis < x.cols; ++axis) {
    for (Index i = 0; i < stride; ++i) transposed.row(axis)[i] = i < x.rows ? x.row(i)[axis] : 0;
  }
  for_each_task(count, [&](Index chunk) {
    std::fill_n(sums_of(chunk).data, out.cols * stride, 0.0);
    pass(chunk, transposed[{0, x.cols}], sums_of(chunk));
  });
  for_each_tile(out.rows, count, [&](Rows points) {
    for (Index column = 0; column < out.cols; ++column) {
      double* sum = sums_of(0).row(column);
      for (Index chunk = 1; chunk < count && chunks_[chunk].begin < points.end; ++chunk) {
        const double* part = sums_of(chunk).row(column);
        for (Index i = points.begin; i < points.end; ++i) sum[i] += part[i];
      }
      for (Index i = points.begin; i < points.end; ++i) out.row(i)[column] = sum[i];
    }
  });
}

PairSums TablePasses::sweep(Block<const double> y, double rho, double* multipliers, Block<double> forces) {
  run(y, forces, [&](Index chunk, Block<const double> axes, Block<double> sums) {
    totals_[chunk] = HWY_DYNAMIC_DISPATCH(sweep_rows)(table_, chunks_[chunk], axes, rho, multipliers, sums);
  });
  PairSums all;
  for (const PairSums& part : totals_) all = {all.cost + part.cost, all.change + part.change};
  return all;
}

double TablePasses::smooth_pass(const SmoothLoss& loss, Block<const double> y, Block<double> out) {
  run(y, out, [&](Index chunk, Block<const double> axes, Block<double> sums) {
    totals_[chunk].cost = HWY_DYNAMIC_DISPATCH(smooth_rows)(table_, chunks_[chunk], loss, axes, sums);
  });
  double cost = 0;
  for (const PairSums& part : totals_) cost += part.cost;
  return cost;
}

void TablePasses::squares_product(std::span<const double> reach, bool capped, Block<const double> x,
                                  Block<double> out) {
  run(x, out, [&](Index chunk, Block<const double> columns, Block<double> sums) {
    HWY_DYNAMIC_DISPATCH(product_rows)(table_, chunks_[chunk], reach.data(), capped, columns, sums);
  });
}

}  // namespace madmm::kernels
#endif
