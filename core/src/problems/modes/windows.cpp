#include "problems/modes/windows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <madmm/options.hpp>

#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "base/random.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

Windows::Windows(Index count) : Windows(count, count, numbers_below(count)) {}

Windows::Windows(Index count, Index width, std::vector<int> owners)
    : width_(width),
      owners_(std::move(owners)),
      column_(count),
      slots_(owners_.size() * width),
      diagonal_(count) {
  std::vector<std::vector<int>> patches_of(count);
  for (Index place = 0; place < std::ssize(owners_); ++place) {
    patches_of[owners_[place]].push_back(static_cast<int>(place / width));
    column_[owners_[place]] = static_cast<int>(place % width);
  }
  const auto for_each_meeting = [&](Index mode, const auto& visit) {
    for (const Index patch : patches_of[mode]) {
      int* const slots = &slots_[(patch * width + column_[mode]) * width];
      for (Index b = 0; b < width; ++b) visit(owners_[patch * width + b], slots[b]);
    }
  };
  pattern_ = assemble_rows(count, count, [&](Index mode, RowAccumulator& row) {
    for_each_meeting(mode, [&](int other, int /*slot*/) { row.add(other, 0); });
  });
  for_each_tile(count, 1, [&](Rows modes) {
    std::vector<int> pair_with(count);
    for (Index mode = modes.begin; mode < modes.end; ++mode) {
      for (int pair = pattern_.starts[mode]; pair < pattern_.starts[mode + 1]; ++pair)
        pair_with[pattern_.columns[pair]] = pair;
      for_each_meeting(mode, [&](int other, int& slot) { slot = pair_with[other]; });
      diagonal_[mode] = pair_with[mode];
    }
  });
  mirror_.resize(pairs());
  for_each_tile(count, pairs() / count, [&](Rows modes) {
    for (Index mode = modes.begin; mode < modes.end; ++mode) {
      for (const int patch : patches_of[mode]) {
        for (Index b = 0; b < width; ++b)
          mirror_[pairs_of(patch, column_[mode])[b]] = pairs_of(patch, b)[column_[mode]];
      }
    }
  });
}

bool Windows::are_valid(Index count, Index width, Index patches, std::span<const int> owners) {
  if (width == count) return std::ranges::equal(owners, numbers_below(count));
  if (width < 1 || width > count || std::ssize(owners) != patches * width) return false;
  std::vector<Index> column(count, -1);
  for (Index place = 0; place < std::ssize(owners); ++place) {
    const int mode = owners[place];
    if (mode < 0 || mode >= count || (column[mode] >= 0 && column[mode] != place % width)) return false;
    column[mode] = place % width;
  }
  return std::ranges::count(column, -1) == 0;
}

Csr Windows::to_matrix(const Vector& values) const {
  Csr matrix = pattern_;
  matrix.values = values;
  return matrix;
}

Vector Windows::from_matrix(SparseRows<double> matrix) const {
  Vector values(pairs());
  std::vector<double> row(count());
  for (Index i = 0; i < count(); ++i) {
    for_each_entry(matrix, i, [&](int j, double value) { row[j] = value; });
    for (int pair = pattern_.starts[i]; pair < pattern_.starts[i + 1]; ++pair)
      values[pair] = row[pattern_.columns[pair]];
    for_each_entry(matrix, i, [&](int j, double /*value*/) { row[j] = 0; });
  }
  return values;
}

