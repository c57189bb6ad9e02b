#include "linalg/hierarchy.hpp"
#include "linalg/shifted_ldlt.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "kernels/tiles.hpp"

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

/// The level that `transfer` interpolates from, which it turns into a prolongation of `fine`. The kinetic
/// part is projected, PᵀLP, and the potential is averaged as the mass is lumped, so that adding a constant to
/// H adds it to every level. There is none if it would be the dearer of the two.
std::optional<Level> coarsen(Level& fine, Csr transfer, const RunContext& run) {
  run.check();
  const Index size = transfer.cols;
  const Csr shares = transposed(transfer);
  Vector root_mass(size);
  Vector potential(size);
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
  if (matrix.entries() > 2 * fine.matrix.entries()) return {};

  fine.cycle = {.remainder{fine.matrix,
                           [&](Index i, int j, double value) { return remainder(i, j, value) / fine.unit; }},
                .restriction{restriction, 1 / fine.unit},
                .prolongation{transfer, 1.0}};
  fine.prolongation = std::move(transfer);
  Level coarse(std::move(matrix), std::move(root_mass));
  coarse.unit = fine.unit;
  return coarse;
}

}  // namespace

bool resembles_laplacian(const Level& level) {
  const auto kinetic = level.kinetic_diagonal.array();
  const Index contrary_rows = (kinetic < 0 || (kinetic == 0 && level.attraction.array() > 0)).count();
  return 100 * contrary_rows <= level.size();
}

Hierarchy build_hierarchy(Level finest, const RunContext& run) {
  Hierarchy levels;
  levels.push_back(std::move(finest));
  const bool coarsens = resembles_laplacian(levels.front());

  // Coarse rows have more neighbours, each of which holds a smaller share of the diagonal.
  for (double theta = 0.08; coarsens && levels.back().size() > coarsest_size; theta /= 2) {
    run.check();
    Level& fine = levels.back();
    const StrongLinks links(fine, theta);
    const Aggregates aggregates = aggregate(links, fine.size());
    if (aggregates.count() > fine.size() / 2) break;
    std::optional<Level> coarse = coarsen(fine, interpolation(links, aggregates), run);
    if (!coarse) break;
    fine.founders = aggregates.founders;
    levels.push_back(std::move(*coarse));
  }
  levels.back().fills_in = would_fill_in(levels.back().matrix);
  return levels;
}

}  // namespace madmm
