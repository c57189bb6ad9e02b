#include "linalg/hierarchy.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "base/collective.hpp"
#include "kernels/tiles.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {
namespace {

constexpr Index coarsest_size = 150;

/// Which neighbours a row follows closely: those with −Hᵢⱼ > θ √(dᵢ dⱼ), for the kinetic diagonal d.
class StrongLinks {
 public:
  StrongLinks(const Level& level, double theta)
      : level_(level), bar_((theta * level.kinetic_diagonal).cwiseMax(0).cwiseSqrt()) {}

  /// Calls visit(j, weight), with weights in proportion to −Wᵢⱼ.
  template <class Visit>
  void of(Index i, const Visit& visit) const {
    for_each_entry(level_.matrix.view(), i, [&](int j, double value) {
      if (j != i && -value > bar_[i] * bar_[j]) visit(j, -value * level_.root_mass[j]);
    });
  }

 private:
  const Level& level_;
  Vector bar_;
};

struct Aggregates {
  std::vector<int> of_row;
  std::vector<int> founders;

  Index count() const { return std::ssize(founders); }
};

/// A row whose strong neighbours are all free founds an aggregate with them. The rest join the aggregate of
/// their strongest neighbour that has one.
Aggregates aggregate(const StrongLinks& links, Index size) {
  std::vector<int> founded(size, -1);
  std::vector<int> founders;
  for (Index i = 0; i < size; ++i) {
    if (founded[i] >= 0) continue;
    bool free = true;
    links.of(i, [&](int j, double /*weight*/) { free = free && founded[j] < 0; });
    if (!free) continue;
    founded[i] = static_cast<int>(founders.size());
    links.of(i, [&](int j, double /*weight*/) { founded[j] = founded[i]; });
    founders.push_back(static_cast<int>(i));
  }
  Aggregates result{founded, std::move(founders)};
  for_each_tile(size, 8, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      if (founded[i] >= 0) continue;
      double strongest = -1;
      links.of(i, [&](int j, double weight) {
        if (founded[j] < 0 || weight <= strongest) return;
        strongest = weight;
        result.of_row[i] = founded[j];
      });
    }
  });
  return result;
}

/// The aggregates' indicator functions after a damped Jacobi step on the strong links. Rows are non-negative
/// and sum to one, so that constants, masses and bounds carry over between the levels.
Csr interpolation(const StrongLinks& links, const Aggregates& aggregates) {
  constexpr double damping = 0.75;
  const auto size = static_cast<Index>(aggregates.of_row.size());
  return assemble_rows(size, aggregates.count(), [&](Index i, RowAccumulator& row) {
    double total = 0;
    links.of(i, [&](int /*j*/, double weight) { total += weight; });
    row.add(aggregates.of_row[i], total > 0 ? 1 - damping : 1);
    links.of(i, [&](int j, double weight) { row.add(aggregates.of_row[j], damping * weight / total); });
  });
}

/// The masses and the mean potential of the coarse rows.
void lump(const Level& fine, const Csr& shares, Vector& root_mass, Vector& potential) {
  const Index size = shares.rows();
  root_mass.resize(size);
  potential.resize(size);
  for_each_tile(size, 16, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      double mass = 0;
      double potential_mass = 0;
      for_each_entry(shares.view(), i, [&](int j, double share) {
        const double part = share * fine.root_mass[j] * fine.root_mass[j];
        mass += part;
        potential_mass += part * fine.potential[j];
      });
      root_mass[i] = std::sqrt(mass);
      potential[i] = potential_mass / mass;
    }
  });
}

/// The couplings of the coarse level between the ranks, −(PᵀN)P, from the part of PᵀN that reads ghosts.
Border coarse_border(const Level& fine, const Csr& transfer, const Csr& restriction) {
  const Communicator& ranks = fine.ranks();
  const std::vector<std::int64_t> firsts = first_rows(ranks, transfer.cols);
  Csr ghost_transfer = fine.border.halo.fetched(transfer);
  const Vector offsets = fine.border.halo.fetched(
      Vector(Vector::Constant(fine.size(), static_cast<double>(firsts[ranks.rank()]))));
  std::vector<std::int64_t> numbers;
  for (Index ghost = 0; ghost < offsets.size(); ++ghost)
    for_each_entry(ghost_transfer.view(), ghost, [&](int j, double /*share*/) {
      numbers.push_back(static_cast<std::int64_t>(offsets[ghost]) + j);
    });
  std::vector<std::int64_t> ghosts = compress_columns(numbers, ghost_transfer);
  Csr couplings = assemble_rows(transfer.cols, ghost_transfer.cols, [&](Index i, RowAccumulator& row) {
    for_each_entry(restriction.view(), i, [&](int ghost, double value) {
      for_each_entry(ghost_transfer.view(), ghost, [&](int j, double share) { row.add(j, -value * share); });
    });
  });
  return {ranks, std::move(couplings), std::move(ghosts)};
}

