#include "linalg/coarsening.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "kernels/tiles.hpp"
#include "linalg/assembly.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// A rank's rows of a level, and after them its ghosts, with their couplings to those rows.
class WideLevel {
 public:
  explicit WideLevel(const Level& own)
      : level(own),
        numbers(own.ranks(), own.size(), present_numbers(own)),
        root_mass(numbers.with_ghosts(own.root_mass)),
        potential(numbers.with_ghosts(own.potential)),
        kinetic_diagonal(numbers.with_ghosts(own.kinetic_diagonal)),
        jacobi_diagonal(numbers.with_ghosts(Vector(Level::jacobi_factor * own.attraction))) {
    if (!own.border.exists()) return;
    const Csr of_ghosts = transposed(own.border.couplings);
    const std::vector<int> ghost_at = [&] {
      std::vector<int> places = numbers.local;
      for (int& place : places) place -= static_cast<int>(own.size());
      return inverse_permutation(places);
    }();
    outer_ = assemble_rows(size(), size(), [&](Index i, RowAccumulator& row) {
      if (i < own.size()) {
        own.border.for_each_coupling(i,
                                     [&](int ghost, double value) { row.add(numbers.local[ghost], value); });
      } else {
        madmm::for_each_entry(of_ghosts.view(), ghost_at[i - own.size()],
                              [&](int j, double value) { row.add(j, value); });
      }
    });
  }

  Index size() const { return root_mass.size(); }

  /// Sets the values for the ghosts to those of their owners.
  template <class Value>
  void share(std::vector<Value>& values) const {
    numbers.halo.exchange([&](Index row) { return std::span(&values[row], 1); },
                          [&](Index ghost) { return std::span(&values[level.size() + ghost], 1); });
  }

  template <class Visit>
  void for_each_entry(Index i, const Visit& visit) const {
    if (i < level.size()) madmm::for_each_entry(level.matrix.view(), i, visit);
    if (outer_.entries() > 0) madmm::for_each_entry(outer_.view(), i, visit);
  }

  const Level& level;
  const LocalNumbers numbers;
  const Vector root_mass, potential, kinetic_diagonal, jacobi_diagonal;

 private:
  /// A border keeps the numbers that its ghosts had before the rows were ordered.
  static std::vector<std::int64_t> present_numbers(const Level& own) {
    if (!own.border.exists()) return {};
    std::vector<std::int64_t> rows(own.size());
    std::iota(rows.begin(), rows.end(), tally(own.ranks(), own.size()).before);
    return own.border.halo.fetched(rows);
  }

  Csr outer_;  // These are the entries that the level's own matrix lacks.
};

/// A row is strongly linked to the neighbours with −Hᵢⱼ > θ √(dᵢ dⱼ), for the kinetic diagonal d.
class StrongLinks {
 public:
  StrongLinks(const WideLevel& wide, double theta)
      : wide_(wide), thresholds_((theta * wide.kinetic_diagonal).cwiseMax(0).cwiseSqrt()) {}

  /// Calls visit(j, weight), with weights in proportion to −Wᵢⱼ.
  template <class Visit>
  void of(Index i, const Visit& visit) const {
    wide_.for_each_entry(i, [&](int j, double value) {
      if (j != i && -value > thresholds_[i] * thresholds_[j]) visit(j, -value * wide_.root_mass[j]);
    });
  }

 private:
  const WideLevel& wide_;
  Vector thresholds_;
};

/// A row whose strong neighbours are all free becomes the root of an aggregate with them. The rest join the
/// aggregate of their strongest neighbour that has one (Vaněk, Mandel and Brezina, 1996).
///
/// Within a chunk the rows are taken in order, which packs the aggregates tightly. Those at the boundaries of
/// chunks then compete in rounds, by random priorities that do not depend on the ranks (Luby, 1986).
/// Boundaries that cut the aggregates would leave undersized ones, each of which has a spurious mode of low
/// energy.
class Aggregation {
 public:
  Aggregation(const WideLevel& wide, const StrongLinks& links)
      : wide_(wide), links_(links), level_(wide.level), root_of_(wide.size(), -1) {
    std::vector<int> at_boundaries = aggregate_in_order();
    if (level_.is_chunked) compete(std::move(at_boundaries));
    for (int i = 0; i < level_.size(); ++i) {
      if (root_of_[i] == i) roots.push_back(i);
    }
  }

