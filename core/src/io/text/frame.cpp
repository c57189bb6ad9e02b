#include "io/text/frame.hpp"

#include <algorithm>
#include <array>

#include "io/text/dialect.hpp"

namespace madmm::io {
namespace {

bool is_plain_integer(const Cell& cell) { return to_integer(cell.view).has_value(); }

/// Tells an empty corner as pandas writes it, and as it reads it back.
bool is_empty_corner(const Cell& cell) { return cell.empty() || cell.key() == "unnamed:_0"; }

bool heads_labels(const Cell& corner) {
  return is_empty_corner(corner) ||
         find_column({corner}, {"id", "index", "label", "name", "point", "sample", "vertex", "node"});
}

/// Tells a number gone wrong, such as #DIV/0! or 1O.5, which is text too.
bool is_malformed_number(const Cell& cell) {
  return cell.view.starts_with('#') ||
         cell.view.find_first_of("0123456789") <= (cell.view.starts_with('-') ? 1U : 0U);
}

class FrameFinder {
 public:
  FrameFinder(const Table& table, const Reading& reading, const Expectation& expected)
      : table_(table), given_(reading.header), chosen_(!reading.columns.empty()), expected_(expected) {}

  Frame find() && {
    take_counts();
    take_remark();
    first_ = table_.cells(frame_.top);
    const bool has_body = frame_.top + 1 < table_.rows();
    const std::size_t below = has_body ? table_.cells(frame_.top + 1).size() : first_.size();
    lacks_corner_ = below == first_.size() + 1;  // R saves a table so.
    // A line of counts is what --header yes means, unless names follow it.
    const bool header = given_ && frame_.counts.empty() ? *given_ : is_header();
    if (header) {
      say(concat("line ", line_of(first_[0]), " is a header"));
      frame_.header = first_;
      if (lacks_corner_) frame_.header.insert(frame_.header.begin(), Cell{first_[0].view.substr(0, 0)});
      ++frame_.top;
    }
    frame_.width = header ? frame_.header.size() : first_.size();
    if (!header && given_ != false) take_commented_header();
    if (frame_.header.empty()) say("it has no header");
    if (frame_.top < table_.rows()) find_labels();
    return std::move(frame_);
  }

 private:
  Index line_of(const Cell& cell) const { return table_.file().line_of(cell.view); }
  void say(const std::string& clause) { frame_.above += (frame_.above.empty() ? "" : "; ") + clause; }
  bool is_heading(const Cell& cell) const {
    return std::count(expected_.headings.begin(), expected_.headings.end(), cell.key()) > 0;
  }

  /// A tentative reading takes the row for data.
  bool ask(std::string_view doubt) const {
    if (expected_.tentative) return false;
    table_.fail(frame_.top, "this row could be ", doubt,
                ". Say --header yes to pass over it, or --header no to keep it");
  }

  // These find the lines of counts: "points", "nodes edges" or "rows columns entries".

  void take_counts() {
    constexpr Index most_lines = 2;  // The nodes may be on one, and the edges on the next.
    while (given_ != false && frame_.top < std::min(most_lines, table_.rows() - 1)) {
      const std::vector<Cell> cells = table_.cells(frame_.top);
      if (cells.size() > 3 || !std::all_of(cells.begin(), cells.end(), is_plain_integer)) return;
      std::vector<std::int64_t> counts(cells.size());
      std::transform(cells.begin(), cells.end(), counts.begin(),
                     [](const Cell& c) { return *to_integer(c.view); });
      if (!are_counts(counts)) return;
      say(concat("line ", line_of(cells[0]), " holds counts"));
      frame_.counts.insert(frame_.counts.end(), counts.begin(), counts.end());
      ++frame_.top;
    }
  }

  /// In an .xyz file, a line of any text stands between the count and the points.
  void take_remark() {
    const Index following = table_.rows() - frame_.top - 1;
    if (expected_.pairs || frame_.counts.size() != 1 || frame_.counts[0] != following || following == 0)
      return;
    const std::vector<Cell> cells = table_.cells(frame_.top);
    const bool fits = cells.size() == table_.cells(frame_.top + 1).size();
    const auto is_named = [&](const Cell& cell) { return is_heading(cell); };
    if (fits && (!cells.back().is_text() || std::ranges::any_of(cells, is_named))) return;
    say(concat("line ", line_of(cells[0]), " is a remark"));
    ++frame_.top;
  }

