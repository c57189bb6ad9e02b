#include "io/landmarks/landmarks.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "base/lists.hpp"
#include "base/ring_pairs.hpp"
#include "geometry/disjoint_sets.hpp"
#include "io/landmarks/point_lists.hpp"
#include "io/meshes/mesh_file.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {
namespace {

constexpr std::array<std::string_view, 4> pair_columns{"shape_a", "vertex_a", "shape_b", "vertex_b"};

std::set<std::pair<Index, Index>> linked_columns(const VertexGrid& grid) {
  constexpr Index most_with_all_pairs = 32;
  std::set<std::pair<Index, Index>> pairs = ring_pairs(grid.cols());
  if (grid.cols() <= most_with_all_pairs) {
    for (Index b = 0; b < grid.cols(); ++b) {
      for (Index a = 0; a < b; ++a) pairs.emplace(a, b);
    }
  }
  // Empty cells may cut the ring where the landmarks themselves do hold the shapes together.
  DisjointSets groups(grid.cols());
  for (const auto& [a, b] : pairs) {
    if ((grid.col(a).min(grid.col(b)) >= 0).any()) groups.join(a, b);
  }
  for (Index row = 0; row < grid.rows(); ++row) {
    for (Index column = 0, before = -1; column < grid.cols(); ++column) {
      if (grid(row, column) < 0) continue;
      if (before >= 0 && groups.join(before, column)) pairs.emplace(before, column);
      before = column;
    }
  }
  return pairs;
}

/// Says whether a column that no shape heads holds the names of the landmarks, or remarks.
bool describes_landmarks(const Records& records, std::size_t column) {
  const Table& table = records.table();
  const Cell& heading = records.header()[column];
  constexpr std::array<std::string_view, 5> words{"", "landmark", "label", "name", "id"};
  if (std::find(words.begin(), words.end(), heading.key()) != words.end()) return true;
  std::vector<Cell> cells;
  for (Index row = records.row_of(0); row < table.rows(); ++row) {
    table.split(row, cells);
    if (column < cells.size() && !cells[column].is_unknown() && !cells[column].is_text()) return false;
  }
  return true;
}

}  // namespace

void for_each_linked_pair(const VertexGrid& grid, const std::function<void(Index, Index, Index)>& use) {
  for (const auto& [a, b] : linked_columns(grid)) {
    for (Index row = 0; row < grid.rows(); ++row) {
      if (grid(row, a) >= 0 && grid(row, b) >= 0) use(row, a, b);
    }
  }
}

ShapeNames::ShapeNames(const Table& table, std::span<const std::string> names)
    : table_(table), first_(names.front()) {
  for (const std::string& name : names) {
    const auto [entry, is_new] = in_any_case_.emplace(lower_case(name), std::ssize(shapes_));
    if (!is_new) entry->second.reset();
    shapes_.emplace(name, std::ssize(shapes_));
  }
}

std::optional<Index> ShapeNames::find(const Cell& cell) const {
  std::string name = cell.text();
  if (!shapes_.contains(name) && is_mesh_format(name)) name = stem_of(name);
  if (const auto exact = shapes_.find(name); exact != shapes_.end()) return exact->second;
  const auto alike = in_any_case_.find(lower_case(name));
  return alike == in_any_case_.end() ? std::nullopt : alike->second;
}

Index ShapeNames::at(const Cell& cell) const {
  if (const auto shape = find(cell)) return *shape;
  table_.fail(
      cell, "unknown shape ", excerpt(cell.text()),
      ". Pass its mesh too, or correct the name: a shape is named by its file without the extension, as ",
      excerpt(first_), " is");
}