namespace {

// ModeCores that touch repel each other by at least this much, and all others together by less.
constexpr double conflict = 1;
// ModeCores that are two steps apart repel each other by this much.
constexpr double near_repulsion = 1e-3 * conflict;

/// Returns how strongly each mode repels those near it, by the steps over patches between their cores.
Csr repulsions(const Patches& patches, const ModeCores& cores, Index width) {
  const Index count = std::ssize(cores);
  std::vector<std::vector<int>> residents(patches.count());
  for (int mode = 0; mode < count; ++mode) {
    for (const int patch : cores[mode]) residents[patch].push_back(mode);
  }
  return assemble_rows(count, count, [&](Index mode, RowAccumulator& row) {
    thread_local std::vector<char> seen;
    seen.resize(std::max<Index>(std::ssize(seen), patches.count()));
    std::vector<int> reached = cores[mode];
    for (const int patch : reached) seen[patch] = 1;
    // With twice as many modes as columns in sight, the best column has one of them.
    const Index enough = row.entries() + 2 * width;
    for (std::size_t first = 0, steps = 0; first < reached.size(); ++steps) {
      const std::size_t last = reached.size();
      const double strength =
          steps < 2 ? conflict : near_repulsion * std::pow(2.0 / steps, tuning::repulsion_power);
      for (const int patch : std::span(reached).subspan(first)) {
        for (const int other : residents[patch]) {
          if (other != mode) row.add(other, strength);
        }
      }
      if (steps > 0 && row.entries() >= enough) break;
      for (; first < last; ++first) {
        for_each_entry(patches.neighbours.view(), reached[first], [&](int next, double /*value*/) {
          if (std::exchange(seen[next], 1) == 0) reached.push_back(next);
        });
      }
    }
    for (const int patch : reached) seen[patch] = 0;
  });
}

/// A local search for the column of each mode.
class Colouring {
 public:
  Colouring(Csr repulsions, std::vector<int> start, Index width)
      : column(std::move(start)), repulsions_(std::move(repulsions)), members_(width), costs_(width) {
    for (const int a : column) ++members_[a];
  }

  Index width() const { return std::ssize(members_); }

  /// Runs simulated annealing. The noise multiplies the costs, so it needs no scale.
  void anneal() {
    for (int sweep = tuning::annealing_sweeps; sweep-- > 0;) {
      for (Index mode = 0; mode < std::ssize(column); ++mode) {
        weigh_columns(mode);
        choose(mode, tuning::annealing_temperature * sweep / tuning::annealing_sweeps);
      }
    }
  }

  /// Moves the modes that are in conflict, and those that gain much. Returns whether no conflict is left.
  bool repair() {
    for (int sweep = 0; sweep < tuning::repair_sweeps; ++sweep) {
      bool conflicted = false;
      for (Index mode = 0; mode < std::ssize(column); ++mode) {
        const double cost = weigh_columns(mode);
        if (cost >= conflict) {
          choose(mode, tuning::annealing_temperature);
          conflicted = true;
        } else if (cost > tuning::gain_worth_a_move * *std::min_element(costs_.begin(), costs_.end())) {
          choose(mode, 0);
        }
      }
      if (!conflicted) return true;
    }
    return false;
  }

  /// Each new column gets a first mode from the fullest.
  void widen(Index wider) {
    for (Index a = width(); a < wider; ++a) {
      const auto fullest = std::max_element(members_.begin(), members_.end());
      *std::find(column.begin(), column.end(), fullest - members_.begin()) = static_cast<int>(a);
      --*fullest;
      members_.push_back(1);
    }
    costs_.resize(wider);
  }

  std::vector<int> column;

 private:
  /// Sets the cost of each column for this mode, and returns that of its own.
  double weigh_columns(Index mode) {
    // A column with no mode in sight is as good as one whose nearest lies just beyond.
    double least = near_repulsion;
    std::fill(costs_.begin(), costs_.end(), 0);
    for_each_entry(repulsions_.view(), mode, [&](int other, double strength) {
      costs_[column[other]] += strength;
      least = std::min(least, strength);
    });
    for (double& cost : costs_) cost += least / 2;
    return costs_[column[mode]];
  }

  void choose(Index mode, double temperature) {
    if (members_[column[mode]] == 1) return;
    for (double& cost : costs_) cost /= std::pow(1 - temperature / (1 + temperature) * random_.uniform(), 4);
    --members_[column[mode]];
    column[mode] = static_cast<int>(std::min_element(costs_.begin(), costs_.end()) - costs_.begin());
    ++members_[column[mode]];
  }

