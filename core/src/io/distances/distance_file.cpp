#include "io/distances/distance_file.hpp"

#include <cmath>

#include "io/arrays.hpp"
#include "io/distances/bound_list.hpp"
#include "io/distances/distance_formats.hpp"
#include "io/matrices/point_table.hpp"
#include "io/matrices/stored_file.hpp"
#include "io/text/input_file.hpp"
#include "io/text/node_names.hpp"
#include "kernels/triangle.hpp"

namespace madmm::io {
namespace {

DistanceFile read_square_array(NpyFile& array, const DistanceReading& reading) {
  require(array.rows() == array.columns(), array.name(), ": the array has ", array.rows(), " rows of ",
          array.columns(), " values, so it is not square. It takes a row and a column for each point");
  const bool transposed = array.is_column_major();
  if (transposed) array.transpose();
  const auto read = [&](Index row, Rows columns, double* out) {
    array.read(row, columns.begin, {out, 1, columns.size()});
  };
  const auto place = [&](Index row, Index column) {
    return concat(array.name(), ", entry [", transposed ? column : row, ", ", transposed ? row : column, "]");
  };
  return read_grid({array.rows(), read, place}, {}, reading);
}

DistanceFile read_condensed_array(const NpyFile& array, const DistanceReading& reading) {
  const Triangle triangle{std::lround(std::sqrt(2.0 * array.rows()) + 0.5)};
  require(triangle.pairs() == array.rows(), array.name(), ": the array has ", array.rows(),
          " values, and no number of points has that many pairs. Save a square table, or what pdist returns");
  const auto read = [&](Index row, Rows columns, double* out) {
    const Index first = std::clamp(row + 1, columns.begin, columns.end);
    std::fill_n(out, first - columns.begin, 0);
    array.read(triangle.at(row, first), 0, {out + (first - columns.begin), columns.end - first, 1});
  };
  const auto place = [&](Index row, Index column) {
    return concat(array.name(), ", entry ", std::max<Index>(triangle.at(row, column), 0));
  };
  return read_grid({.points = triangle.points, .read = read, .place = place, .has_lower = false}, {},
                   reading);
}

DistanceFile read_listed_array(const NpyFile& array, const DistanceReading& reading) {
  const Index width = reading.columns.empty() ? array.columns() : std::ssize(reading.columns);
  require(width == 3, array.name(), ": a list has the columns a, b and ", reading.noun(),
          ", and this array has ", width);
  NodeNames names;
  PairCollector found(reading, array.rows());
  constexpr Index band = 1 << 16;
  for (Index top = 0; top < array.rows(); top += band) {
    const Matrix rows = chosen_columns(array.read({top, std::min(top + band, array.rows())}),
                                       {.columns = reading.columns}, array.name());
    for (Index row = 0; row < rows.rows(); ++row) {
      const auto place = [&] { return concat(array.name(), ", row ", top + row); };
      const auto point = [&](double name) {
        if (!to_whole(name)) {
          refuse(place(), ": ", name,
                 " is not the number of a point, and the array is not square. It takes a "
                 "square table, or rows of a, b and ",
                 reading.noun());
        }
        return names.number_of(std::to_string(static_cast<Index>(name)));
      };
      found.add({point(rows(row, 0)), point(rows(row, 1)), rows(row, 2)}, place);
    }
  }
  found.order_points(names.names(), DecimalMark::point, array.name());
  DistanceFile file = merge_pairs(std::move(found.pairs()), std::move(names.names()), reading);
  file.labelled = true;
  return file;
}

DistanceFile read_distance_array(NpyFile& array, const DistanceReading& reading) {
  const bool listed =
      !reading.columns.empty() || (reading.layout == Kind::unknown ? array.columns() == 3 && array.rows() != 3
                                                                   : reading.layout == Kind::list);
  DistanceFile file = array.is_vector() ? read_condensed_array(array, reading)
                      : listed          ? read_listed_array(array, reading)
                                        : read_square_array(array, reading);
  file.guess = plain_guess(array.name(), concat(array.is_vector() ? "a condensed table"
                                                : listed          ? "a list"
                                                                  : "a square table",
                                                " of ", reading.noun(), 's'));
  return file;
}

DistanceFile read_distance_matrix(MatrixEntries matrix, const std::string& name,
                                  const DistanceReading& reading) {
  require(matrix.rows == matrix.columns, name, ": the matrix has ", matrix.rows, " rows and ", matrix.columns,
          " columns, so it is not square. It takes a row and a column for each point");
  require(!matrix.pattern || reading.weights, name,
          ": a pattern holds no distances. Save the matrix's values");
  PairCollector found(reading, std::ssize(matrix.entries));
  for (const auto& entry : matrix.entries) {
    const auto place = [&] { return concat(name, ", entry (", entry.row() + 1, ", ", entry.col() + 1, ")"); };
    found.add({entry.row(), entry.col(), entry.value()}, place);
  }
  found.check_lowest();
  matrix.entries = decltype(matrix.entries)();
  DistanceFile file = merge_pairs(std::move(found.pairs()), numbered_labels(matrix.rows), reading);
  file.absent_is_zero = true;
  file.guess =
      plain_guess(name, concat("a sparse matrix of ", reading.noun(),
                               reading.weights ? "s" : "s, where an entry that is left out is unknown"));
  return file;
}

DistanceFile read_distance_text(TextFile text, const DistanceReading& reading) {
  const auto is = [&](Kind layout, const auto& looks_so) {
    return reading.layout == Kind::unknown ? looks_so() : reading.layout == layout;
  };
  const std::vector<std::string> of_labels = text.warnings();
  DistanceFile file;
  if (is(Kind::phylip, [&] { return is_phylip(text); })) {
    require(reading.columns.empty(), text.name(),
            ": PHYLIP has no columns to choose among. Leave out --columns");
    file = read_phylip(text, reading);
  } else {
    Table table(TextFile(std::move(text)), reading.mark);
    if (is_bound_list(table, reading)) return read_bound_list(table, reading);
    const bool listed = is(Kind::list, [&] { return is_pair_list(table, reading); });
    file = listed ? read_pair_list(std::move(table), reading) : read_distance_table(table, reading);
  }
  if (file.labelled) file.warnings.insert(file.warnings.end(), of_labels.begin(), of_labels.end());
  return file;
}

}  // namespace

DistanceReading distance_reading(const Reading& reading, const Communicator& ranks, const RunContext& run) {
  require(reading.as == Kind::unknown || is_layout(reading.as),
          "distances are read as a table, a list or PHYLIP");
  return {.layout = reading.as,
          .mark = reading.mark,
          .rank = ranks.rank(),
          .ranks = ranks.size(),
          .header = reading.header,
          .columns = reading.columns,
          .run = &run,
          .missing = reading.missing};
}

DistanceFile read_distance_share(const std::filesystem::path& path, const DistanceReading& reading) {
  StoredFile stored = is_mesh_format(path) ? StoredFile(MeshBytes{}) : open_file(path, *reading.run);
  require(!std::holds_alternative<MeshBytes>(stored), path.string(), " is a mesh, and embed takes ",
          reading.noun(), "s. Give a table of them, or rows of a, b and ", reading.noun());
  DistanceFile file;
  if (auto* const text = std::get_if<TextFile>(&stored)) {
    file = read_distance_text(std::move(*text), reading);
  } else if (auto* const array = std::get_if<NpyFile>(&stored)) {
    file = read_distance_array(*array, reading);
  } else {
    require_no_columns({.columns = reading.columns}, path);
    file = read_distance_matrix(std::get<MatrixEntries>(std::move(stored)), path.string(), reading);
  }
  if (reading.weights) return file;
  const auto warning =
      file.view({}, [&](const auto& pairs) { return similarity_warning(pairs, path.string()); });
  if (warning) file.warnings.push_back(*warning);
  return file;
}

DistanceFile read_distances(const std::filesystem::path& path, const Reading& reading, const Options& options,
                            const Communicator& ranks) {
  return read_distance_share(path, distance_reading(reading, ranks, ReadingRun(path, options)));
}

DistanceFile pairs_of_square(Index points, const RowReader& read, const PairValues& values,
                             const Options& options) {
  const SingleActivity run(options, "Checking the distances");
  const auto read_row = [&](Index row, Rows columns, double* out) {
    read(row, columns.begin, std::span(out, columns.size()));
  };
  const auto place = [&](Index row, Index column) {
    return concat(values.name, '[', row, ", ", column, ']');
  };
  return read_grid({points, read_row, place}, {},
                   {.weights = values.weights, .run = &run, .missing = values.missing});
}

DistanceFile pairs_of_entries(Index points, std::span<const Distance> entries, const PairValues& values,
                              const Options& options) {
  const SingleActivity run(options, "Checking the distances");
  const DistanceReading reading{.weights = values.weights, .run = &run, .missing = values.missing};
  PairCollector found(reading, std::ssize(entries));
  for (const Distance& entry : entries)
    found.add(entry, [&] { return concat(values.name, '[', entry.a, ", ", entry.b, ']'); });
  found.check_lowest();
  DistanceFile file = merge_pairs(std::move(found.pairs()), numbered_labels(points), reading);
  file.absent_is_zero = true;
  return file;
}

Vector read_weights(const std::filesystem::path& path, DistanceFile& distances, const Reading& reading,
                    const Options& options, const Communicator& ranks) {
  return read_weight_share(path, distance_reading(reading, ranks, ReadingRun(path, options)), distances);
}

}  // namespace madmm::io
