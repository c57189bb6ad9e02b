#include <algorithm>
#include <cmath>
#include <map>

#include "base/lists.hpp"
#include "io/bytes.hpp"
#include "io/csv.hpp"
#include "io/file_names.hpp"
#include "io/landmarks/point_lists.hpp"
#include "io/matrices/npy.hpp"
#include "io/matrices/point_table.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// Marks the columns of labels, and returns the words that say which they are.
std::string tell_labels(VertexValues& read, Carried kind) {
  std::vector<Index> labels;
  for (Index column = 0; column < read.values.cols(); ++column) {
    const auto values = read.values.col(column).array();
    const bool whole = (values == values.round() || values.isNaN()).all();
    read.is_label.push_back(kind == Carried::labels || !read.words[column].empty() ||
                            (kind == Carried::unknown && whole));
    if (read.is_label.back()) labels.push_back(column + 1);
  }
  if (labels.empty()) return "fields, which are interpolated";
  if (std::ssize(labels) == read.values.cols()) return "labels, which are never mixed";
  return "fields, but for labels in place " +
         listed(labels, [](Index place) { return std::to_string(place); });
}

void require_row_per_vertex(const std::string& file, Index rows, const std::string& shape, Index vertices) {
  require(rows == vertices, file, " has ", counted(rows, "row"), ", but ", excerpt(shape), " has ", vertices,
          " vertices. Give a row for each vertex, or landmarks under the header landmark,x,y,z");
}

/// Says whether its blanks stand inside labels, as in "left arm" or "lobe 2", and not between columns.
bool has_a_phrase_per_line(const Table& table) {
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const auto is_word = [](const Cell& cell) { return cell.is_text() || to_integer(cell.view); };
  return table.delimiter() == blanks && !last.empty() && last[0].is_text() &&
         std::ranges::all_of(last, is_word);
}

CarriedFile parse_vertex_values(const Table& table, const std::string& shape, Index vertices, Carried kind,
                                Reading reading) {
  if (!reading.header && table.rows() == vertices + 1 && std::ranges::any_of(table.cells(0), &Cell::is_text))
    reading.header = true;
  const Records records(table, reading, {.records = vertices, .least_columns = 1});
  require_row_per_vertex(table.file().name(), records.size(), shape, vertices);
  Records::Columns columns = records.chosen(1, records.width(), "some of the table's");
  if (columns.empty()) {
    columns = numbers_below<std::size_t>(records.width());
    if (columns.size() > 1 && (records.frame().indexed || numbers_its_rows(table, records.row_of(0))))
      columns.erase(columns.begin());
  }
  VertexValues read{.values = Matrix(vertices, std::ssize(columns))};
  read.words.resize(columns.size());
  std::vector<bool> is_text;
  for (const std::size_t column : columns) {
    is_text.push_back(kind == Carried::labels || (kind == Carried::unknown && records.holds_text(column)));
    if (!records.header().empty()) read.headings.push_back(records.header()[column].text());
  }
  std::vector<std::map<std::string, Index>> numbers(columns.size());
  std::vector<Cell> cells;
  for (Index record = 0; record < vertices; ++record) {
    records.split(record, cells);
    for (Index i = 0; i < std::ssize(columns); ++i) {
      const Cell& cell = cells[columns[i]];
      if (!is_text[i]) {
        read.values(record, i) = table.number(cell);
        continue;
      }
      const auto [entry, is_new] = numbers[i].emplace(cell.text(), std::ssize(numbers[i]));
      if (is_new) read.words[i].push_back(entry->first);
      read.values(record, i) = static_cast<double>(entry->second);
    }
  }
  const std::string guess = records.guess(tell_labels(read, kind), columns);
  return {std::move(read), guess, records.warnings()};
}

CarriedFile read_carried_array(const std::filesystem::path& path, const std::string& shape, Index vertices,
                               Carried kind, const Reading& reading) {
  const NpyFile file(path);
  Matrix values = chosen_columns(file.read(), reading, path.string());
  if (kind == Carried::landmarks ||
      (kind == Carried::unknown && values.cols() == 3 && 2 * values.rows() < vertices)) {
    require(values.cols() == 3, path.string(), " has ", counted(values.cols(), "column"),
            ", and positions take 3");
    return {
        PointList{std::vector<std::string>(values.rows()), values, AnatomicalFrame::unstated, path.string()},
        path.string() + " was read as positions of landmarks."};
  }
  require_row_per_vertex(path.string(), values.rows(), shape, vertices);
  VertexValues read{.values = std::move(values), .is_vector = file.is_vector()};
  read.words.resize(read.values.cols());
  const std::string guess = concat(path.string(), " was read as ", tell_labels(read, kind), '.');
  return {std::move(read), guess};
}

char delimiter_for(const std::filesystem::path& path) {
  return format_of(path) == "tsv" || format_of(path) == "txt" ? '\t' : ',';
}

void append_value(std::string& text, double value) {
  constexpr double largest_exact = 1e15;
  // The shortest form of 100000 is 1e+05, which no reader of labels expects.
  value == std::round(value) && std::abs(value) < largest_exact
      ? append_integer(text, static_cast<Index>(value))
      : append_number(text, value);
}