LandmarkTable::LandmarkTable(Table table, std::span<const std::string> names, int first_vertex,
                             const Reading& reading)
    : table_(std::move(table)),
      names_(names.begin(), names.end()),
      first_vertex_(first_vertex),
      highest_(names.size()) {
  const ShapeNames shapes(table_, names);
  const std::vector<Cell> first = table_.cells(0);
  require(table_.rows() > 1 || !std::ranges::all_of(first, &Cell::is_text), table_.file().name(),
          " holds no landmark under its header");
  const auto known = [&](const Cell& cell) { return shapes.find(cell).has_value(); };
  const bool bare_pairs =
      first.size() == 4 && first[0].is_text() && known(first[0]) && !first[1].is_text() && !known(first[1]);
  // The names of the shapes are headings too, even where they are numbers.
  Reading settled = reading;
  if (!settled.header && !bare_pairs &&
      std::ranges::count_if(first, known) >=
          (std::ranges::any_of(first, &Cell::is_text) ? 1 : std::ssize(first)))
    settled.header = true;
  if (!settled.header && bare_pairs) settled.header = false;
  const Records records(
      table_, settled,
      {.headings = {pair_columns.begin(), pair_columns.end()}, .least_columns = std::ssize(names)});
  warnings_ = records.warnings();

  Records::Columns columns;
  for (const std::string_view heading : pair_columns) {
    if (const auto column = records.find({heading})) columns.push_back(*column);
  }
  const std::vector<Cell> top = table_.cells(records.row_of(0));
  const Records::Columns chosen =
      records.chosen(2, records.width(), "two shapes with a vertex of each, or a column per shape");
  if (!chosen.empty() || columns.empty())
    columns = chosen.empty() && records.width() == 4 ? Records::Columns{0, 1, 2, 3} : chosen;
  const bool pairs = columns.size() == 4 &&
                     (records.find({"shape_a"}) || (top.size() == records.width() &&
                                                    top[columns[0]].is_text() && top[columns[2]].is_text()));
  pairs ? read_pairs(shapes, records, columns) : read_columns(shapes, records);
  require(!landmarks_.empty(), table_.file().name(), " holds no landmark that joins two shapes");
}

Index LandmarkTable::vertex(const Cell& cell, Index shape) {
  const std::int64_t number = table_.integer(cell, "a vertex number");
  if (number < first_vertex_) {
    table_.fail(cell, "vertex ", number, " is out of range, as vertices are numbered from ", first_vertex_,
                number == 0 ? ". Leave out --one-based" : "");
  }
  if (number - first_vertex_ > highest_[shape].vertex) highest_[shape] = {number - first_vertex_, cell};
  return number - first_vertex_;
}

void LandmarkTable::read_pairs(const ShapeNames& names, const Records& records,
                               const Records::Columns& columns) {
  guess_ = records.guess("pairs of landmarks", columns);
  const auto needed = static_cast<Index>(std::ranges::max(columns)) + 1;
  const auto width = static_cast<Index>(records.width());
  std::vector<Cell> cells;
  for (Index row = records.row_of(0); row < table_.rows(); ++row) {
    table_.split(row, cells);
    while (std::ssize(cells) > width && cells.back().empty()) cells.pop_back();
    if (std::ssize(cells) < needed || std::ssize(cells) > width) {
      table_.fail(row, "this row has ", cells.size(), " cells where the first has ", width,
                  ". Give two shapes and a vertex of each");
    }
    const Index a = names.at(cells[columns[0]]);
    const Index b = names.at(cells[columns[2]]);
    if (a == b) table_.fail(row, "this landmark joins ", excerpt(names_[a]), " to itself. Name two shapes");
    landmarks_.push_back({a, vertex(cells[columns[1]], a), b, vertex(cells[columns[3]], b)});
  }
}

