#include "problems/modes/result.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/collective.hpp"
#include "base/huge_pages.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "kernels/tiles.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// What the original operator says of some modes. It owes nothing to the solver's levels or windows.
struct ModesEvaluation {
  Vector quadratic;  // This holds φᵀWφ for each mode.
  /// The residual ‖X − shrink(X − G/λ, μ√m/λ)‖/√k, with G = 2HX − XΛ, is zero exactly at a stationary point
  /// and its multiplier, so any Λ gives an upper bound.
  double stationarity = 0;
};

/// `modes` is Φ, with a row for each of the Laplacian's. The work is in proportion to its entries. Where a
/// `border` joins them to other ranks, all of these call it. In the units of Φ, one row of G is √m (2WΦ/m −
/// ΦΛ), and the threshold is μ/λ.
ModesEvaluation evaluate_modes(const Laplacian& laplacian, const Border& border, const Csr& modes, double mu,
                               const OrthogonalityMultiplier& multiplier) {
  const Index k = modes.cols;
  const double step = 1 / multiplier.lambda;
  const double threshold = mu * step;
  const auto squared_residual = [&](double value, double gradient) {
    const double moved = value - step * gradient;
    const double residual = value - (moved - std::clamp(moved, -threshold, threshold));
    return residual * residual;
  };
  const Csr ghosts = border.halo.fetched(modes);
  TileSums tile_sums;
  const auto own = tile_sums(modes.rows(), 1, k + 1, [&](Rows rows, std::span<double> sums) {
    std::vector<double> gradient(k);  // It holds one row, and is zero again when the row is done.
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double mass = laplacian.mass[i];
      const auto for_each_neighbour = [&](const auto& visit) {
        for_each_entry(outer_rows(laplacian.stiffness), i, [&](int neighbour, double weight) {
          for_each_entry(modes.view(), neighbour, [&](int j, double value) { visit(j, weight * value); });
        });
        border.for_each_coupling(i, [&](int ghost, double weight) {
          for_each_entry(ghosts.view(), ghost, [&](int j, double value) { visit(j, weight * value); });
        });
      };
      const auto for_each_partner = [&](const auto& visit) {
        for_each_entry(modes.view(), i, [&](int mode, double value) {
          for_each_entry(multiplier.matrix.view(), mode,
                         [&](int j, double entry) { visit(j, value * entry); });
        });
      };
      for_each_neighbour([&, scale = 2 / mass](int j, double term) { gradient[j] += scale * term; });
      for_each_entry(modes.view(), i,
                     [&](int j, double value) { sums[j] += mass / 2 * value * gradient[j]; });
      for_each_partner([&](int j, double term) { gradient[j] -= term; });

      double sum = 0;
      for_each_entry(modes.view(), i, [&](int j, double value) {
        sum += squared_residual(value, std::exchange(gradient[j], 0));
      });
      const auto add_zero_entry = [&](int j, double /*term*/) {
        sum += squared_residual(0, std::exchange(gradient[j], 0));
      };
      if (multiplier.matrix.entries() == k * k) {
        for (int j = 0; j < k; ++j) add_zero_entry(j, 0);
      } else {
        for_each_partner(add_zero_entry);
        for_each_neighbour(add_zero_entry);
      }
      sums[k] += mass * sum;
    }
  });
  std::vector<double> total(own.begin(), own.end());
  border.ranks().sum(total);
  return {Vector::Map(total.data(), k), std::sqrt(total[k] / k)};
}

/// The integrals of φ², |φ|, φ and 1 over the support of each mode.
struct ModeIntegrals {
  Vector square, absolute, plain, support;
};

ModeIntegrals integrate(const Csr& modes, const Vector& mass, const Communicator& ranks) {
  const Index k = modes.cols;
  TileSums tile_sums;
  const auto totals = tile_sums(modes.rows(), 8, 4 * k, [&](Rows rows, std::span<double> sums) {
    Eigen::Map<Matrix> sum(sums.data(), k, 4);
    for (Index i = rows.begin; i < rows.end; ++i) {
      for_each_entry(modes.view(), i, [&](int j, double value) {
        sum.block<1, 4>(j, 0) += mass[i] * Eigen::RowVector4d(value * value, std::abs(value), value, 1);
      });
    }
  });
  Matrix total = Matrix::Map(totals.data(), k, 4);
  ranks.sum(entries_of(total));
  return {total.col(0), total.col(1), total.col(2), total.col(3)};
}