  Csr repulsions_;
  std::vector<int> members_;  // This counts the modes of each column, and is never zero.
  std::vector<double> costs_;
  Random random_{0};
};

/// Returns the owner of each column on each patch, which is the mode whose core is the fewest steps away.
std::vector<int> nearest_owners(const Patches& patches, const ModeCores& cores, std::span<const int> column,
                                Index width) {
  std::vector<int> owners(patches.count() * width);
  parallel_for(width, [&](Index a) {
    std::vector<int> owner(patches.count(), -1);
    std::vector<int> reached;
    const auto claim = [&](int patch, int mode) {
      if (owner[patch] >= 0) return;
      owner[patch] = mode;
      reached.push_back(patch);
    };
    for (int mode = 0; mode < std::ssize(cores); ++mode) {
      if (column[mode] != a) continue;
      for (const int patch : cores[mode]) claim(patch, mode);
    }
    for (std::size_t next = 0; next < reached.size();) {
      const int patch = reached[next++];
      for_each_entry(patches.neighbours.view(), patch,
                     [&](int other, double /*value*/) { claim(other, owner[patch]); });
    }
    // On a component without a mode of this column, the column stays zero, and any mode may own it.
    int last = owner[reached.front()];
    for (Index patch = 0; patch < patches.count(); ++patch)
      owners[patch * width + a] = last = owner[patch] < 0 ? last : owner[patch];
  });
  return owners;
}

/// Repairs a colouring, with more columns if it must, and makes its windows. Returns `before` if they are the
/// same.
SharedWindows repaired_windows(const Patches& patches, const ModeCores& cores, Colouring colouring,
                               const SharedWindows& before) {
  const Index count = std::ssize(cores);
  while (!colouring.repair()) {
    const Index wider = colouring.width() + (colouring.width() / 24 + 1) * tuning::width_step;
    if (is_too_wide_to_pack(wider, count)) return std::make_shared<Windows>(count);
    colouring.widen(wider);
  }
  std::vector<int> owners = nearest_owners(patches, cores, colouring.column, colouring.width());
  if (before && owners == before->all_owners()) return before;
  return std::make_shared<Windows>(count, colouring.width(), std::move(owners));
}

}  // namespace

bool is_too_wide_to_pack(Index width, Index count) {
  return count < tuning::fewest_packed_modes || width > tuning::most_packed_share * count;
}

Index width_for_tolerance(double tolerance) {
  const Index digits = std::lround(std::log10(Options{}.tolerance / tolerance));
  return tuning::least_width + tuning::width_per_digit * std::clamp<Index>(digits, 0, 6);
}

SharedWindows plan_windows(const Patches& patches, const ModeCores& cores, Index width) {
  const Index count = std::ssize(cores);
  if (is_too_wide_to_pack(width, count)) return std::make_shared<Windows>(count);
  std::vector<int> in_turn(count);
  for (Index mode = 0; mode < count; ++mode) in_turn[mode] = static_cast<int>(mode % width);
  Colouring colouring(repulsions(patches, cores, width), std::move(in_turn), width);
  colouring.anneal();
  return repaired_windows(patches, cores, std::move(colouring), nullptr);
}

SharedWindows revise_windows(const Patches& patches, const ModeCores& cores, const SharedWindows& windows,
                             Index least_width) {
  if (windows->width() < least_width) return plan_windows(patches, cores, least_width);
  const auto is_too_tight = [&](int mode) {
    bool too_tight = false;
    for (const int patch : cores[mode]) {
      too_tight |= !windows->holds(mode, patch);
      for_each_entry(patches.neighbours.view(), patch,
                     [&](int next, double /*value*/) { too_tight |= !windows->holds(mode, next); });
    }
    return too_tight;
  };
  if (std::ranges::none_of(numbers_below(windows->count()), is_too_tight)) return windows;
  return repaired_windows(
      patches, cores, {repulsions(patches, cores, windows->width()), windows->columns(), windows->width()},
      windows);
}

}  // namespace madmm
