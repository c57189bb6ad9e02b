#include "kernels/pair_list.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "kernels/pair_rows.hpp"

// These passes wait for the partners' coordinates, not for arithmetic, so they are plain C++. Only a smooth
// loss is dear enough to be taken in vectors.

namespace madmm::kernels {
namespace {

/// Calls pass(k) with the common dimensions as constants, which unrolls the loops over the axes.
template <class Pass>
auto with_dimension(Index k, const Pass& pass) {
  if (k == 2) return pass(std::integral_constant<Index, 2>{});
  if (k == 3) return pass(std::integral_constant<Index, 3>{});
  return pass(k);
}

Index list_row_work(const PairList& list, Index k) {
  return k * (list.starts[list.points] / list.points + 1);
}

struct Update {
  double multiplier;
  double cost;
};

/// Takes the Z-step of one pair under any loss and bounds. Its weight includes the loss's slope at √(w/c).
Update general_update(const PairList& list, Index entry, double square, double multiplier, double rho) {
  const double c = list.stiffnesses[entry];
  const double fitted = std::sqrt(square);
  const double lower = list.distances[entry];
  const double upper = list.uppers != nullptr ? list.uppers[entry] : lower;
  const double usual = std::sqrt(list.weight(entry) / c);
  const double weight = list.weight(entry) / nonsmooth_slope(list.loss, usual);
  const double bound =
      weight * nonsmooth_slope(list.loss, std::max(fitted, steepest_length(NonsmoothLoss::relative) * usual));
  const double pull = std::clamp(multiplier + rho * c * (square - upper * upper), 0.0, bound);
  const double push = std::clamp(multiplier + rho * c * (square - lower * lower), -bound, 0.0);
  return {pull + push, weight * nonsmooth_cost(list.loss, fitted, std::clamp(fitted, lower, upper))};
}

template <class Dimension>
PairSums sweep_point(const PairList list, Index i, Dimension k, const double* __restrict y, double rho,
                     double* __restrict multipliers, double* __restrict force, double* __restrict block) {
  std::fill_n(force, 2 * k, 0.0);
  std::fill_n(block, k * (k + 1) / 2, 0.0);
  PairSums sums;
  double weights = 0;
  const bool general = list.uppers != nullptr || list.loss != NonsmoothLoss::squared;
  for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
    const auto e = [own = y + i * k, other = y + list.partners[entry] * k](Index a) {
      return own[a] - other[a];
    };
    const double w = list.weight(entry);
    const double c = list.stiffnesses[entry];
    double square = 0;
    for (Index a = 0; a < k; ++a) square += e(a) * e(a);
    const double residual = square - list.distances[entry] * list.distances[entry];
    const auto [lambda, cost] =
        general ? general_update(list, entry, square, multipliers[entry], rho)
                : Update{std::min(std::max(multipliers[entry] + rho * c * residual, -w), w),
                         w * std::abs(residual)};
    const double change = lambda - multipliers[entry];
    multipliers[entry] = lambda;
    for (Index a = 0; a < k; ++a) {
      force[a] += lambda * e(a);
      force[k + a] += change * e(a);
      for (Index b = 0; b <= a; ++b) block[a * (a + 1) / 2 + b] += 4 * c * e(a) * e(b);
    }
    weights += w;
    sums.cost += cost;
    sums.change += change * change / c;
  }
  for (Index a = 0; a < k; ++a) block[a * (a + 3) / 2] += weights / rho;
  return sums;
}

template <class Dimension>
void curvature_at_point(const PairList list, Index i, Dimension k, const double* __restrict line, double rho,
                        double* __restrict out) {
  std::fill_n(out, Index{k}, 0.0);
  const double* own = line + 2 * k * i;
  const double damping = 1 / rho;
  for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
    const double* other = line + 2 * k * list.partners[entry];
    double stretch = 0;
    for (Index a = 0; a < k; ++a) stretch += (own[a] - other[a]) * (own[k + a] - other[k + a]);
    stretch *= 4.0 * list.stiffnesses[entry];
    const double drag = damping * list.weight(entry);
    for (Index a = 0; a < k; ++a) {
      out[a] += stretch * (own[a] - other[a]) + drag * (own[k + a] - other[k + a]);
    }
  }
}

template <class Dimension>
std::array<double, 4> line_sums_at_point(const PairList list, Index i, Dimension k, const double* line) {
  std::array<double, 4> sums{};
  const double* own = line + 2 * k * i;
  for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
    const double* other = line + 2 * k * list.partners[entry];
    double b = 0;
    double square = 0;
    for (Index a = 0; a < k; ++a) {
      const double q = own[k + a] - other[k + a];
      b += 2 * (own[a] - other[a]) * q;
      square += q * q;
    }
    const double c = list.stiffnesses[entry];
    sums[0] += c * b * b;
    sums[1] += c * b * square;
    sums[2] += c * square * square;
    sums[3] += list.weight(entry) * square;
  }
  return sums;
}