  /// Returns the aggregate of each row of the wide level, numbered among those of all ranks.
  std::vector<std::int64_t> of_rows() const {
    std::vector<std::int64_t> aggregate_of(wide_.size(), -1);
    std::int64_t next = tally(level_.ranks(), std::ssize(roots)).before;
    for (const int root : roots) aggregate_of[root] = next++;
    wide_.share(aggregate_of);
    for (Index i = 0; i < level_.size(); ++i)
      aggregate_of[i] = root_of_[i] < 0 ? -1 : aggregate_of[root_of_[i]];
    wide_.share(aggregate_of);
    std::vector<std::int64_t> joined = aggregate_of;
    for_each_tile(level_.size(), 8, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        if (aggregate_of[i] >= 0) continue;
        Strength strongest{-1, 0};
        links_.of(i, [&](int j, double weight) {
          if (aggregate_of[j] < 0 || strength(i, j, weight) <= strongest) return;
          strongest = strength(i, j, weight);
          joined[i] = aggregate_of[j];
        });
      }
    });
    wide_.share(joined);
    return joined;
  }

  std::vector<int> roots;  // They ascend.

 private:
  using Strength = std::pair<double, std::uint64_t>;

  // The last bits of a weight and the order of a row's entries depend on the ranks, and must not decide.
  Strength strength(Index i, int j, double weight) const {
    return level_.is_chunked
               ? Strength(static_cast<float>(weight / level_.unit / level_.root_mass[i]), priorities_[j])
               : Strength(weight, 0);
  }

  bool may_be_root(Index i) const {
    bool free = root_of_[i] < 0;
    if (free) links_.of(i, [&](int j, double /*weight*/) { free = free && root_of_[j] < 0; });
    return free;
  }

  /// Returns the rows that had to pass, as they have a strong neighbour in another chunk.
  std::vector<int> aggregate_in_order() {
    const std::vector<int>& chunk = level_.chunk_of_row;
    std::vector<int> at_boundaries;
    for (int i = 0; i < level_.size(); ++i) {
      if (root_of_[i] >= 0) continue;
      bool free = true;
      bool inside = true;
      links_.of(i, [&](int j, double /*weight*/) {
        const bool is_near = !level_.is_chunked || (j < level_.size() && chunk[j] == chunk[i]);
        inside = inside && is_near;
        free = free && (!is_near || root_of_[j] < 0);
      });
      if (free && !inside) at_boundaries.push_back(i);
      if (!free || !inside) continue;
      root_of_[i] = i;
      links_.of(i, [&](int j, double /*weight*/) { root_of_[j] = i; });
    }
    return at_boundaries;
  }

  // A candidate wins if it has the highest priority of all that want one of its rows.
  void compete(std::vector<int> candidates) {
    const std::vector<int>& chunk = level_.chunk_of_row;
    priorities_.resize(wide_.size());
    for (Index i = 0, first = 0; i < level_.size(); ++i) {
      if (chunk[i] != chunk[first]) first = i;
      priorities_[i] = scramble(scramble(chunk[i]), i - first) | 1;
    }
    wide_.share(priorities_);
    std::vector<std::uint64_t> bids(wide_.size());
    std::vector<std::uint64_t> best(wide_.size());
    while (true) {
      wide_.share(root_of_);  // Of a ghost, only the sign means anything here.
      std::erase_if(candidates, [&](int i) { return !may_be_root(i); });
      if (max_over(level_.ranks(), vote(!candidates.empty())) == 0) return;
      for (const int i : candidates) bids[i] = priorities_[i];
      spread(candidates, bids, [&](int from, int row) { best[row] = std::max(best[row], bids[from]); });
      wide_.share(best);
      for (const int i : candidates)
        links_.of(i, [&](int j, double /*weight*/) { bids[i] = best[j] > bids[i] ? 0 : bids[i]; });
      for (const int i : candidates) bids[i] = best[i] > bids[i] ? 0 : bids[i];
      spread(candidates, bids, [&](int from, int row) { root_of_[row] = from; });
      std::ranges::fill(bids, 0);
      std::ranges::fill(best, 0);
    }
  }

  /// Calls visit(bidder, row) for each row with a bid, on any rank, and each of this rank's rows that it
  /// wants.
  template <class Visit>
  void spread(std::span<const int> candidates, std::vector<std::uint64_t>& bids, const Visit& visit) const {
    wide_.share(bids);
    const auto bid_by = [&](int i) {
      if (bids[i] == 0) return;
      if (i < level_.size()) visit(i, i);
      links_.of(i, [&](int j, double /*weight*/) {
        if (j < level_.size()) visit(i, j);
      });
    };
    for (const int i : candidates) bid_by(i);
    for (Index ghost = level_.size(); ghost < wide_.size(); ++ghost) bid_by(static_cast<int>(ghost));
  }

  const WideLevel& wide_;
  const StrongLinks& links_;
  const Level& level_;
  std::vector<int> root_of_;  // These index the rows of the wide level.
  std::vector<std::uint64_t> priorities_;
};

