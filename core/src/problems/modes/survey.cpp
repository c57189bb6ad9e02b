#include "problems/modes/survey.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/lists.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

double WindowSurvey::z(Index row, Index column) const {
  const double bound = thresholds_.scale * thresholds_.weights[row];
  return v_(row, column) - std::clamp(v_(row, column), -bound, bound);
}

WindowSurvey::WindowSurvey(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds,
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

Vector WindowSurvey::mutual_cover() const {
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
std::vector<WindowSurvey::Excess> WindowSurvey::excess_outside(const Packing::Tile& tile,
                                                               const Vector& multiplier, double mu) const {
  const auto for_each_pull = [&](const auto& visit) {
    for (const int a : packing_.active(tile)) {
      for_each_entry(windows_.as_matrix(multiplier), windows_.owners(tile.patch)[a],
                     [&](int mode, double entry) { visit(a, mode, entry); });
    }
  };
  thread_local std::vector<double> bounds;
  bounds.resize(std::max<Index>(std::ssize(bounds), windows_.count()));
  for_each_pull(
      [&](int a, int mode, double entry) { bounds[mode] += std::abs(entry) * peaks_(tile.number, a); });
  std::vector<Excess> excesses;
  for_each_pull([&](int /*a*/, int mode, double /*entry*/) {
    if (std::exchange(bounds[mode], 0) > mu && !windows_.holds(mode, tile.patch))
      excesses.push_back({mode, tile.patch, 0});
  });
  for (Excess& excess : excesses) {
    Vector pull = Vector::Zero(tile.rows.size());
    for_each_pull([&](int a, int mode, double entry) {
      for (Index i = 0; mode == excess.mode && i < pull.size(); ++i)
        pull[i] += entry * z(tile.rows.begin + i, a);
    });
    const auto bound = mu * Vector::Map(thresholds_.weights + tile.rows.begin, pull.size());
    excess.square = (pull.cwiseAbs() - bound).cwiseMax(0).squaredNorm();
  }
  return excesses;
}

WindowSurvey::Needs WindowSurvey::needs(const Vector& multiplier, double mu, double lambda,
                                        double tolerance) const {
  const Index count = windows_.count();
  Cores cores(count);
  Vector strongest = Vector::Constant(count, -1);
  std::vector<int> home(count);
  const double faint = std::pow(tuning::faint_lobe * tolerance, 2);
  for (int patch = 0; patch < squares_.rows(); ++patch) {
    for (Index a = 0; a < squares_.cols(); ++a) {
      const int mode = windows_.owners(patch)[a];
      if (squares_(patch, a) > faint) cores[mode].push_back(patch);
      if (squares_(patch, a) > strongest[mode])
        std::tie(strongest[mode], home[mode]) = std::pair(squares_(patch, a), patch);
    }
  }

  std::vector<std::vector<Excess>> excesses(packing_.tiles().size());
  packing_.for_each(
      [&](const Packing::Tile& tile) { excesses[tile.number] = excess_outside(tile, multiplier, mu); });
  std::vector<Excess> all;
  for (const auto& on_tile : excesses)
    std::ranges::copy_if(on_tile, std::back_inserter(all),
                         [](const Excess& excess) { return excess.square > 0; });
  all = concatenated<Excess>(ranks_, all);
  std::ranges::stable_sort(all, {}, &Excess::patch);
  Vector outside = Vector::Zero(count);
  for (const Excess& excess : all) outside[excess.mode] += excess.square / (lambda * lambda);
  const double bearable = std::pow(tuning::bearable_excess * tolerance, 2);
  for (const auto& [mode, patch, square] : all) {
    if (outside[mode] > bearable && (cores[mode].empty() || cores[mode].back() != patch))
      cores[mode].push_back(patch);
  }
  // A mode whose Z has vanished for a moment keeps a place.
  for (Index mode = 0; mode < count; ++mode) {
    if (cores[mode].empty()) cores[mode].push_back(home[mode]);
  }
  return {std::move(cores), std::sqrt(outside.mean())};
}

}  // namespace madmm
