#include "linalg/hierarchy.hpp"

#include <cmath>

#include "kernels/tiles.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

constexpr Index coarsest_size = 150;

/// Which neighbours a row follows closely: those with −Hᵢⱼ > θ √(dᵢ dⱼ), for the kinetic diagonal d.
class StrongLinks {
 public:
  StrongLinks(const Level& level, double theta)
      : level_(level), bar_((theta * kinetic_diagonal(level)).cwiseMax(0).cwiseSqrt()) {}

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
  int count = 0;
};

/// A row whose strong neighbours are all free founds an aggregate with them. The rest join the aggregate of
/// their strongest neighbour that has one.
Aggregates aggregate(const StrongLinks& links, Index size) {
  std::vector<int> founded(size, -1);
  int count = 0;
  for (Index i = 0; i < size; ++i) {
    if (founded[i] >= 0) continue;
    bool free = true;
    links.of(i, [&](int j, double /*weight*/) { free = free && founded[j] < 0; });
    if (!free) continue;
    links.of(i, [&](int j, double /*weight*/) { founded[j] = count; });
    founded[i] = count++;
  }
  Aggregates result{founded, count};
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
  constexpr double damping = 2.0 / 3;
  const auto size = static_cast<Index>(aggregates.of_row.size());
  return assemble_rows(size, aggregates.count, [&](Index i, RowAccumulator& row) {
    double total = 0;
    links.of(i, [&](int /*j*/, double weight) { total += weight; });
    row.add(aggregates.of_row[i], total > 0 ? 1 - damping : 1);
    links.of(i, [&](int j, double weight) { row.add(aggregates.of_row[j], damping * weight / total); });
  });
}

/// Gives `fine` its transfers, and returns the level below it. The kinetic part is projected, PᵀLP, and the
/// potential is averaged as the mass is lumped, so that adding a constant to H adds it to every level.
Level coarse_level(Level& fine, Csr transfer) {
  const Vector fine_potential = potential(fine);
  Vector mass = Vector::Zero(transfer.cols);
  Vector potential_mass = Vector::Zero(transfer.cols);
  for (Index i = 0; i < fine.size(); ++i) {
    for_each_entry(transfer.view(), i, [&](int j, double share) {
      const double part = share * fine.root_mass[i] * fine.root_mass[i];
      mass[j] += part;
      potential_mass[j] += part * fine_potential[i];
    });
  }
  Level coarse{.matrix = {}, .root_mass = mass.cwiseSqrt(), .prolongation = {}, .restriction = {}};
  for_each_tile(fine.size(), 4, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      for (int entry = transfer.starts[i]; entry < transfer.starts[i + 1]; ++entry)
        transfer.values[entry] *= fine.root_mass[i] / coarse.root_mass[transfer.columns[entry]];
    }
  });
  fine.prolongation = std::move(transfer);
  fine.restriction = transposed(fine.prolongation);

  const SparseRows<double> p = fine.prolongation.view();
  const Csr kinetic_p = assemble_rows(fine.size(), mass.size(), [&](Index i, RowAccumulator& row) {
    for_each_entry(fine.matrix.view(), i, [&](int inner, double value) {
      const double kinetic = inner == i ? value - fine_potential[i] : value;
      for_each_entry(p, inner, [&](int j, double share) { row.add(j, kinetic * share); });
    });
  });
  coarse.matrix = assemble_rows(mass.size(), mass.size(), [&](Index i, RowAccumulator& row) {
    row.add(static_cast<int>(i), potential_mass[i] / mass[i]);
    for_each_entry(fine.restriction.view(), i, [&](int inner, double share) {
      for_each_entry(kinetic_p.view(), inner, [&](int j, double value) { row.add(j, share * value); });
    });
  });
  return coarse;
}

/// Whether negative couplings prevail, so that the low end of the spectrum is smooth.
bool resembles_laplacian(const Level& level) {
  const auto is_contrary = [&](Index i) {
    double sum = 0;
    double size = 0;
    for_each_entry(level.matrix.view(), i, [&](int j, double value) {
      if (j == i) return;
      sum -= value * level.root_mass[j];
      size += std::abs(value) * level.root_mass[j];
    });
    return sum < 0 || (sum == 0 && size > 0);
  };
  const double contrary_rows = sum_tiles(level.size(), 8, [&](Rows rows) {
    double count = 0;
    for (Index i = rows.begin; i < rows.end; ++i) count += is_contrary(i) ? 1 : 0;
    return count;
  });
  return 100 * contrary_rows <= level.size();
}

}  // namespace

Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place) {
  const Vector root_mass = mass.cwiseSqrt();
  Level level{reordered(outer_rows(stiffness), place, root_mass.cwiseInverse()), Vector(mass.size()), {}, {}};
  for (Index i = 0; i < mass.size(); ++i) level.root_mass[place[i]] = root_mass[i];
  return level;
}

Vector potential(const Level& level) {
  return product(level.matrix, Matrix(level.root_mass)).col(0).cwiseQuotient(level.root_mass);
}

Vector kinetic_diagonal(const Level& level) {
  Vector diagonal(level.size());
  for_each_tile(level.size(), 8, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      double sum = 0;
      for_each_entry(level.matrix.view(), i, [&](int j, double value) {
        if (j != i) sum -= value * level.root_mass[j];
      });
      diagonal[i] = sum / level.root_mass[i];
    }
  });
  return diagonal;
}

Hierarchy build_hierarchy(Level finest) {
  Hierarchy levels;
  levels.push_back(std::move(finest));
  if (!resembles_laplacian(levels.front())) return levels;

  // Coarse rows have more neighbours, each of which holds a smaller share of the diagonal.
  for (double theta = 0.08; levels.back().size() > coarsest_size; theta /= 2) {
    Level& fine = levels.back();
    const StrongLinks links(fine, theta);
    const Aggregates aggregates = aggregate(links, fine.size());
    if (aggregates.count > fine.size() / 2) break;
    Level coarse = coarse_level(fine, interpolation(links, aggregates));
    if (coarse.matrix.entries() > 2 * fine.matrix.entries()) {
      fine.prolongation = fine.restriction = {};
      break;
    }
    levels.push_back(std::move(coarse));
  }
  return levels;
}

}  // namespace madmm