/// `pulls` and `curvatures` are those of smooth_entries(), from the point's first entry on.
template <class Dimension>
void smooth_at_point(const PairList list, Index i, Dimension k, const double* __restrict y,
                     const double* __restrict pulls, const double* __restrict curvatures,
                     double* __restrict gradient, double* __restrict block) {
  constexpr double sideways = 0.03;  // This stiffness across a pair keeps a flat block definite.
  std::fill_n(gradient, Index{k}, 0.0);
  std::fill_n(block, k * (k + 1) / 2, 0.0);
  double trace = 0;
  for (Index entry = list.starts[i], j = 0; entry < list.starts[i + 1]; ++entry, ++j) {
    const auto e = [own = y + i * k, other = y + list.partners[entry] * k](Index a) {
      return own[a] - other[a];
    };
    for (Index a = 0; a < k; ++a) {
      gradient[a] += pulls[j] * e(a);
      for (Index b = 0; b <= a; ++b) block[a * (a + 1) / 2 + b] += curvatures[j] * e(a) * e(b);
    }
    trace += curvatures[j] * least_square;
  }
  for (Index a = 0; a < k; ++a) trace += block[a * (a + 3) / 2];
  for (Index a = 0; a < k; ++a) block[a * (a + 3) / 2] += sideways * trace;
}

template <class Dimension>
double smooth_tile(const PairList list, const SmoothLoss& loss, Rows rows, Dimension k, const double* y,
                   Block<double> gradient, Block<double> blocks) {
  const Index first = list.starts[rows.begin];
  const Block<double> room = tile_scratch<double>({0, 2}, list.starts[rows.end] - first);
  for (Index i = rows.begin; i < rows.end; ++i) {
    for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
      const double* other = y + list.partners[entry] * k;
      double square = 0;
      for (Index a = 0; a < k; ++a) square += (y[i * k + a] - other[a]) * (y[i * k + a] - other[a]);
      room.data[entry - first] = square;
    }
  }
  const double cost =
      smooth_entries(loss, room.cols, list.distances + first,
                     list.weights != nullptr ? list.weights + first : nullptr, room.row(0), room.row(1));
  for (Index i = rows.begin; i < rows.end; ++i) {
    const Index own = list.starts[i] - first;
    smooth_at_point(list, i, k, y, room.row(0) + own, room.row(1) + own, gradient.row(i), blocks.row(i));
  }
  return cost;
}

}  // namespace

double smooth_pass(const PairList& list, const SmoothLoss& loss, Block<const double> y,
                   Block<double> gradient, Block<double> blocks, TileSums& sums) {
  const auto twice = sums(list.points, list_row_work(list, y.cols), 1, [&](Rows rows, std::span<double> sum) {
    sum[0] += with_dimension(
        y.cols, [&](auto k) { return smooth_tile(list, loss, rows, k, y.data, gradient, blocks); });
  });
  return twice[0] / 2;
}

PairSums sweep(const PairList& list, Block<const double> y, double rho, double* multipliers,
               Block<double> forces, Block<double> blocks, TileSums& sums) {
  const auto twice = sums(list.points, list_row_work(list, y.cols), 2, [&](Rows rows, std::span<double> sum) {
    with_dimension(y.cols, [&](auto k) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        const PairSums own = sweep_point(list, i, k, y.data, rho, multipliers, forces.row(i), blocks.row(i));
        sum[0] += own.cost;
        sum[1] += own.change;
      }
    });
  });
  return {twice[0] / 2, twice[1] / 2};
}

void curvature_product(const PairList& list, Block<const double> line, double rho, Block<double> out) {
  for_each_tile(list.points, list_row_work(list, out.cols), [&](Rows rows) {
    with_dimension(out.cols, [&](auto k) {
      for (Index i = rows.begin; i < rows.end; ++i)
        curvature_at_point(list, i, k, line.data, rho, out.row(i));
    });
  });
}

LineSums line_sums(const PairList& list, Block<const double> line, TileSums& sums) {
  const Index dimension = line.cols / 2;
  const auto twice =
      sums(list.points, list_row_work(list, dimension), 4, [&](Rows rows, std::span<double> sum) {
        with_dimension(dimension, [&](auto k) {
          for (Index i = rows.begin; i < rows.end; ++i) {
            const auto own = line_sums_at_point(list, i, k, line.data);
            for (std::size_t term = 0; term < own.size(); ++term) sum[term] += own[term];
          }
        });
      });
  return {twice[0] / 2, twice[1] / 2, twice[2] / 2, twice[3] / 2};
}

}  // namespace madmm::kernels