/// Returns the values, with the labels that were kept as text made numbers again.
Matrix as_numbers(const std::filesystem::path& path, const VertexValues& values) {
  Matrix numbers = values.values;
  for (Index column = 0; column < numbers.cols(); ++column) {
    if (values.words[column].empty()) continue;
    for (double& value : numbers.col(column)) {
      const std::string& word = values.words[column][static_cast<std::size_t>(value)];
      const std::optional<double> number = to_number(word);
      require(number.has_value(), path.string(), " cannot hold the label ", excerpt(word),
              ". Write a .csv file");
      value = number.value_or(0);
    }
  }
  return numbers;
}

}  // namespace

CarriedFile parse_carried(const Table& table, std::span<const std::string> shapes, Index shape,
                          Index vertices, Carried kind, const Reading& reading) {
  // Landmarks are far fewer than vertices, so a file that is a little short is not taken for them.
  const std::vector<Cell> first = table.cells(0);
  const bool few = 2 * table.rows() < vertices && first.size() >= 3;
  const bool named = find_column(first, {"landmark"}) && find_column(first, {"x"});
  if (kind != Carried::landmarks && (kind != Carried::unknown || !(few || named))) {
    return parse_vertex_values(has_a_phrase_per_line(table) ? Table(table.file(), reading.mark, '\t') : table,
                               shapes[shape], vertices, kind, reading);
  }
  PointLists lists = parse_point_table(table, shapes, reading, shape);
  require(!lists.of_shape[shape].names.empty(), table.file().name(), " holds no landmark of ",
          excerpt(shapes[shape]));
  return {std::move(lists.of_shape[shape]), std::move(lists.guess), std::move(lists.warnings)};
}

CarriedFile read_carried(const std::filesystem::path& path, std::span<const std::string> shapes, Index shape,
                         Index vertices, Carried kind, const Reading& reading) {
  if (format_of(path) == "npy") return read_carried_array(path, shapes[shape], vertices, kind, reading);
  if (!is_markups(path))
    return parse_carried(Table(path, reading.mark), shapes, shape, vertices, kind, reading);
  require(kind == Carried::unknown || kind == Carried::landmarks, path.string(),
          " holds landmarks. Leave out --as");
  PointList list = read_markups(path, unstoppable_run());
  require(!list.names.empty(), path.string(), " holds no points");
  return {std::move(list), path.string() + " was read as points from 3D Slicer."};
}

void write_points(const std::filesystem::path& path, const PointList& list, const std::string& shape) {
  const std::string format = format_of(path);
  if (format == "json") return write_file(path, markups_json_text(list));
  if (format == "fcsv") return write_file(path, fiducial_csv_text(list));
  if (format == "npy") return write_matrix(path, list.positions);
  require(!is_mesh_format(path), path.string(), ": landmarks are written as .csv, .npy, .mrk.json or .fcsv");
  const char delimiter = delimiter_for(path);
  const bool named = std::ranges::any_of(list.names, [](const std::string& name) { return !name.empty(); });
  std::string text = concat(list.names_shape ? "shape," : "", named ? "landmark," : "", "x,y,z\n");
  std::ranges::replace(text, ',', delimiter);
  for (Index i = 0; i < list.positions.rows(); ++i) {
    const auto add_name = [&](const std::string& name) {
      append_label(text, name);
      text += delimiter;
    };
    if (list.names_shape) add_name(shape);
    if (named) add_name(list.names[i]);
    for (int axis = 0; axis < 3; ++axis) {
      append_number(text, list.positions(i, axis));
      text += axis < 2 ? delimiter : '\n';
    }
  }
  write_file(path, text);
}

void write_vertex_values(const std::filesystem::path& path, const VertexValues& values, const Mesh& mesh) {
  const Index columns = values.values.cols();
  require(!is_markups(path), path.string(), ": labels and fields are written as .csv, .npy, .ply or .vtk");
  if (format_of(path) == "npy") {
    const Matrix numbers = as_numbers(path, values);
    if (!values.is_vector) return write_matrix(path, numbers);
    std::string bytes = npy_header("f8", concat(numbers.rows(), ','));
    for (const double value : numbers.col(0)) append_binary(bytes, value, std::endian::little);
    return write_file(path, bytes);
  }
  if (is_mesh_format(path)) {
    std::vector<std::string> names = values.headings;
    names.resize(columns);
    for (Index i = 0; i < columns; ++i) {
      std::ranges::replace_if(names[i], is_blank, '_');
      if (names[i].empty() || names[i] == "x" || names[i] == "y" || names[i] == "z")
        names[i] = concat("value", i + 1);
    }
    return write_mesh(path, mesh, as_numbers(path, values), names);
  }
  const char delimiter = delimiter_for(path);
  std::string text;
  for (Index i = 0; i < std::ssize(values.headings); ++i) {
    append_label(text, values.headings[i]);
    text += i + 1 < columns ? delimiter : '\n';
  }
  for (const auto& row : values.values.rowwise()) {
    for (Index i = 0; i < columns; ++i) {
      const std::vector<std::string>& words = values.words[i];
      words.empty() ? append_value(text, row[i])
                    : append_label(text, words[static_cast<std::size_t>(row[i])]);
      if (columns == 1 && (text.empty() || text.back() == '\n')) text += "\"\"";  // An empty line is no row.
      text += i + 1 < columns ? delimiter : '\n';
    }
  }
  write_file(path, text);
}

}  // namespace madmm::io