/// The level that `transfer` interpolates from, which it turns into a prolongation of `fine`. The kinetic
/// part is projected, PᵀLP, and the potential is averaged as the mass is lumped, so that adding a constant to
/// H adds it to every level. There is none if it would be the dearer of the two.
std::optional<Level> coarsen(Level& fine, Csr transfer, const RunContext& run) {
  run.check();
  const Index size = transfer.cols;
  const Csr shares = transposed(transfer);
  Vector root_mass;
  Vector potential;
  lump(fine, shares, root_mass, potential);
  for_each_tile(fine.size(), 4, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      for (int entry = transfer.starts[i]; entry < transfer.starts[i + 1]; ++entry)
        transfer.values[entry] *= fine.root_mass[i] / root_mass[transfer.columns[entry]];
    }
  });
  const auto for_each_restricted = [&](Index i, const auto& visit) {
    const double scale = 1 / root_mass[i];
    for_each_entry(shares.view(), i,
                   [&](int j, double share) { visit(j, share * fine.root_mass[j] * scale); });
  };

  // L = D − N, so PᵀLP = (PᵀD − PᵀN)P, and the cycle needs PᵀN anyway.
  const auto remainder = [&](Index i, int j, double value) {
    return j == i ? fine.jacobi_diagonal(i) - fine.kinetic_diagonal[i] : -value;
  };
  run.check();
  const Csr restriction = assemble_rows(size, fine.size(), [&](Index i, RowAccumulator& row) {
    for_each_restricted(i, [&](int inner, double share) {
      for_each_entry(fine.matrix.view(), inner,
                     [&](int j, double value) { row.add(j, share * remainder(inner, j, value)); });
    });
  });
  run.check();
  Csr matrix = assemble_rows(size, size, [&](Index i, RowAccumulator& row) {
    const auto add_prolonged = [&](int inner, double value) {
      for_each_entry(transfer.view(), inner, [&](int j, double share) { row.add(j, value * share); });
    };
    row.add(static_cast<int>(i), potential[i]);
    for_each_restricted(i, [&](int j, double share) { add_prolonged(j, share * fine.jacobi_diagonal(j)); });
    for_each_entry(restriction.view(), i, [&](int j, double value) { add_prolonged(j, -value); });
  });
  if (sum_over(fine.ranks(), static_cast<double>(matrix.entries() - 2 * fine.matrix.entries())) > 0)
    return {};

  fine.cycle = {.remainder{fine.matrix,
                           [&](Index i, int j, double value) { return remainder(i, j, value) / fine.unit; }},
                .restriction{restriction, 1 / fine.unit},
                .prolongation{transfer, 1.0}};
  Border border;
  if (fine.border.exists()) {
    const Csr restricted_ghosts =
        assemble_rows(size, fine.border.halo.ghosts(), [&](Index i, RowAccumulator& row) {
          for_each_restricted(i, [&](int inner, double share) {
            fine.border.for_each_coupling(inner,
                                          [&](int ghost, double value) { row.add(ghost, -share * value); });
          });
        });
    fine.cycle.border_remainder = {fine.border.couplings, -1 / fine.unit};
    fine.cycle.border_restriction = {restricted_ghosts, 1 / fine.unit};
    border = coarse_border(fine, transfer, restricted_ghosts);
  }
  fine.prolongation = std::move(transfer);
  Level coarse(std::move(matrix), std::move(root_mass), std::move(border));
  coarse.unit = fine.unit;
  return coarse;
}

/// Adds the next coarser level, if there is one that pays.
bool extend(Hierarchy& levels, const RunContext& run) {
  // Coarse rows have more neighbours, each of which holds a smaller share of the diagonal.
  const double theta = std::ldexp(0.08, 1 - static_cast<int>(levels.size()));
  run.check();
  Level& fine = levels.back();
  const StrongLinks links(fine, theta);
  const Aggregates aggregates = aggregate(links, fine.size());
  if (sum_over(fine.ranks(), static_cast<double>(2 * aggregates.count() - fine.size())) > 0) return false;
  std::optional<Level> coarse = coarsen(fine, interpolation(links, aggregates), run);
  if (!coarse) return false;
  fine.founders = aggregates.founders;
  levels.push_back(std::move(*coarse));
  return true;
}

void complete(Hierarchy& levels, const RunContext& run) {
  if (resembles_laplacian(levels.front())) {
    while (levels.back().size() > coarsest_size && extend(levels, run)) continue;
  }
  levels.back().fills_in = would_fill_in(levels.back().matrix);
}

}  // namespace

bool resembles_laplacian(const Level& level) {
  const auto kinetic = level.kinetic_diagonal.array();
  const Index contrary_rows = (kinetic < 0 || (kinetic == 0 && level.attraction.array() > 0)).count();
  return sum_over(level.ranks(), static_cast<double>(100 * contrary_rows - level.size())) <= 0;
}

Hierarchy build_hierarchy(Level finest, const RunContext& run) {
  Hierarchy levels;
  levels.push_back(std::move(finest));
  complete(levels, run);
  return levels;
}

// A rank must not stop between two exchanges by itself, so the run is asked only between the levels.
Hierarchy build_divided_hierarchy(Level finest, Index gathered_rows, const RunContext& run) {
  const Communicator& ranks = finest.ranks();
  Hierarchy levels;
  levels.push_back(std::move(finest));
  if (!resembles_laplacian(levels.front())) return levels;
  while (extend(levels, RunContext()) &&
         sum_over(ranks, static_cast<double>(levels.back().size())) >= gathered_rows)
    run.check_together();
  if (levels.size() == 1) return levels;

  Level& last = levels.back();
  levels[levels.size() - 2].gathered_firsts = first_rows(ranks, last.size());
  Csr matrix = undivided(last.matrix.view(), last.border);
  last = Level(std::move(matrix), concatenated(ranks, last.root_mass));
  last.unit = levels.front().unit;
  complete(levels, RunContext());
  return levels;
}

std::size_t first_whole_level(const Hierarchy& levels) {
  return std::ranges::count_if(levels, [](const Level& level) { return level.border.exists(); });
}

}  // namespace madmm
