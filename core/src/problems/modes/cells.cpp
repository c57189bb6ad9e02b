#include "problems/modes/cells.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <queue>

#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "geometry/disjoint_sets.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// Some rows that are to become the cells first, …, first + cells − 1.
struct Piece {
  std::span<int> rows;
  int first;
  Index cells;
};

/// Cuts pieces across their longest extent. Those of one round are disjoint, and are cut side by side.
class Bisection {
 public:
  Bisection(const Level& level, const Vector& weight, std::uint64_t seed)
      : label(level.size(), -1),
        level_(level),
        weight_(weight),
        seed_(seed),
        steps_(level.size()),
        key_(level.size()) {}

  std::array<Piece, 2> cut(const Piece& piece) {
    order_along(piece);
    const Index front_cells = piece.cells / 2;
    double wanted = 0;
    for (const int row : piece.rows) wanted += weight_[row] * front_cells / piece.cells;
    Index size = 0;
    while (size < std::ssize(piece.rows) && wanted > weight_[piece.rows[size]] / 2)
      wanted -= weight_[piece.rows[size++]];
    size = std::clamp(size, front_cells, std::ssize(piece.rows) - (piece.cells - front_cells));
    return {Piece{piece.rows.first(size), piece.first, front_cells},
            Piece{piece.rows.subspan(size), piece.first + static_cast<int>(front_cells),
                  piece.cells - front_cells}};
  }

  std::vector<int> label;  // A row is labelled by the first cell of its piece.

 private:
  /// Counts the steps from a row within its piece, and returns the farthest. Rows out of reach get −1.
  int walk_from(const Piece& piece, int source) {
    for (const int row : piece.rows) steps_[row] = -1;
    std::vector<int> reached{source};
    reached.reserve(piece.rows.size());
    steps_[source] = 0;
    for (std::size_t next = 0; next < reached.size(); ++next) {
      const int steps = steps_[reached[next]] + 1;
      for_each_entry(level_.matrix.view(), reached[next], [&](int row, double /*value*/) {
        if (label[row] != piece.first || steps_[row] >= 0) return;
        steps_[row] = steps;
        reached.push_back(row);
      });
    }
    return reached.back();
  }

  // The difference of the distances from two far rows, once smoothed, is a rough Fiedler vector.
  void order_along(const Piece& piece) {
    constexpr int smoothing_sweeps = 2;
    const int one_end = walk_from(piece, piece.rows[scramble(seed_, piece.first) % piece.rows.size()]);
    const int other_end = walk_from(piece, one_end);
    for (const int row : piece.rows) key_[row] = steps_[row];
    walk_from(piece, other_end);
    for (const int row : piece.rows) key_[row] -= steps_[row];
    for (int sweep = 0; sweep < smoothing_sweeps; ++sweep) {
      for (const int row : piece.rows) {
        double sum = 0;
        double total = 0;
        for_each_entry(level_.matrix.view(), row, [&](int other, double value) {
          if (label[other] != piece.first) return;
          sum += std::abs(value) * key_[other];
          total += std::abs(value);
        });
        if (total > 0) key_[row] = sum / total;
      }
    }
    // The last bits of the level depend on the ranks that made it, and must not break a tie.
    for (const int row : piece.rows) key_[row] = std::round(0x1p20 * key_[row]);
    std::ranges::sort(piece.rows, {}, [&](int row) { return std::pair(key_[row], row); });
  }

  const Level& level_;
  const Vector& weight_;
  std::uint64_t seed_;
  std::vector<int> steps_;
  std::vector<double> key_;
};

}  // namespace

// The rows are flooded from below. Two basins meet at a saddle, whose height over the floor of the shallower
// one is its depth.
std::vector<Basin> find_basins(const Level& level, const Vector& height, double least_depth) {
  std::vector<int> order = numbers_below(level.size());
  if (height.size() > 0) std::ranges::stable_sort(order, {}, [&](int row) { return height[row]; });
  const auto height_at = [&](int turn) { return height.size() > 0 ? height[order[turn]] : 0; };

  // A basin is known by the turn at which its floor was flooded, which is the least of its set.
  DisjointSets sets(level.size());
  const std::vector<int> turn_of = inverse_permutation(order);
  for (int turn = 0; turn < level.size(); ++turn) {
    int lowest = turn;
    const auto for_each_flooded = [&](const auto& visit) {
      for_each_entry(level.matrix.view(), order[turn], [&](int row, double value) {
        if (value != 0 && turn_of[row] < turn) visit(turn_of[row]);
      });
    };
    for_each_flooded([&](int other) { lowest = std::min(lowest, other); });
    sets.join(turn, lowest);
    for_each_flooded([&](int other) {
      const int shallower = std::max(sets.find(turn), sets.find(other));
      if (height_at(turn) - height_at(shallower) < least_depth) sets.join(turn, other);
    });
  }
  std::vector<Basin> basins;
  std::vector<int> basin_of_floor(level.size(), -1);
  for (int row = 0; row < level.size(); ++row) {
    int& basin = basin_of_floor[sets.find(turn_of[row])];
    if (basin < 0) {
      basin = static_cast<int>(basins.size());
      basins.emplace_back();
    }
    basins[basin].rows.push_back(row);
  }
  return basins;
}

void apportion_modes(std::vector<Basin>& basins, const Vector& weight, Index count, bool closed) {
  using Claim = std::tuple<bool, double, Index>;
  std::priority_queue<Claim> claims;
  std::vector<double> totals;
  for (Basin& basin : basins) {
    totals.push_back(weight(basin.rows).sum());
    basin.modes = 0;
    // A constant on a smaller component has the smaller L1 norm.
    claims.emplace(closed, closed ? -totals.back() : totals.back(), 1 - std::ssize(totals));
  }
  for (Index mode = 0; mode < count; ++mode) {
    const Index winner = -std::get<2>(claims.top());
    claims.pop();
    const Index modes = ++basins[winner].modes;
    if (modes < std::ssize(basins[winner].rows))
      claims.emplace(false, totals[winner] / (2 * modes + 1), -winner);
  }
}

std::vector<int> cut_into_cells(const Level& level, const std::vector<Basin>& basins, const Vector& weight,
                                std::uint64_t seed, const RunContext& run) {
  std::vector<int> rows;
  rows.reserve(level.size());
  std::vector<Piece> pieces;
  int cells = 0;
  for (const Basin& basin : basins) {
    if (basin.modes == 0) continue;
    rows.insert(rows.end(), basin.rows.begin(), basin.rows.end());
    pieces.push_back({std::span(rows).last(basin.rows.size()), cells, basin.modes});
    cells += static_cast<int>(basin.modes);
  }
  Bisection bisection(level, weight, seed);
  while (!pieces.empty()) {
    for (const Piece& piece : pieces) {
      for (const int row : piece.rows) bisection.label[row] = piece.first;
    }
    std::erase_if(pieces, [](const Piece& piece) { return piece.cells == 1; });
    std::vector<Piece> halves(2 * pieces.size());
    parallel_for(std::ssize(pieces), [&](Index i) {
      run.check();
      std::ranges::copy(bisection.cut(pieces[i]), &halves[2 * i]);
    });
    pieces = std::move(halves);
  }
  return std::move(bisection.label);
}

}  // namespace madmm