  bool are_counts(std::span<const std::int64_t> counts) const {
    const Index following = table_.rows() - frame_.top - 1;
    const std::size_t width = table_.cells(table_.rows() - 1).size();
    if (counts.size() == 1 && width > 1) return true;  // Its reader checks the number.
    if (!expected_.pairs) {
      // The line may be "rows columns", as word vectors have it, or the count of a single column.
      const bool sizes = counts.size() == 2 && width > 2 && counts[0] == following;
      return sizes || (counts.size() == 1 && counts[0] == following && expected_.records == following);
    }
    if (counts.back() != following || (counts.size() == 3 && counts[0] != counts[1])) return false;
    if (counts.size() != width || table_.cells(frame_.top + 1).size() != width) {
      return counts.size() != table_.cells(frame_.top + 1).size();
    }
    // It has the look of an edge. Does its first number count the nodes?
    std::int64_t highest = 0;
    std::vector<Cell> cells;
    for (Index row = frame_.top + 1; row < table_.rows(); ++row) {
      table_.split(row, cells);
      for (std::size_t end = 0; end < std::min<std::size_t>(2, cells.size()); ++end) {
        if (cells[end].is_text()) return true;
        highest = std::max(highest, to_local_whole(cells[end].view, table_.mark()).value_or(0));
      }
    }
    if (highest > counts[0] || following < 3) return false;
    if (counts.size() == 3 || std::max(counts[0], counts[1]) > highest + 1 || given_) return true;
    // Either number could be a node too, as in the last edge of a ring or a path. Those go on from it.
    const std::vector<Cell> next = table_.cells(frame_.top + 1);
    if (to_integer(next[0].view) == counts[1] || to_integer(next[1].view) == counts[0]) return false;
    return ask("an edge, or the counts of the nodes and edges");
  }

  // These find the header.

  bool is_header() {
    if (frame_.top + 1 == table_.rows())
      return std::ranges::all_of(first_, &Cell::is_text) && std::ranges::count_if(first_, [&](const Cell& c) {
                                                              return is_heading(c);
                                                            }) >= std::min<Index>(2, std::ssize(first_));
    if (has_known_headings()) return true;
    const auto is_name = [](const Cell& cell) { return cell.is_text() || cell.quoted; };
    if (lacks_corner_) return std::all_of(first_.begin(), first_.end(), is_name) || counts_up(first_);
    if (first_.size() > 1 && is_empty_corner(first_[0]) &&
        (!first_[0].empty() || has_headings_beside_corner()))
      return true;

    std::vector<Cell> texts;    // These stand above numbers.
    std::vector<Cell> numbers;  // So do these.
    const std::vector<bool> text_below = text_columns();
    for (std::size_t column = 0; column < first_.size(); ++column) {
      const Cell& cell = first_[column];
      if (text_below[column] || cell.is_unknown() || is_attributes(cell)) continue;
      (cell.is_text() ? texts : numbers).push_back(cell);
    }
    const bool whole = std::all_of(numbers.begin(), numbers.end(), is_plain_integer);
    if (!expected_.pairs && heads_labels(first_[0]) && first_[0].is_text() && whole) return true;
    if (texts.empty()) return whole && is_numbered_header(numbers, text_below);
    if (!whole || (texts.size() <= numbers.size() && !(numbers.size() > 1 && counts_up(numbers))))
      return false;
    return texts.size() > 1 || !is_slip(texts[0]);
  }

  /// Letters such as a and b name nodes just as well, and then they recur.
  bool has_known_headings() const {
    int words = 0;
    int letters = 0;
    for (const Cell& cell : first_) {
      if (is_heading(cell)) ++(cell.view.size() > 2 || cell.key() == "to" ? words : letters);
    }
    if (words >= 2 || (words == 1 && words + letters == std::ssize(first_))) return true;
    const auto is_lone = [&](const Cell& cell) {
      return cell.empty() || (cell.is_text() && !is_attributes(cell) &&
                              !(is_heading(cell) && recurs(table_, frame_.top, cell)));
    };
    return words + letters >= 2 && std::all_of(first_.begin(), first_.end(), is_lone);
  }

