// The iteration keeps its windows around the modes as these move and grow. It measures where each mode is and
// where optimality asks for it, has the windows revised, and moves its blocks into the new ones.

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/lists.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/packing.hpp"
#include "problems/modes/tuning.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {
namespace {

/// Measures, patch by patch, where the modes are and where optimality asks for them.
class WindowStatistics {
 public:
  /// Measures the Z of this V. The active columns of the packing must be those of V. All ranks that divide
  /// the rows make each call.
  WindowStatistics(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds,
                   const Patches& patches, const Communicator& ranks);

  /// Returns for each pair (i, j) the share of mode i that the window of j covers, plus that of j in the
  /// window of i.
  Vector mutual_coverage() const;

  struct Requirements {
    ModeCores cores;
    double residual;  // This part of the stationarity residual lies outside the windows.
  };

  /// A mode is zero outside its window, which is optimal where |(ZΛ)ᵢⱼ| ≤ μ√mᵢ. Its core is where it is not
  /// zero or that bound fails, but for what would not matter at this tolerance.
  Requirements requirements(const Vector& multiplier, double mu, double lambda, double tolerance) const;

 private:
  struct Violation {
    int mode;
    int patch;
    double square;
  };

  double z(Index row, Index column) const;
  std::vector<Violation> violations_outside(const Packing::Tile& tile, const Vector& multiplier,
                                            double mu) const;

  const Packing& packing_;
  const Communicator& ranks_;
  const Windows& windows_;
  const Matrix& v_;
  kernels::Thresholds thresholds_;
  Matrix peaks_;    // This holds the largest |Φ| in each column of each tile.
  Matrix squares_;  // This holds the sum of Z² in each column of each patch.
};

double WindowStatistics::z(Index row, Index column) const {
  const double bound = thresholds_.scale * thresholds_.weights[row];
  return v_(row, column) - std::clamp(v_(row, column), -bound, bound);
}

WindowStatistics::WindowStatistics(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds,
                                   const Patches& patches, const Communicator& ranks)
    : packing_(packing),
      ranks_(ranks),
      windows_(packing.windows()),
      v_(v),
      thresholds_(thresholds),
      peaks_(Matrix::Zero(std::ssize(packing.tiles()), v.cols())),
      squares_(Matrix::Zero(patches.count(), v.cols())) {
  Matrix tile_squares = peaks_;
  packing.for_each([&](const Packing::Tile& tile) {
    for (const int a : packing.active(tile)) {
      double peak = 0;
      double square = 0;
      for (Index i = tile.rows.begin; i < tile.rows.end; ++i) {
        const double value = z(i, a);
        peak = std::max(peak, std::abs(value) / thresholds.weights[i]);
        square += value * value;
      }
      peaks_(tile.number, a) = peak;
      tile_squares(tile.number, a) = square;
    }
  });
  for (const Packing::Tile& tile : packing.tiles()) squares_.row(tile.patch) += tile_squares.row(tile.number);
  if (ranks.size() == 1) return;
  Matrix by_rank = squares_(patches.by_rank, Eigen::indexing::all);
  complete_rows(ranks, patches.firsts, v.cols() * sizeof(double), by_rank.data());
  squares_(patches.by_rank, Eigen::indexing::all) = by_rank;
}

Vector WindowStatistics::mutual_coverage() const {
  Vector covered = Vector::Zero(windows_.pairs());
  for (Index patch = 0; patch < squares_.rows(); ++patch) {
    for (Index a = 0; a < squares_.cols(); ++a) {
      if (squares_(patch, a) == 0) continue;
      for (const int pair : std::span(windows_.pairs_of(patch, a), squares_.cols()))
        covered[pair] += squares_(patch, a);
    }
  }
  const auto share = [&](Index mode, int pair) {
    const double all = covered[windows_.diagonal(mode)];
    return all > 0 ? covered[pair] / all : 1;
  };
  Vector mutual(windows_.pairs());
  windows_.for_each_pair(numbers_below(windows_.count()), [&](Index i, Index j, int pair) {
    mutual[pair] = share(i, pair) + share(j, windows_.mirror(pair));
  });
  return mutual;
}

// The peaks bound |ZΛ| on the whole tile, which spares nearly all modes a look at its rows.
std::vector<WindowStatistics::Violation> WindowStatistics::violations_outside(const Packing::Tile& tile,
                                                                              const Vector& multiplier,
                                                                              double mu) const {
  const auto for_each_coupling = [&](const auto& visit) {
    for (const int a : packing_.active(tile)) {
      for_each_entry(windows_.as_matrix(multiplier), windows_.owners(tile.patch)[a],
                     [&](int mode, double entry) { visit(a, mode, entry); });
    }
  };
  thread_local std::vector<double> bounds;
  bounds.resize(std::max<Index>(std::ssize(bounds), windows_.count()));
  for_each_coupling(
      [&](int a, int mode, double entry) { bounds[mode] += std::abs(entry) * peaks_(tile.number, a); });
  std::vector<Violation> violations;
  for_each_coupling([&](int /*a*/, int mode, double /*entry*/) {
    if (std::exchange(bounds[mode], 0) > mu && !windows_.holds(mode, tile.patch))
      violations.push_back({mode, tile.patch, 0});
  });
  for (Violation& violation : violations) {
    Vector gradient = Vector::Zero(tile.rows.size());
    for_each_coupling([&](int a, int mode, double entry) {
      for (Index i = 0; mode == violation.mode && i < gradient.size(); ++i)
        gradient[i] += entry * z(tile.rows.begin + i, a);
    });
    const auto bound = mu * Vector::Map(thresholds_.weights + tile.rows.begin, gradient.size());
    violation.square = (gradient.cwiseAbs() - bound).cwiseMax(0).squaredNorm();
  }
  return violations;
}

WindowStatistics::Requirements WindowStatistics::requirements(const Vector& multiplier, double mu,
                                                              double lambda, double tolerance) const {
  const Index count = windows_.count();
  ModeCores cores(count);
  Vector strongest = Vector::Constant(count, -1);
  std::vector<int> home(count);
  const double faint = std::pow(tuning::negligible_lobe * tolerance, 2);
  for (int patch = 0; patch < squares_.rows(); ++patch) {
    for (Index a = 0; a < squares_.cols(); ++a) {
      const int mode = windows_.owners(patch)[a];
      if (squares_(patch, a) > faint) cores[mode].push_back(patch);
      if (squares_(patch, a) > strongest[mode])
        std::tie(strongest[mode], home[mode]) = std::pair(squares_(patch, a), patch);
    }
  }

  std::vector<std::vector<Violation>> violations(packing_.tiles().size());
  packing_.for_each(
      [&](const Packing::Tile& tile) { violations[tile.number] = violations_outside(tile, multiplier, mu); });
  std::vector<Violation> all;
  for (const auto& on_tile : violations)
    std::ranges::copy_if(on_tile, std::back_inserter(all),
                         [](const Violation& violation) { return violation.square > 0; });
  all = concatenated<Violation>(ranks_, all);
  std::ranges::stable_sort(all, {}, &Violation::patch);
  Vector outside = Vector::Zero(count);
  for (const Violation& violation : all) outside[violation.mode] += violation.square / (lambda * lambda);
  const double negligible = std::pow(tuning::negligible_violation * tolerance, 2);
  for (const auto& [mode, patch, square] : all) {
    if (outside[mode] > negligible && (cores[mode].empty() || cores[mode].back() != patch))
      cores[mode].push_back(patch);
  }
  // A mode whose Z has vanished for a moment keeps a place.
  for (Index mode = 0; mode < count; ++mode) {
    if (cores[mode].empty()) cores[mode].push_back(home[mode]);
  }
  return {std::move(cores), std::sqrt(outside.mean())};
}

}  // namespace

