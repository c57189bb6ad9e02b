#pragma once

#include <mpi.h>

#include <optional>
#include <vector>

#include <madmm/operator_rows.hpp>

namespace madmm::app {

/// Launch::partition(), by PT-Scotch. It gives nothing on a rank where that fails.
std::optional<std::vector<int>> scotch_partition(const OperatorRows& graph, MPI_Comm comm);

}  // namespace madmm::app
