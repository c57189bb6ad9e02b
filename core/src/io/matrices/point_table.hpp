#pragma once

#include <string>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/text/table.hpp"

namespace madmm::io {

struct PointTable {
  Matrix points;                   ///< A finite point per row.
  std::vector<std::string> names;  ///< Empty if the rows have no labels.
  std::vector<std::string> warnings;
};

/// Reads a point per row, from the columns x, y and z if a header names them, and else from all that hold
/// numbers. An `xyz` file may begin with its number of points, and has only three coordinates.
PointTable read_point_table(const Table& table, bool xyz = false);

}  // namespace madmm::io
