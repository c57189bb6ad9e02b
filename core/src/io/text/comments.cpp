#include "io/text/comments.hpp"

#include <algorithm>
#include <unordered_set>

#include "io/text/cell.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

std::vector<Cell> cells_of_line(std::string_view line, char delimiter) {
  std::vector<Cell> cells;
  split_cells(line, delimiter, cells);
  return cells;
}

/// Adds the cells after the first of a line that begin like a comment.
void add_marked_names(std::string_view line, char delimiter, std::unordered_set<std::string_view>& names) {
  if (line.find('#', 1) == line.npos && line.find('%', 1) == line.npos && line.find("//", 1) == line.npos)
    return;
  const std::vector<Cell> cells = cells_of_line(line, delimiter);
  for (std::size_t i = 1; i < cells.size(); ++i) {
    if (could_be_row(cells[i].view)) names.insert(cells[i].view);
  }
}

}  // namespace

bool could_be_row(std::string_view comment) {
  comment = trim(comment);
  const std::size_t mark = comment.starts_with("//")                              ? 2
                           : comment.starts_with('#') || comment.starts_with('%') ? 1
                                                                                  : 0;
  return mark > 0 && comment.size() > mark &&
         std::string_view(" \t#%/,;|!-=*").find(comment[mark]) == comment.npos;
}

void rescue_rows(TableLines& lines, char delimiter) {
  std::vector<std::string_view> suspects;
  std::ranges::copy_if(lines.comments, std::back_inserter(suspects), could_be_row);
  if (suspects.empty()) return;
  const bool alone = lines.rows.size() <= 1 && suspects.size() >= 2 &&
                     (lines.rows.empty() || lines.rows[0].data() < suspects[0].data());
  const std::vector<Cell> model =
      cells_of_line(alone || lines.rows.empty() ? suspects.back() : lines.rows.back(), delimiter);
  const auto fits = [&](const std::vector<Cell>& cells) {
    return cells.size() == model.size() && cells.size() > 1;
  };

  std::unordered_set<std::string_view> names;
  for (const std::string_view row : lines.rows) add_marked_names(row, delimiter, names);
  for (const std::string_view suspect : suspects) {
    if (fits(cells_of_line(suspect, delimiter))) add_marked_names(suspect, delimiter, names);
  }
  const std::size_t plain_rows = lines.rows.size();
  std::erase_if(lines.comments, [&](std::string_view line) {
    if (!could_be_row(line)) return false;
    const std::vector<Cell> cells = cells_of_line(line, delimiter);
    const bool is_row = names.contains(cells[0].view) || (alone && fits(cells));
    if (is_row) lines.rows.push_back(line);
    // Among rows that begin with numbers it is one that was commented out.
    const bool like_a_row = fits(cells) ? cells.back().is_text() == model.back().is_text()
                                        : cells.size() > 2 && !cells[1].is_text() && !cells.back().is_text();
    if (!is_row && like_a_row && model[0].is_text()) lines.doubtful.push_back(line);
    return is_row;
  });
  if (lines.rows.size() > plain_rows)
    std::ranges::sort(lines.rows, {}, [](std::string_view row) { return row.data(); });
}

}  // namespace madmm::io