void LandmarkTable::read_columns(const ShapeNames& names, const Records& records) {
  const std::vector<Cell>& header = records.header();
  Records::Columns columns = records.chosen(2, records.width(), "a column per shape");
  std::vector<Index> shapes;
  if (std::ranges::none_of(header, [&](const Cell& cell) { return names.find(cell).has_value(); })) {
    const bool named = columns.empty() && std::ranges::any_of(header, &Cell::is_text);
    if (columns.empty()) columns = records.data_columns();
    if (named || columns.size() != names_.size()) {
      table_.fail(
          0, "the header must have the columns shape_a, vertex_a, shape_b and vertex_b, or the name of a ",
          "shape, such as ", excerpt(names_.front()),
          ", above each column. Without one it takes a column for each of the ", names_.size(),
          " shapes, in their order");
    }
    guess_ = records.guess("landmarks of the shapes in the order of their files", columns);
    return read_grid(records, columns, numbers_below<Index>(std::ssize(names_)));
  }
  for (std::size_t column = 0, all = columns.empty() ? header.size() : 0; column < all; ++column) {
    if (names.find(header[column]) || !describes_landmarks(records, column)) columns.push_back(column);
  }
  std::vector<bool> seen(names_.size());
  for (const std::size_t column : columns) {
    shapes.push_back(names.at(header[column]));
    if (seen[shapes.back()])
      table_.fail(header[column], excerpt(header[column].text()), " heads two columns. Keep one of them");
    seen[shapes.back()] = true;
  }
  guess_ = records.guess("landmarks with a column per shape", columns);
  read_grid(records, columns, shapes);
}

void LandmarkTable::read_grid(const Records& records, const Records::Columns& columns,
                              std::span<const Index> shapes) {
  const std::size_t width = records.width();
  VertexGrid grid = VertexGrid::Constant(records.size(), std::ssize(shapes), -1);
  const bool labelled = std::ranges::count(columns, 0) == 0 && (records.labelled() || records.holds_text(0));
  std::vector<std::string> labels;
  std::vector<Cell> cells;
  for (Index record = 0; record < records.size(); ++record) {
    const Index row = records.row_of(record);
    table_.split(row, cells);
    while (cells.size() > width && cells.back().empty()) cells.pop_back();
    // With blanks between the cells, a short row does not show which of them are empty.
    if (cells.size() > width || (table_.delimiter() == blanks && cells.size() < width)) {
      table_.fail(row, "this row has ", cells.size(), " cells where the header has ", width,
                  ". Give one for each column, with NA for a landmark that is unknown");
    }
    cells.resize(width);
    if (labelled) labels.push_back(cells[0].text());
    for (Index i = 0; i < grid.cols(); ++i) {
      if (!cells[columns[i]].is_unknown()) grid(record, i) = vertex(cells[columns[i]], shapes[i]);
    }
  }
  for_each_linked_pair(grid, [&](Index row, Index a, Index b) {
    landmarks_.push_back({shapes[a], grid(row, a), shapes[b], grid(row, b)});
    if (labelled) labels_.push_back(labels[row]);
  });
}

void LandmarkTable::check_vertices(Index shape, Index vertex_count) const {
  const Highest& highest = highest_[shape];
  if (highest.vertex < vertex_count) return;
  const bool one_over = first_vertex_ == 0 && highest.vertex == vertex_count;
  table_.fail(
      highest.cell, "vertex ", highest.vertex + first_vertex_, " is out of range: those of ",
      excerpt(names_[shape]), " are numbered from ", first_vertex_, " to ", vertex_count - 1 + first_vertex_,
      one_over ? ". If the file counts from 1, add --one-based" : ". Correct it, or leave the row out");
}

LandmarkFile landmark_file(Table table, std::span<const std::string> shapes, int first_vertex,
                           const Reading& reading) {
  require(first_vertex == 0 || first_vertex == 1, "the first vertex is 0 or 1, not ", first_vertex);
  const auto read = std::make_shared<const LandmarkTable>(std::move(table), shapes, first_vertex, reading);
  return {read->landmarks(), read->warnings(),
          [read](Index shape, Index vertices) { read->check_vertices(shape, vertices); }, read->guess(),
          read->labels()};
}

LandmarkFile read_landmarks(const std::filesystem::path& path, std::span<const std::string> shapes,
                            int first_vertex, const Reading& reading, const Options& options) {
  const ReadingRun run(path, options);
  Table table(TextFile(path, run), reading.mark);
  require(!holds_positions(table, shapes, reading), path.string(),
          " holds positions. Give read_landmarks() a function that loads the meshes");
  return landmark_file(std::move(table), shapes, first_vertex, reading);
}

}  // namespace madmm::io
