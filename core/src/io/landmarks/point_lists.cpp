#include "io/landmarks/point_lists.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "base/lists.hpp"
#include "io/file_names.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// Where a table has what.
struct PointColumns {
  std::optional<std::size_t> shape{};
  std::optional<std::size_t> name{};
  Records::Columns axes{};
  AnatomicalFrame frame = AnatomicalFrame::unstated;

  Records::Columns all() const {
    Records::Columns columns = axes;
    for (const auto& column : {name, shape}) {
      if (column) columns.insert(columns.begin(), *column);
    }
    return columns;
  }
};

/// Finds the columns by their headings. 3D Slicer exports tables whose axes are named after their frame.
PointColumns headed_columns(const std::vector<Cell>& header) {
  PointColumns columns{find_column(header, {"shape", "specimen", "mesh"}),
                       find_column(header, {"landmark", "label", "name", "id"})};
  for (const auto& [letters, frame] : {std::pair("xyz", AnatomicalFrame::unstated),
                                       {"lps", AnatomicalFrame::lps},
                                       {"ras", AnatomicalFrame::ras}}) {
    Records::Columns axes;
    for (const char letter : std::string_view(letters)) {
      if (const auto column = find_column(header, {std::string_view(&letter, 1)})) axes.push_back(*column);
    }
    if (axes.size() == 3) return {columns.shape, columns.name, axes, frame};
  }
  return columns;
}

PointColumns point_columns(const Records& records, bool needs_shapes) {
  Records::Columns in_order = records.chosen(needs_shapes ? 5 : 3, 5, "a shape, a landmark, x, y and z");
  PointColumns columns = headed_columns(records.header());
  const bool complete = !columns.axes.empty() && (!needs_shapes || (columns.shape && columns.name));
  if (in_order.empty() && complete) {
    // The names may stand under a heading of the user's own.
    if (!columns.name && columns.shape != 0 && records.holds_text(0)) columns.name = 0;
    return columns;
  }
  if (in_order.empty()) in_order = numbers_below<std::size_t>(records.width());
  if (in_order.size() < (needs_shapes ? 5 : 3) || in_order.size() > 5) {
    records.table().fail(0, "positions take the columns ", needs_shapes ? "shape, " : "",
                         "landmark, x, y and z. Give them these headings, or name them with --columns");
  }
  columns = {.axes = {in_order.end() - 3, in_order.end()}};
  if (in_order.size() > 3) columns.name = in_order.end()[-4];
  if (in_order.size() > 4) columns.shape = in_order.front();
  return columns;
}

/// Slicer labels new points by their list and a number, as "F-3". Returns those numbers, if all are so
/// labelled.
std::optional<std::vector<std::string>> serial_numbers(std::span<const std::string> labels) {
  std::vector<std::string> numbers;
  std::set<std::string> stems;
  for (const std::string& label : labels) {
    const std::size_t cut = label.find_last_not_of("0123456789");
    if (cut == std::string::npos || cut + 1 == label.size() || (label[cut] != '-' && label[cut] != '_'))
      return std::nullopt;
    stems.insert(label.substr(0, cut));
    numbers.push_back(label.substr(cut + 1));
  }
  return stems.size() == 1 ? std::optional(numbers) : std::nullopt;
}

bool are_distinct(std::span<const std::string> names) {
  const std::set<std::string> distinct(names.begin(), names.end());
  return distinct.size() == names.size() && !distinct.contains("");
}

Index shared_names(std::span<const std::string> names, std::span<const std::string> others) {
  const std::set<std::string> known(others.begin(), others.end());
  return std::ranges::count_if(names, [&](const std::string& name) { return known.contains(name); });
}

}  // namespace

bool holds_positions(const Table& table, std::span<const std::string> shapes, const Reading& reading) {
  const std::vector<Cell> first = table.cells(0);
  const PointColumns headed = headed_columns(first);
  const ShapeNames names(table, shapes);
  if (headed.shape && !headed.axes.empty() && !names.find(first[*headed.shape])) return true;
  // Rows of pairs name two shapes, and those with a column per shape none.
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const auto is_shape = [&](const Cell& cell) { return cell.is_text() && names.find(cell); };
  return (reading.columns.empty() ? last.size() : reading.columns.size()) == 5 &&
         std::ranges::count_if(last, is_shape) == 1 && std::ranges::count_if(first, is_shape) <= 1 &&
         !find_column(first, {"shape_a"});
}

