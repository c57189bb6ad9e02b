#include <cmath>

#include "base/huge_pages.hpp"
#include "base/memory.hpp"
#include "base/parallel_for.hpp"
#include "io/distances/distance_formats.hpp"
#include "kernels/triangle.hpp"

namespace madmm::io {
namespace {

/// Says whether any value on one side of the diagonal is neither zero nor unknown. The longest rows come
/// first, so only a side that is empty takes long.
bool side_has_values(const Grid& grid, bool upper, const RunContext& run) {
  std::vector<double> values(grid.points);
  for (Index length = grid.points - 1; length > 0; --length) {
    run.check();
    const Index row = upper ? grid.points - 1 - length : length;
    grid.read(row, upper ? Rows{row + 1, grid.points} : Rows{0, row}, values.data());
    if (std::any_of(values.begin(), values.begin() + length, [](double v) { return std::abs(v) > 0; })) {
      return true;
    }
  }
  return false;
}

/// Gathers a rank's rows of the upper triangle, a band of the grid's rows at a time. A row of the grid gives
/// the row of the triangle, and a value to each of those above it.
class GridReader {
 public:
  GridReader(const Grid& grid, const DistanceReading& reading, DistanceFile& file)
      : grid_(grid),
        reading_(reading),
        file_(file),
        triangle_{grid.points},
        own_(triangle_.share({0, grid.points}, reading.rank, reading.ranks)) {
    std::vector<double> longest_row(grid.points);
    grid.read(grid.has_upper ? 0 : grid.points - 1, {0, grid.points}, longest_row.data());
    rounding_ = rounding_size(std::move(longest_row));
  }

  void read() {
    // The solve keeps a multiplier beside each distance.
    require_memory(16.0 * triangle_.pairs(own_),
                   concat(grid_.place(0, 0), ": a table of ", grid_.points, " points"));
    file_.first_row = own_.begin;
    file_.table.resize(triangle_.pairs(own_));
    prefer_huge_pages(file_.table.data(), file_.table.size());
    band_.resize(band_rows, grid_.points);
    const Index end = own_.size() > 0 && grid_.has_lower ? grid_.points : own_.end;
    for (Index top = own_.begin; top < end; top += band_rows) {
      reading_.run->check(static_cast<double>(top) / static_cast<double>(end));
      const Rows rows{top, std::min(top + band_rows, end)};
      parallel_for(rows.size(), [&](Index r) { read_row(top + r, band_.row(r).data()); });
      if (grid_.has_lower) add_lower_values(rows);
    }
  }

 private:
  static constexpr Index band_rows = 128;

  double& entry(Index a, Index b) const {
    return file_.table[triangle_.at(a, b) - triangle_.start(own_.begin)];
  }

  void read_row(Index row, double* values) const {
    const Rows columns{own_.begin, row < own_.end ? grid_.points : own_.end};
    grid_.read(row, columns, values + columns.begin);
    for (Index column = columns.begin; column < columns.end; ++column) {
      double& value = values[column];
      if (column != row && !(value < 0) && !std::isinf(value)) continue;
      check_value(value, column == row, rounding_, reading_, [&] { return grid_.place(row, column); });
      value = 0;
    }
    for (Index column = row + 1; column < columns.end; ++column) {
      entry(row, column) = grid_.has_upper ? values[column] : std::nan("");
    }
  }

  void add_lower_values(Rows rows) const {
    constexpr Index tile = 64;
    const Index end = std::min(own_.end, rows.end);
    std::vector<Asymmetry> found((end - own_.begin + tile - 1) / tile);
    parallel_for(std::ssize(found), [&](Index t) {
      for (int a = own_.begin + t * tile; a < std::min(own_.begin + (t + 1) * tile, end); ++a) {
        for (int b = std::max<Index>(rows.begin, a + 1); b < rows.end; ++b) {
          double& upper = entry(a, b);
          const double lower = band_(b - rows.begin, a);
          if (upper == lower || std::isnan(lower)) continue;
          if (std::isnan(upper)) upper = lower;
          const auto [low, high] = std::minmax({upper, lower});
          if (differ(low, high, rounding_)) found[t].add({1, a, b, low, high});
          upper = low + (high - low) / 2;
        }
      }
    });
    for (const Asymmetry& some : found) file_.asymmetry.add(some);
  }

  const Grid& grid_;
  const DistanceReading& reading_;
  DistanceFile& file_;
  Triangle triangle_;
  Rows own_;
  double rounding_ = 0;
  Matrix band_;
};

}  // namespace

DistanceFile read_grid(Grid grid, std::vector<std::string> labels, const DistanceReading& reading) {
  if (grid.points < 2) refuse(grid.place(0, 0), ": the table has a single point. It takes at least 2");
  if (reading.missing) {
    grid.read = [read = grid.read, missing = *reading.missing](Index row, Rows columns, double* out) {
      read(row, columns, out);
      std::replace(out, out + columns.size(), missing, std::nan(""));
    };
  }
  // A triangle is often saved with zeros on the other side.
  if (grid.has_lower && grid.has_upper) {
    grid.has_lower = side_has_values(grid, false, *reading.run);
    grid.has_upper = !grid.has_lower || side_has_values(grid, true, *reading.run);
  }
  DistanceFile file{.labelled = !labels.empty()};
  file.labels = file.labelled ? std::move(labels) : numbered_labels(grid.points);
  GridReader(grid, reading, file).read();
  return file;
}

Rows RowShape::columns(Index row, Index points) const {
  if (part == Part::lower) return {0, diagonal ? row + 1 : row};
  if (part == Part::upper) return {diagonal ? row : row + 1, points};
  return {0, points};
}

std::optional<RowShape> RowShape::of(Index points, Index first_length, Index last_length) {
  for (const Part part : {Part::square, Part::lower, Part::upper}) {
    for (const bool diagonal : {true, false}) {
      const RowShape shape{part, diagonal};
      if (shape.columns(0, points).size() == first_length &&
          shape.columns(points - 1, points).size() == last_length) {
        return shape;
      }
    }
  }
  return std::nullopt;
}

}  // namespace madmm::io
