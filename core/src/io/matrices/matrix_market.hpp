#pragma once

#include <string>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/operator.hpp>

#include "io/text/text_file.hpp"

namespace madmm::io {

/// What a Matrix Market file or a sparse .npz file holds.
struct MatrixEntries {
  Index rows = 0;
  Index columns = 0;
  /// The entries are finite, counted from 0, and with the mirror images that a symmetric file leaves out. A
  /// pattern's are 1. Zeros that the file holds are here too.
  std::vector<Eigen::Triplet<double>> entries;
  Index stored = 0;  ///< The number of entries in the file.
  bool pattern = false;
  Scalars scalars = Scalars::real;
  std::vector<double> imaginary{};  ///< Of each of the entries, if they are complex.

  /// Makes room for so many entries, or refuses a size that the file or the memory cannot back. Messages
  /// begin with `place`.
  void reserve(Index count, const std::string& place);

  /// Without zeros. Repeated entries add up, except in a pattern.
  SparseMatrix sparse() const;
};

/// Says whether the text begins with the banner %%MatrixMarket.
bool is_matrix_market(const TextFile& file);

/// Reads real, integer or pattern entries, in coordinate or array layout, and complex ones if they are taken.
MatrixEntries read_matrix_market(const TextFile& file, Scalars taken = Scalars::real);

}  // namespace madmm::io