void ModesSplitting::measure_coverage() {
  packing_->for_each([&](const Tile& tile) {
    packing_->find_active(tile, rows_of(v_, tile.rows), thresholds()[tile.rows]);
  });
  retraction_->coverage =
      WindowStatistics(*packing_, v_, thresholds(), problem_.domain.patches, ranks()).mutual_coverage();
}

void ModesSplitting::update_windows() {
  steps_since_update_ = 0;
  complete_multiplier();
  if (!multiplier_.allFinite()) return;
  const Patches& patches = problem_.domain.patches;
  const WindowStatistics statistics(*packing_, v_, thresholds(), patches, ranks());
  const auto [cores, residual] = statistics.requirements(multiplier_, problem_.mu, lambda_, tolerance_);
  outside_residual_ = residual;
  const SharedWindows next =
      revise_windows(patches, cores, packing_->shared_windows(), width_for_tolerance(tolerance_));
  if (next == packing_->shared_windows()) {
    retraction_->coverage = statistics.mutual_coverage();
  } else {
    move_into(next);
  }
}

void ModesSplitting::move_into(const SharedWindows& next) {
  if (next->width() > windows().width()) require_room_for_modes(x_.rows(), next->width(), count_, ranks());
  packing_->move_into(*next, x_);
  packing_->move_into(*next, v_);
  extrapolation_.move_into(*packing_, *next);
  multiplier_ = next->from_matrix(windows().as_matrix(multiplier_));
  const SharedWindows before = packing_->shared_windows();
  adopt_windows(next);
  adopt_penalty(rho_);

  // Where a window has grown, X is zero, and stays so under the multiplier ρU = XΛ.
  packing_->sparse = true;
  packing_->for_each([&](const Tile& tile) {
    const Block<double> v = rows_of(v_, tile.rows);
    const kernels::Thresholds bounds = thresholds()[tile.rows];
    packing_->find_active(tile, v, bounds);
    const int* const owners = next->owners(tile.patch);
    // With a column for each mode there are no patches, so every column counts as new.
    const auto is_new = [&](int mode) { return next->are_global() || !before->holds(mode, tile.patch); };
    if (std::none_of(owners, owners + v.cols, is_new)) return;
    const Block<double> x_lambda = tile_scratch<double>(tile.rows, v.cols);
    std::fill_n(x_lambda.data, x_lambda.rows * x_lambda.cols, 0);
    packing_->multiply_add(tile, rows_of(x_, tile.rows), multiplier_, x_lambda);
    for (Index a = 0; a < v.cols; ++a) {
      for (Index i = 0; is_new(owners[a]) && i < v.rows; ++i) {
        const double bound = bounds.scale * bounds.weights[i];
        if (v.row(i)[a] == 0) v.row(i)[a] = std::clamp(x_lambda.row(i)[a] / rho_, -bound, bound);
      }
    }
  });
  if (!next->are_global()) measure_coverage();
}

}  // namespace madmm
