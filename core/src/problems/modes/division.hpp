#pragma once

#include <cstdint>
#include <vector>

#include <madmm/modes_on_ranks.hpp>

#include "linalg/divided_rows.hpp"

namespace madmm {

/// The rows on which one rank works, of an operator whose rows are divided.
struct OperatorShare {
  /// Leaves out the pinned rows, and deals the others to the ranks in chunks. All ranks call it.
  OperatorShare(const OperatorRows& rows, Index count, const Partitioner& partitioner,
                const Communicator& ranks);

  Laplacian inner;  // The couplings among these rows, which are in no order within a row.
  Border border;
  std::vector<std::int64_t> input_rows;  // The number of each among all free rows as given, ascending.
  std::vector<int> chunk_of_row;
  std::int64_t all_rows = 0;
  double free_share = 1;  // Of the mass.
  Halo from_hosts;        // Brings these rows from the ranks that passed them.
};

}  // namespace madmm