/// The interpolation to all rows of a wide level, from this rank's aggregates and some ghosts.
struct Transfer {
  Csr matrix;
  LocalNumbers columns;
};

/// Returns the aggregates' indicator functions after a damped Jacobi step on the strong links. Rows are
/// non-negative and sum to one, so that constants, masses and bounds carry over between the levels.
Transfer interpolation(const WideLevel& wide, const StrongLinks& links, const Aggregation& aggregation) {
  constexpr double damping = 0.75;
  const Communicator& ranks = wide.level.ranks();
  const Index size = wide.level.size();
  const Index count = std::ssize(aggregation.roots);
  const std::int64_t first = tally(ranks, count).before;
  LocalNumbers near(ranks, count, aggregation.of_rows());
  const std::vector<int>& of_row = near.local;
  Csr own = assemble_rows(size, count + near.halo.ghosts(), [&](Index i, RowAccumulator& row) {
    double total = 0;
    links.of(i, [&](int /*j*/, double weight) { total += weight; });
    row.add(of_row[i], total > 0 ? 1 - damping : 1);
    links.of(i, [&](int j, double weight) { row.add(of_row[j], damping * weight / total); });
  });
  if (ranks.size() == 1) return {std::move(own), std::move(near)};

  const StoredRows ghosts = fetched_rows(wide.numbers.halo, size, [&](Index i, const auto& visit) {
    for_each_entry(own.view(), i, [&](int j, double share) {
      visit(j < count ? first + j : near.ghost_rows[j - count], share);
    });
  });
  std::vector<std::int64_t> numbers = near.ghost_rows;
  numbers.insert(numbers.end(), ghosts.columns.begin(), ghosts.columns.end());
  LocalNumbers far(ranks, count, numbers);
  Csr all(wide.size(), count + far.halo.ghosts(), own.entries() + std::ssize(ghosts.columns));
  all.starts.head(size) = own.starts.head(size);
  for (Index ghost = 0; size + ghost <= wide.size(); ++ghost)
    all.starts[size + ghost] = static_cast<int>(own.entries() + ghosts.starts[ghost]);
  const auto renumbered = [&](int j) { return j < count ? j : far.local[j - count]; };
  std::copy(far.local.begin() + near.halo.ghosts(), far.local.end(),
            std::ranges::transform(own.columns, all.columns.data(), renumbered).out);
  std::ranges::copy(ghosts.values, std::ranges::copy(own.values, all.values.data()).out);
  return {std::move(all), std::move(far)};
}

/// The multigrid cycle splits H into a diagonal D and −N. This is N.
double remainder(const WideLevel& fine, Index i, int j, double value) {
  return j == i ? fine.jacobi_diagonal[i] - fine.kinetic_diagonal[i] : -value;
}

