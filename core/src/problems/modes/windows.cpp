#include "problems/modes/windows.hpp"

#include <algorithm>

#include "base/lists.hpp"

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

bool Windows::are_sound(Index count, Index width, Index patches, std::span<const int> owners) {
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

}  // namespace madmm