/// Multiplies each mode by its factor, and moves it to its new column.
void renumber(Csr& modes, std::span<const int> new_column, const Vector& factor) {
  for_each_tile(modes.rows(), 8, [&](Rows rows) {
    std::vector<std::pair<int, double>> entries;
    for (Index i = rows.begin; i < rows.end; ++i) {
      entries.clear();
      for_each_entry(modes.view(), i,
                     [&](int j, double value) { entries.emplace_back(new_column[j], factor[j] * value); });
      std::ranges::sort(entries, {}, &std::pair<int, double>::first);
      for (int place = modes.starts[i]; const auto& [column, value] : entries) {
        modes.columns[place] = column;
        modes.values[place++] = value;
      }
    }
  });
}

Matrix filled_with_zeros(const SparseModes& modes) {
  auto dense = on_huge_pages<Matrix>(modes.rows(), modes.cols());
  for_each_tile(modes.rows(), modes.cols(), [&](Rows rows) {
    rows_of(dense, rows).setZero();
    for (Index i = rows.begin; i < rows.end; ++i)
      for_each_entry(outer_rows(modes), i, [&](int j, double value) { dense(i, j) = value; });
  });
  return dense;
}

}  // namespace

void round_if_single_vertices(Csr& x, const Communicator& ranks) {
  const auto is_whole = [](double entry) { return std::abs(entry - std::round(entry)) < 1e-5; };
  if (max_over(ranks, vote(!std::all_of(x.values.begin(), x.values.end(), is_whole))) > 0) return;
  x = assemble_rows(x.rows(), x.cols, [&](Index i, RowAccumulator& row) {
    for_each_entry(x.view(), i, [&](int j, double value) {
      if (std::round(value) != 0) row.add(j, std::round(value));
    });
  });
}

Csr extract_modes(SolvedModes solved, const Laplacian& laplacian, const Border& border,
                  std::span<const int> place, ModesResult& result) {
  const Index k = solved.x.cols;
  Csr modes = gathered_rows(std::exchange(solved.x, {}), place);
  scale_rows(modes, laplacian.mass.cwiseSqrt().cwiseInverse());
  const ModeIntegrals integrals = integrate(modes, laplacian.mass, border.ranks());
  const ModesEvaluation evaluation = evaluate_modes(laplacian, border, modes, result.mu, solved.multiplier);
  result.stationarity = evaluation.stationarity;

  // Each mode gets unit length and a positive integral.
  const Vector scale = (integrals.square.array() > 0).select(integrals.square.cwiseSqrt().cwiseInverse(), 1);
  const Vector factor = (integrals.plain.array() < 0).select(-scale, scale);
  const Vector energies =
      scale.cwiseProduct(scale.cwiseProduct(evaluation.quadratic) + result.mu * integrals.absolute);
  std::vector<int> by_energy = numbers_below(k);
  std::stable_sort(by_energy.begin(), by_energy.end(),
                   [&](int a, int b) { return energies[a] < energies[b]; });
  result.energies = energies(by_energy);
  result.supports = integrals.support(by_energy) / sum_over(border.ranks(), laplacian.mass.sum());
  result.summary.objective = result.energies.sum();

  renumber(modes, inverse_permutation(by_energy), factor);
  return modes;
}

// Faint lobes may double a support, so only a wider miss is worth a word.
void warn_of_missed_support(double asked, ModesResult& result) {
  const double ratio = result.supports.mean() / asked;
  if (ratio > 0.6 && ratio < 2.5) return;
  result.summary.warnings.push_back(concat(
      "A support of ", asked, " was asked for, but the modes cover ", result.supports.mean(), " on average. ",
      ratio < 1 ? "A mode spreads no further than its component or well, whatever mu is: ask for less."
                : "The domain is too coarse for smaller modes: ask for more, or refine it."));
}

void store_modes(const Csr& modes, bool dense, ModesResult& result) {
  copy_to(modes, result.sparse_modes);
  if (dense) result.modes = filled_with_zeros(result.sparse_modes);
}

}  // namespace madmm