/// The coarse level. Each rank adds what its own fine rows give to any coarse row, and the owners sum that.
class GalerkinProduct {
 public:
  /// The kinetic part is projected, PᵀLP, and the potential is averaged as the mass is lumped, so that adding
  /// a constant to H adds it to every level. The interpolation becomes P, which acts on √m Φ.
  GalerkinProduct(const WideLevel& fine, Transfer& transfer, Index size, const RunContext& run)
      : fine_(fine), coarse_(transfer.columns), shares_(transposed(transfer.matrix)), size_(size) {
    Csr& p = transfer.matrix;
    const Vector potential = lump();
    const Vector wide_root_mass = coarse_.with_ghosts(root_mass);
    for_each_tile(p.rows(), 4, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        for (int entry = p.starts[i]; entry < p.starts[i + 1]; ++entry)
          p.values[entry] *= fine.root_mass[i] / wide_root_mass[p.columns[entry]];
      }
    });
    const auto for_each_restricted = [&](Index i, const auto& visit) {
      const double scale = 1 / wide_root_mass[i];
      for_each_share(i, [&](int j, double share) { visit(j, share * fine.root_mass[j] * scale); });
    };

    // L = D − N, so PᵀLP = (PᵀD − PᵀN)P, and the cycle needs PᵀN anyway.
    fail_together(fine.level.ranks(), [&] {
      run.check();
      restriction = assemble_rows(p.cols, fine.size(), [&](Index i, RowAccumulator& row) {
        for_each_restricted(i, [&](int inner, double share) {
          fine.for_each_entry(
              inner, [&](int j, double value) { row.add(j, share * remainder(fine, inner, j, value)); });
        });
      });
      run.check();
      matrix = assemble_rows(p.cols, p.cols, [&](Index i, RowAccumulator& row) {
        const auto add_prolonged = [&](int inner, double value) {
          for_each_entry(p.view(), inner, [&](int j, double share) { row.add(j, value * share); });
        };
        if (i < size) row.add(static_cast<int>(i), potential[i]);
        for_each_restricted(i,
                            [&](int j, double share) { add_prolonged(j, share * fine.jacobi_diagonal[j]); });
        for_each_entry(restriction.view(), i, [&](int j, double value) { add_prolonged(j, -value); });
      });
    });
    restriction_border = sum_at_owners(restriction, size, coarse_, fine.level.size(), fine.numbers);
    border = sum_at_owners(matrix, size, coarse_, size, coarse_);
  }

  Vector root_mass;
  Csr restriction, matrix;  // These are PᵀN and H.
  Border restriction_border, border;

 private:
  template <class Visit>
  void for_each_share(Index i, const Visit& visit) const {
    for_each_entry(shares_.view(), i, [&](int j, double share) {
      if (j < fine_.level.size()) visit(j, share);
    });
  }

  /// Sets the masses, and returns the mean potential.
  Vector lump() {
    Matrix sums = Matrix::Zero(shares_.rows(), 2);
    for_each_tile(sums.rows(), 16, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        for_each_share(i, [&](int j, double share) {
          const double part = share * fine_.root_mass[j] * fine_.root_mass[j];
          sums.row(i) += Eigen::RowVector2d(part, part * fine_.potential[j]);
        });
      }
    });
    sum_at_owners(sums, size_, coarse_);
    root_mass = sums.col(0).cwiseSqrt();
    return sums.col(1).cwiseQuotient(sums.col(0));
  }

  const WideLevel& fine_;
  const LocalNumbers& coarse_;
  Csr shares_;  // This is the interpolation, transposed.
  Index size_;
};

}  // namespace

std::optional<Level> coarsen(Level& fine, double theta, const RunContext& run) {
  const Communicator& ranks = fine.ranks();
  fail_together(ranks, [&] { run.check(); });
  const WideLevel wide(fine);
  const StrongLinks links(wide, theta);
  Aggregation aggregation(wide, links);
  const Index size = std::ssize(aggregation.roots);
  if (tally(ranks, 2 * size).all > fine.all_rows) return {};
  Transfer transfer = interpolation(wide, links, aggregation);
  GalerkinProduct product(wide, transfer, size, run);
  const Index fine_entries = fine.matrix.entries() + fine.border.couplings.entries();
  if (tally(ranks, product.matrix.entries() + product.border.couplings.entries() - 2 * fine_entries).all > 0)
    return {};

  Level::Cycle& cycle = fine.cycle;
  cycle.remainder = {fine.matrix,
                     [&](Index i, int j, double value) { return remainder(wide, i, j, value) / fine.unit; }};
  cycle.border_remainder = {fine.border, -1 / fine.unit};
  cycle.border_restriction = {product.restriction_border, 1 / fine.unit};
  cycle.restriction = {product.restriction, 1 / fine.unit};
  transfer.matrix.starts.conservativeResize(fine.size() + 1);
  Border to_ghosts = take_border(transfer.matrix, size, transfer.columns);
  fine.set_prolongation(std::move(transfer.matrix), std::move(to_ghosts));

  Level coarse(std::move(product.matrix), std::move(product.root_mass), std::move(product.border));
  coarse.unit = fine.unit;
  coarse.is_chunked = fine.is_chunked;
  for (Index i = 0; fine.is_chunked && i < size; ++i)
    coarse.chunk_of_row.push_back(fine.chunk_of_row[aggregation.roots[i]]);
  fine.roots = std::move(aggregation.roots);
  return coarse;
}

}  // namespace madmm
