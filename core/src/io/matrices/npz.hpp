#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "io/matrices/matrix_market.hpp"
#include "io/matrices/npy.hpp"

namespace madmm::io {

/// Says whether the bytes begin as a zip archive of NumPy arrays.
bool is_npz(std::string_view bytes);

/// Returns the sparse matrix that scipy.sparse.save_npz wrote, or the only array that numpy.savez did.
std::variant<NpyFile, MatrixEntries> parse_npz(const std::string& name, std::string_view bytes,
                                               const RunContext& run, Scalars taken = Scalars::real);

}  // namespace madmm::io
