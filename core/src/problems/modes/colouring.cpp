#include "problems/modes/colouring.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <madmm/options.hpp>

#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "base/random.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

// Cores that touch repel each other by at least this much, and all others together by less.
constexpr double clash = 1;

/// How strongly each mode repels those near it, by the steps over patches between their cores.
Csr repulsions(const Patches& patches, const Cores& cores, Index width) {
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
          steps < 2 ? clash : 1e-3 * clash * std::pow(2.0 / steps, tuning::repulsion_power);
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

  /// Simulated annealing. The noise multiplies the costs, so it needs no scale.
  void anneal() {
    for (int sweep = tuning::annealing_sweeps; sweep-- > 0;) {
      for (Index mode = 0; mode < std::ssize(column); ++mode) {
        weigh_columns(mode);
        choose(mode, tuning::annealing_heat * sweep / tuning::annealing_sweeps);
      }
    }
  }

  /// Moves the modes that clash, and those that gain much. Returns whether no clash is left.
  bool repair() {
    for (int sweep = 0; sweep < tuning::repair_sweeps; ++sweep) {
      bool clashed = false;
      for (Index mode = 0; mode < std::ssize(column); ++mode) {
        const double cost = weigh_columns(mode);
        if (cost >= clash) {
          choose(mode, tuning::annealing_heat);
          clashed = true;
        } else if (cost > tuning::gain_worth_a_move * *std::min_element(costs_.begin(), costs_.end())) {
          choose(mode, 0);
        }
      }
      if (!clashed) return true;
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
  /// Returns the cost of the mode's own column.
  double weigh_columns(Index mode) {
    // A column with no mode in sight is as good as one whose nearest lies just beyond.
    double least = 1e-3 * clash;
    std::fill(costs_.begin(), costs_.end(), 0);
    for_each_entry(repulsions_.view(), mode, [&](int other, double strength) {
      costs_[column[other]] += strength;
      least = std::min(least, strength);
    });
    for (double& cost : costs_) cost += least / 2;
    return costs_[column[mode]];
  }

  void choose(Index mode, double heat) {
    if (members_[column[mode]] == 1) return;
    for (double& cost : costs_) cost /= std::pow(1 - heat / (1 + heat) * random_.uniform(), 4);
    --members_[column[mode]];
    column[mode] = static_cast<int>(std::min_element(costs_.begin(), costs_.end()) - costs_.begin());
    ++members_[column[mode]];
  }

  Csr repulsions_;
  std::vector<int> members_;  // Of each column, of which none is ever empty.
  std::vector<double> costs_;
  Random random_{0};
};

/// The owner of each column on each patch: the mode whose core is the fewest steps away.
std::vector<int> nearest_owners(const Patches& patches, const Cores& cores, std::span<const int> column,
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

SharedWindows settle(const Patches& patches, const Cores& cores, Colouring colouring,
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

SharedWindows plan_windows(const Patches& patches, const Cores& cores, Index width) {
  const Index count = std::ssize(cores);
  if (is_too_wide_to_pack(width, count)) return std::make_shared<Windows>(count);
  std::vector<int> in_turn(count);
  for (Index mode = 0; mode < count; ++mode) in_turn[mode] = static_cast<int>(mode % width);
  Colouring colouring(repulsions(patches, cores, width), std::move(in_turn), width);
  colouring.anneal();
  return settle(patches, cores, std::move(colouring), nullptr);
}

SharedWindows revise_windows(const Patches& patches, const Cores& cores, const SharedWindows& windows,
                             Index least_width) {
  if (windows->width() < least_width) return plan_windows(patches, cores, least_width);
  const auto is_cramped = [&](int mode) {
    bool cramped = false;
    for (const int patch : cores[mode]) {
      cramped |= !windows->holds(mode, patch);
      for_each_entry(patches.neighbours.view(), patch,
                     [&](int next, double /*value*/) { cramped |= !windows->holds(mode, next); });
    }
    return cramped;
  };
  if (std::ranges::none_of(numbers_below(windows->count()), is_cramped)) return windows;
  return settle(patches, cores,
                {repulsions(patches, cores, windows->width()), windows->columns(), windows->width()},
                windows);
}

}  // namespace madmm
