#pragma once

#include <optional>
#include <string_view>

#include <madmm/io.hpp>

#include "io/text/records.hpp"

namespace madmm::io {

/// What the rows of a table of numbers are.
struct RowMeaning {
  enum class Use { points, xyz_points, matrix, values };

  Use use = Use::values;
  std::optional<Index> rows{};         ///< Their number, where another file gives it.
  std::string_view kind = "a matrix";  ///< For the guess.
  std::initializer_list<std::string_view>
      column{};  ///< Headings of which one names the only column that is wanted.
};

/// Reads all columns of numbers, but for points only x, y and z if a header names them, and only three of an
/// .xyz file. Every value is finite, except that a point may be NaN in all its coordinates.
MatrixFile read_number_table(const Table& table, const Reading& reading = {}, const RowMeaning& meaning = {});

/// Returns the columns of an array that Reading::columns names by their numbers, or all of them.
Matrix chosen_columns(Matrix values, const Reading& reading, const std::string& name);

}  // namespace madmm::io