PointLists parse_point_table(const Table& table, std::span<const std::string> shapes, const Reading& reading,
                             std::optional<Index> only) {
  const ShapeNames names(table, shapes);
  const Records records(table, reading,
                        {.headings = {"shape", "landmark", "label", "name", "x", "y", "z"},
                         .pairs = table.cells(table.rows() - 1).size() > 4,
                         .least_columns = 3});
  const PointColumns columns = point_columns(records, !only);
  PointLists lists{std::vector(shapes.size(), PointList{.frame = columns.frame,
                                                        .source = table.file().name(),
                                                        .names_shape = columns.shape.has_value()}),
                   records.guess("positions of landmarks", columns.all()), records.warnings()};
  std::vector<std::vector<double>> coordinates(shapes.size());
  std::set<std::pair<Index, std::string>> seen;
  std::vector<Cell> cells;
  for (Index record = 0; record < records.size(); ++record) {
    const Index row = records.row_of(record);
    records.split(record, cells);
    const Index shape = columns.shape ? names.at(cells[*columns.shape]) : only.value_or(0);
    const std::string name = columns.name ? cells[*columns.name].text() : "";
    if (!only && name.empty())
      table.fail(row, "this landmark has no name, by which to find it on other shapes");
    if (!only && !seen.emplace(shape, name).second)
      table.fail(row, excerpt(shapes[shape]), " has a second landmark ", excerpt(name), ". Keep one of them");
    Eigen::Array3d position;
    for (int axis = 0; axis < 3; ++axis) position[axis] = table.number(cells[columns.axes[axis]]);
    if (!position.allFinite() && !position.isNaN().all())
      table.fail(row, "a position takes three finite numbers, or none if the landmark is unknown");
    if (name.empty() && position.isNaN().all() && columns.name) continue;
    lists.of_shape[shape].names.push_back(name);
    coordinates[shape].insert(coordinates[shape].end(), position.begin(), position.end());
  }
  for (std::size_t shape = 0; shape < shapes.size(); ++shape)
    lists.of_shape[shape].positions =
        Matrix::Map(coordinates[shape].data(), std::ssize(coordinates[shape]) / 3, 3);
  return lists;
}

std::string pair_points(PointLists& lists) {
  std::vector<PointList*> given;
  for (PointList& list : lists.of_shape) {
    if (!list.names.empty()) given.push_back(&list);
  }
  if (given.empty()) return "";
  const PointList longest =
      *std::ranges::max(given, {}, [](const PointList* list) { return list->names.size(); });
  const auto all = [&](const auto& holds) {
    return std::ranges::all_of(given, [&](const PointList* list) { return holds(list->names); });
  };
  using Names = std::vector<std::string>;
  const std::optional<Names> numbers = serial_numbers(longest.names);
  const bool serial = all([](const Names& names) { return serial_numbers(names).has_value(); });
  if (!serial &&
      all([&](const Names& names) { return are_distinct(names) && shared_names(names, longest.names) > 0; }))
    return "by their labels";
  // A point that is deleted and placed again gets a new number, and then the numbers say nothing.
  if (serial && all([&](const Names& names) {
        const Names own = serial_numbers(names).value_or(Names{});
        return are_distinct(own) && shared_names(own, numbers.value_or(Names{})) == std::ssize(own);
      })) {
    for (PointList* list : given) list->names = serial_numbers(list->names).value_or(Names{});
    return "by the numbers in their labels";
  }
  for (PointList* list : given) {
    require(list->names.size() == longest.names.size(), list->source, " has ",
            counted(std::ssize(list->names), "point"), " and ", longest.source, " has ", longest.names.size(),
            ", and their labels do not pair them. Give each landmark one label in all files");
    for (std::size_t i = 0; i < list->names.size(); ++i) list->names[i] = std::to_string(i + 1);
  }
  lists.warnings.emplace_back(
      "The labels of the landmarks do not pair them, so they are paired by their order.");
  return "by their order";
}

PointLists read_markups_folder(const std::filesystem::path& folder, std::span<const std::string> shapes,
                               const RunContext& run) {
  std::map<std::string, std::filesystem::path> files;
  std::error_code failed;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failed)) {
    if (!is_markups(entry.path())) continue;
    std::string stem = name_as_utf8(stem_of(entry.path()));
    if (lower_case(stem).ends_with(".mrk")) stem.resize(stem.size() - 4);
    const auto [earlier, is_new] = files.emplace(stem, entry.path());
    require(is_new || std::ranges::count(shapes, stem) == 0, std::min(earlier->second, entry.path()).string(),
            " and ", std::max(earlier->second, entry.path()).string(),
            " both hold landmarks of one shape. Keep one of them");
  }
  require(!failed, folder.string(), " cannot be read: ", failed.message());
  PointLists lists;
  std::vector<std::string> without;
  for (const std::string& shape : shapes) {
    const auto file = files.find(shape);
    lists.of_shape.push_back(file == files.end() ? PointList{} : read_markups(file->second, run));
    if (lists.of_shape.back().names.empty()) without.push_back(shape);
  }
  require(without.size() < shapes.size(), folder.string(),
          " holds no landmarks of these shapes. Name each file ", "after its mesh, as ", shapes.front(),
          ".mrk.json or ", shapes.front(), ".fcsv");
  if (!without.empty())
    lists.warnings.push_back(
        concat(folder.string(), " holds no landmarks of ", listed(without, excerpt), '.'));
  lists.guess = concat(folder.string(), " was read as points from 3D Slicer, which are paired ",
                       pair_points(lists), '.');
  return lists;
}

}  // namespace madmm::io
