#include "problems/modes/patches.hpp"

#include <algorithm>
#include <numeric>

#include "base/lists.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// Grows one patch after another, breadth first, each from the oldest free row on the boundary of the earlier
/// ones. So consecutive patches form fronts, and the sparse product finds a row's neighbours in cache.
class PatchGrowth {
 public:
  PatchGrowth(SparseRows<double> matrix, const Vector& mass, double patch_mass, std::span<const int> chunks)
      : patch_of_row(matrix.rows, -1),
        matrix_(matrix),
        mass_(mass),
        patch_mass_(patch_mass),
        chunks_(chunks) {
    order.reserve(matrix.rows);
    for (const int root : chunks.empty() ? numbers_below(matrix.rows) : ordered_by(chunks)) {
      front_.assign(1, root);
      for (std::size_t next = 0; next < front_.size();) {
        if (const int row = front_[next++]; patch_of_row[row] < 0) grow(row);
      }
    }
  }

  std::vector<int> patch_of_row;
  std::vector<int> order;  // The rows were taken in this order.
  int count = 0;

 private:
  double fullness(Index rows, double mass) const {
    return std::max(std::min(mass / patch_mass_, 1.0 * rows / tuning::least_patch_rows),
                    1.0 * rows / tuning::most_patch_rows);
  }

  void grow(int seed) {
    const Index first = std::ssize(order);
    double mass = 0;
    bool full = false;
    const auto take = [&](int row) {
      patch_of_row[row] = count;
      order.push_back(row);
      full = fullness(std::ssize(order) - first, mass += mass_[row]) >= 1;
    };
    take(seed);
    int earlier_patch = -1;
    for (Index next = first; next < std::ssize(order); ++next) {
      for_each_entry(matrix_, order[next], [&](int neighbour, double /*value*/) {
        if (!chunks_.empty() && chunks_[neighbour] != chunks_[seed]) return;
        if (patch_of_row[neighbour] < 0) return full ? front_.push_back(neighbour) : take(neighbour);
        if (patch_of_row[neighbour] != count) earlier_patch = patch_of_row[neighbour];
      });
    }
    // A small patch that was enclosed by others joins one of them.
    if (earlier_patch >= 0 && 3 * fullness(std::ssize(order) - first, mass) < 1) {
      for (Index next = first; next < std::ssize(order); ++next) patch_of_row[order[next]] = earlier_patch;
    } else {
      ++count;
    }
  }

  SparseRows<double> matrix_;
  const Vector& mass_;
  double patch_mass_;
  std::span<const int> chunks_;
  std::vector<int> front_;
};

}  // namespace

std::vector<int> order_in_patches(SparseRows<double> matrix, const Vector& mass, double mass_per_mode,
                                  std::span<const int> chunk_of_row, Patches& patches) {
  constexpr double rounding = 1e-9;  // Rows of equal mass may fill a patch exactly.
  const PatchGrowth growth(matrix, mass, (1 - rounding) * mass_per_mode / tuning::patches_per_mode,
                           chunk_of_row);
  std::vector<int> starts(growth.count + 1);
  for (const int patch : growth.patch_of_row) ++starts[patch + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  patches.starts = {starts};
  std::vector<int> place(matrix.rows);
  for (const int row : growth.order) place[row] = starts[growth.patch_of_row[row]]++;
  return place;
}

void Patches::extend_to(const Hierarchy& levels) {
  const Level& finest = levels.front();
  const std::vector<int> own = starts.front();
  const Index patches = std::ssize(own) - 1;
  const Communicator& ranks = finest.ranks();
  firsts = first_rows(ranks, patches);
  std::vector<int> chunks(patches);
  for (Index patch = 0; finest.is_chunked && patch < patches; ++patch)
    chunks[patch] = finest.chunk_of_row[own[patch]];
  by_rank = places_by_chunk(chunks, ranks);
  const std::span<const int> numbers = of_rank(ranks.rank());

  Eigen::VectorXi patch_of_row(finest.size());
  starts.front().assign(by_rank.size() + 1, 0);
  for (Index patch = 0; patch < patches; ++patch) {
    patch_of_row.segment(own[patch], own[patch + 1] - own[patch]).setConstant(numbers[patch]);
    starts.front()[numbers[patch] + 1] = own[patch + 1] - own[patch];
  }
  std::partial_sum(starts.front().begin(), starts.front().end(), starts.front().begin());
  const Eigen::VectorXi patch_of_ghost = finest.border.halo.fetched(patch_of_row);
  const auto touched = [&](Index patch, RowAccumulator& row) {
    for (Index i = own[patch]; i < own[patch + 1]; ++i) {
      for_each_entry(finest.matrix.view(), i, [&](int j, double /*value*/) {
        if (patch_of_row[j] != numbers[patch]) row.add(patch_of_row[j], 1);
      });
      finest.border.for_each_coupling(
          i, [&](int ghost, double /*value*/) { row.add(patch_of_ghost[ghost], 1); });
    }
  };
  neighbours = gathered_rows(concatenated(ranks, assemble_rows(patches, firsts.back(), touched)),
                             inverse_permutation(by_rank));
  if (finest.is_chunked) neighbours = transposed(neighbours);  // This sorts them, wherever the ghosts were.

  // An aggregate belongs to the patch of its root row. The start of a patch on a gathered level is the sum of
  // its starts on all ranks.
  for (std::size_t depth = 0; depth + 1 < levels.size(); ++depth) {
    const Level& level = levels[depth];
    std::vector<double> rows_before;
    rows_before.reserve(starts.back().size());
    for (const int start : starts.back())
      rows_before.push_back(
          static_cast<double>(std::ranges::lower_bound(level.roots, start) - level.roots.begin()));
    if (!level.gathered_firsts.empty()) level.ranks().sum(rows_before);
    starts.emplace_back(rows_before.begin(), rows_before.end());
  }
}

}  // namespace madmm
