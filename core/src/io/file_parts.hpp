#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include <madmm/io.hpp>

#include "base/run_context.hpp"
#include "geometry/divided_laplacian.hpp"

// These read one of several equal parts of a file, and touch no other. They do not communicate, and give
// nothing for a file that must be read whole, such as one that is gzipped.

namespace madmm::io {

struct Part {
  int number, count;
};

struct MatrixMarketPart {
  MatrixPart matrix;
  std::int64_t promised;  ///< The entries of all parts, by the header.
};

/// Reads a part of a square, real matrix in coordinate layout. A bad line is an InputError with its number in
/// the file.
std::optional<MatrixMarketPart> read_matrix_market_part(const std::filesystem::path& path, Part part,
                                                        const RunContext& run);

/// Reads a part of a binary PLY file with nothing but vertices and triangles: a run of each.
std::optional<Mesh> read_ply_part(const std::filesystem::path& path, Part part, const RunContext& run);

/// Returns what a sparse matrix in a file is taken for, and the sentence that says so.
DomainFile guess_of_matrix(const std::filesystem::path& path, Kind as, bool is_pattern, bool has_diagonal);

}  // namespace madmm::io
