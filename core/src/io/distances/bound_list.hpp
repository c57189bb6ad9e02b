#pragma once

#include "io/distances/distance_file.hpp"

namespace madmm::io {

/// Says whether the header has a column lower or upper, and no distance stands beside it in every row.
bool is_bound_list(const Table& table, const DistanceReading& reading);

/// Reads rows of a, b, lower and upper, of which either may be empty. A row with a distance has that for
/// both.
DistanceFile read_bound_list(const Table& table, const DistanceReading& reading);

}  // namespace madmm::io