  /// After an empty corner, fractions are a record whose first value is missing, unless labels stand below.
  bool has_headings_beside_corner() const {
    const auto is_name = [](const Cell& cell) { return cell.is_text() || is_plain_integer(cell); };
    return std::all_of(first_.begin() + 1, first_.end(), is_name) || holds_text(table_, frame_.top + 1, 0) ||
           numbers_its_rows(table_, frame_.top + 1);
  }

  /// Says whether the only text above numbers is a value gone wrong, which its reader will name.
  bool is_slip(const Cell& text) const {
    if (is_heading(text)) return false;
    if (is_malformed_number(text)) return true;
    const auto is_node = [&](const Cell& cell) {
      return !is_heading(cell) && recurs(table_, frame_.top, cell);
    };
    return expected_.pairs && first_.size() > 2 && (is_node(first_[0]) || is_node(first_[1]));
  }

  std::vector<bool> text_columns() const {
    std::vector<int> balance(first_.size());
    for_sampled_rows(table_, frame_.top + 1, 16, [&](const std::vector<Cell>& cells) {
      for (std::size_t column = 0; column < std::min(cells.size(), balance.size()); ++column)
        balance[column] += vote_for_text(cells[column]);
    });
    std::vector<bool> texts(first_.size());
    std::transform(balance.begin(), balance.end(), texts.begin(), [](int more) { return more > 0; });
    return texts;
  }

  /// pandas heads columns without names by 0, 1, 2, …. What gives them away is the size that the table must
  /// have, or that no other number is written like them.
  bool is_numbered_header(std::span<const Cell> numbers, const std::vector<bool>& text_below) {
    const bool all = counts_up(first_);
    if (!all && !(text_below[0] && numbers.size() > 1 && counts_up(numbers))) return false;
    if (all && text_below[0]) return true;
    const Index following = table_.rows() - frame_.top - 1;
    const Index values = std::ssize(numbers);
    if (expected_.records) return expected_.records == following;
    if (expected_.square && (following == values || following + 1 == values)) return following == values;

    const Spelling spelling = spelling_from(expected_.pairs ? 2 : first_.size() - numbers.size());
    const bool from_zero = numbers[0].view == "0";
    if (spelling.plain == 0 && spelling.marked >= 4) {
      if (expected_.pairs) return from_zero && table_.delimiter() != blanks;
      if (spelling.marked_whole > 0 || numbers[0].quoted || values >= (from_zero ? 3 : 4)) return true;
      if (values > 1 && from_zero && table_.delimiter() != blanks) return ask("a header of numbers, or data");
      if (values > 1) doubt_numbered_row(true);
    } else if (from_zero && !expected_.pairs) {
      if (values >= 3) doubt_numbered_row(true);
    } else if (from_zero && all && values > 1 && table_.delimiter() != blanks) {
      doubt_numbered_row(values > 2 || !goes_on_from_first_pair());
    }
    return false;
  }

  /// Most lists that begin with the pair 0, 1 are in some order, and have one of these in their next row.
  bool goes_on_from_first_pair() const {
    const auto is_shared = [](const Cell& cell) { return cell.view == "0" || cell.view == "1"; };
    return std::ranges::any_of(table_.cells(frame_.top + 1), is_shared);
  }

  void doubt_numbered_row(bool warn) {
    const std::string row =
        concat("the row ", first_[0].view, ", ", first_[1].view, first_.size() > 2 ? ", …" : "");
    say(row + " is data");
    if (!warn) return;
    frame_.warnings.push_back(concat(table_.file().place_of(first_[0].view), ": ", row,
                                     " was taken for data. If it numbers the columns, add --header yes."));
  }

  struct Spelling {
    Index plain = 0;         // So many are written like 2.
    Index marked = 0;        // So many are like 2.5 or 2.0.
    Index marked_whole = 0;  // So many are like 2.0.
  };

  Spelling spelling_from(std::size_t left) const {
    Spelling spelling;
    for_sampled_rows(table_, frame_.top + 1, 64, [&](const std::vector<Cell>& cells) {
      for (std::size_t column = left; column < cells.size(); ++column) {
        const Cell& cell = cells[column];
        if (cell.is_unknown() || cell.is_text()) continue;
        ++(is_plain_integer(cell) ? spelling.plain : spelling.marked);
        spelling.marked_whole += cell.view.ends_with(".0") || cell.view.ends_with(",0") ? 1 : 0;
      }
    });
    return spelling;
  }

