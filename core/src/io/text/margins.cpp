#include <algorithm>
#include <set>

#include "io/text/frame.hpp"

namespace madmm::io {
namespace {

/// Numbers after an empty corner are labels, unless the whole diagonal is empty and they cannot be.
Margins margins_at_empty_corner(const Table& table, const std::vector<Cell>& first) {
  const std::vector<Cell> second = table.cells(1);
  if (second.size() < 2 || !second[1].empty() || second.size() != first.size()) return {1, 1};
  std::set<std::int64_t> numbers;
  for (std::size_t column = 1; column < first.size(); ++column) {
    const std::optional<std::int64_t> number = to_integer(first[column].view);
    if (!number || !numbers.insert(*number).second) return {};
  }
  return {1, 1, *numbers.rbegin() - *numbers.begin() >= std::ssize(numbers)};
}

Margins margins_by_text(const Table& table) {
  const std::vector<Cell> first = table.cells(0);
  if (table.rows() == 1) return {};
  const std::vector<Cell> second = table.cells(1);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const auto is_label = [](const Cell& cell) { return cell.is_text(); };
  const auto labels_above = std::count_if(first.begin() + 1, first.end(), is_label);
  Index labels_left = 0;
  const Index sampled = std::min<Index>(table.rows() - 1, 16);
  for (Index row = 1; row <= sampled; ++row) labels_left += is_label(table.cells(row)[0]) ? 1 : 0;

  // One word among numbers is a fault to be named, and no label.
  const bool same_ends = last[0].view == first.back().view;
  const bool left = 2 * labels_left > sampled ||
                    (labels_left > 0 && (!first[0].view.empty() ? is_label(first[0]) : same_ends));
  if (2 * labels_above >= std::ssize(first) - 1 && labels_above > 0) {
    const bool corner = first[0].empty() || std::max(second.size(), last.size()) > first.size() ||
                        (std::ssize(first) == table.rows() && second[0].view == first[1].view);
    return {1, left || corner ? 1 : 0};
  }
  if (first[0].empty()) return left ? Margins{1, 1} : margins_at_empty_corner(table, first);
  if (is_label(first[0]) && (!left || (first.size() > 1 && same_ends && second[0].view == first[1].view)))
    return {1, 1};
  // The rows may be numbered, under a header without its corner.
  if (same_ends && first[0].view == second[0].view && std::ssize(first) == table.rows() - 1) return {1, 1};
  return {0, left ? 1 : 0};
}

/// Finds margins of numbers alone, as pandas writes without its header or its index. They show by the table
/// being one row or one column over a square, whose diagonal is then zero.
Margins margins_by_size(const Table& table) {
  const std::vector<Cell> first = table.cells(0);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const Index width = std::ssize(first);
  if (table.rows() < 3 || first.size() != last.size()) return {};
  const auto is_zero = [](const Cell& cell) {
    return cell.is_unknown() || to_local_number(cell.view, '.') == 0 || to_local_number(cell.view, ',') == 0;
  };
  if (!is_zero(last.back())) return {};
  const auto is_whole = [](const Cell& cell) { return to_integer(cell.view).has_value(); };
  if (table.rows() == width + 1 && std::ranges::all_of(first, is_whole) && is_zero(table.cells(1)[0]))
    return {1, 0};
  if (table.rows() + 1 == width && is_whole(first[0]) && is_whole(last[0]) && is_zero(first[1]))
    return {0, 1};
  return {};
}

}  // namespace

Margins find_margins(const Table& table, std::optional<bool> header) {
  Margins margins = margins_by_size(table);
  if (margins.top == 0 && margins.left == 0) margins = margins_by_text(table);
  if (!header || table.rows() == 1) return margins;
  if (*header == (margins.top == 1)) return {margins.top, margins.left};
  const Index top = *header ? 1 : 0;
  const bool longer = std::ssize(table.cells(table.rows() - 1)) == table.rows() - top + 1;
  return {top, longer || holds_text(table, top, 0) ? 1 : 0};
}

}  // namespace madmm::io
