#include "problems/modes/patches.hpp"

#include <algorithm>
#include <numeric>

#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// Grows one patch after another, breadth first, each from the oldest free row on the rim of the earlier
/// ones. So consecutive patches form fronts, and the sparse product finds a row's neighbours in cache.
class PatchGrowth {
 public:
  PatchGrowth(SparseRows<double> matrix, const Vector& mass, double patch_mass)
      : patch_of_row(matrix.rows, -1), matrix_(matrix), mass_(mass), patch_mass_(patch_mass) {
    order.reserve(matrix.rows);
    for (int root = 0; root < matrix.rows; ++root) {
      rim_.assign(1, root);
      for (std::size_t next = 0; next < rim_.size(); ++next) {
        if (patch_of_row[rim_[next]] < 0) grow(rim_[next]);
      }
    }
  }

  std::vector<int> patch_of_row;
  std::vector<int> order;  // In which the rows were taken.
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
        if (patch_of_row[neighbour] < 0) return full ? rim_.push_back(neighbour) : take(neighbour);
        if (patch_of_row[neighbour] != count) earlier_patch = patch_of_row[neighbour];
      });
    }
    // A scrap that was enclosed by others joins one of them.
    if (earlier_patch >= 0 && 3 * fullness(std::ssize(order) - first, mass) < 1) {
      for (Index next = first; next < std::ssize(order); ++next) patch_of_row[order[next]] = earlier_patch;
    } else {
      ++count;
    }
  }

  SparseRows<double> matrix_;
  const Vector& mass_;
  double patch_mass_;
  std::vector<int> rim_;
};

}  // namespace

std::vector<int> order_in_patches(SparseRows<double> matrix, const Vector& mass, Index count,
                                  Patches& patches) {
  const PatchGrowth growth(matrix, mass, mass.sum() / (tuning::patches_per_mode * count));
  std::vector<int> starts(growth.count + 1);
  for (const int patch : growth.patch_of_row) ++starts[patch + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  patches.starts = {starts};
  std::vector<int> place(matrix.rows);
  for (const int row : growth.order) place[row] = starts[growth.patch_of_row[row]]++;
  return place;
}

void Patches::follow(const Hierarchy& levels) {
  const std::vector<int> finest = starts.front();
  const Index patches = std::ssize(finest) - 1;
  std::vector<int> patch_of_row(finest.back());
  for (int patch = 0; patch < patches; ++patch)
    std::fill(patch_of_row.begin() + finest[patch], patch_of_row.begin() + finest[patch + 1], patch);
  neighbours = assemble_rows(patches, patches, [&](Index patch, RowAccumulator& row) {
    for (Index i = finest[patch]; i < finest[patch + 1]; ++i) {
      for_each_entry(levels.front().matrix.view(), i, [&](int j, double /*value*/) {
        if (patch_of_row[j] != patch) row.add(patch_of_row[j], 1);
      });
    }
  });

  // An aggregate belongs to the patch of the row that founded it.
  for (std::size_t depth = 0; depth + 1 < levels.size(); ++depth) {
    const std::vector<int>& founders = levels[depth].founders;
    std::vector<int> coarse = starts.back();
    for (int& start : coarse)
      start = static_cast<int>(std::lower_bound(founders.begin(), founders.end(), start) - founders.begin());
    starts.push_back(std::move(coarse));
  }
}

}  // namespace madmm