  /// NumPy, CloudCompare and SNAP write the header as a comment. Only known names tell it from a remark.
  void take_commented_header() {
    const std::string_view comment = table_.comment_above();
    if (comment.empty() || frame_.top > 0) return;
    std::vector<Cell> cells;
    for (const char delimiter : {table_.delimiter(), ',', blanks}) {
      split_cells(comment, delimiter, cells);
      const auto known =
          std::count_if(cells.begin(), cells.end(), [&](const Cell& c) { return is_heading(c); });
      if (cells.size() != frame_.width || known < std::min<Index>(2, std::ssize(cells))) continue;
      say(concat("the comment on line ", line_of(cells[0]), " is a header"));
      frame_.header = cells;
      frame_.commented = true;
      return;
    }
  }

  // These judge the first column.

  /// Says whether the first column counts the rows before two names, as R and pandas write it without a
  /// heading. A path or a tree counts up there too, but then its numbers recur in the next column.
  bool numbers_pairs() {
    const Index rows = table_.rows() - frame_.top;
    if (rows < 2 || (!frame_.header.empty() && is_heading(frame_.header[0])) ||
        !numbers_its_rows(table_, frame_.top))
      return false;
    if (holds_text(table_, frame_.top, 1))
      return holds_text(table_, frame_.top, 2) && !is_attributes(first_.back());
    std::array<std::int64_t, 2> highest{};
    bool whole = true;
    const auto names_parent = [](const std::vector<Cell>& cells) {
      return cells.size() > 1 && to_integer(cells[1].view) < to_integer(cells[0].view);
    };
    bool is_tree = frame_.header.empty() && names_parent(table_.cells(frame_.top));
    for_sampled_rows(table_, frame_.top, 1000, [&](const std::vector<Cell>& cells) {
      is_tree = is_tree && names_parent(cells);
      for (const std::size_t end : {0, 1}) {
        const std::optional<std::int64_t> node =
            end + 1 < cells.size() ? to_integer(cells[end + 1].view) : std::nullopt;
        whole &= node.has_value();
        highest[end] = std::max(highest[end], node.value_or(0));
      }
    });
    const auto [low, high] = std::ranges::minmax(highest);
    if (!whole || is_tree || low < 4 || low < high / 2 || high + 2 > rows) return false;
    if (!chosen_) warn_of_row_numbers(true);
    return true;
  }

  void warn_of_row_numbers(bool labels) {
    frame_.warnings.push_back(concat(table_.file().name(), ": column 1 counts the rows, and was taken for ",
                                     labels ? "their labels" : "data",
                                     ". If that is wrong, name the columns to use with --columns."));
  }

  void find_labels() {
    if (frame_.width == 1) return;
    const bool headed = !frame_.header.empty();
    const bool text = holds_text(table_, frame_.top, 0);
    frame_.indexed = headed && is_empty_corner(frame_.header[0]);
    if (expected_.pairs) {
      frame_.labelled = frame_.width > 2 && (frame_.indexed || numbers_pairs());
      return;
    }
    frame_.labelled = text || (headed && heads_labels(frame_.header[0]));
    constexpr Index least_rows = 5;  // Fewer may count up by chance.
    if (frame_.labelled || expected_.tentative ||
        static_cast<Index>(frame_.width) <= expected_.least_columns ||
        (headed && is_heading(frame_.header[0])) || table_.rows() - frame_.top < least_rows ||
        !numbers_its_rows(table_, frame_.top)) {
      return;
    }
    if (expected_.square && table_.rows() - frame_.top == static_cast<Index>(frame_.width)) return;
    const Spelling spelling = spelling_from(1);
    frame_.labelled =
        expected_.square || spelling.marked > spelling.plain || (expected_.records && frame_.width == 2);
    if (chosen_ || (frame_.labelled && (expected_.records || expected_.square))) return;
    warn_of_row_numbers(frame_.labelled);
  }

  const Table& table_;
  std::optional<bool> given_;
  bool chosen_;
  const Expectation& expected_;
  Frame frame_;
  std::vector<Cell> first_;  // This is the first row after the counts.
  bool lacks_corner_ = false;
};

}  // namespace

Frame find_frame(const Table& table, const Reading& reading, const Expectation& expected) {
  return FrameFinder(table, reading, expected).find();
}

}  // namespace madmm::io
