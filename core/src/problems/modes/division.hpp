#pragma once

#include <cstdint>
#include <vector>

#include <madmm/modes_on_ranks.hpp>

#include "linalg/halo.hpp"

namespace madmm {

/// One rank's share of an operator whose rows are divided.
struct OperatorShare {
  Laplacian inner;  // The couplings among its own rows.
  Border border;
  std::vector<std::int64_t> input_rows;  // The number of each row in the operator as it was given, ascending.
  std::int64_t all_rows = 0;
};

/// Checks a host's rows, which all ranks pass.
OperatorShare share_of_rows(const OperatorRows& rows, const Communicator& ranks);

/// Cuts an operator that all ranks hold into compact parts of equal size, by recursive breadth-first
/// bisection. The vertices of the result's Laplacian are those of the whole. Sets the number of each row
/// among the rows of all ranks.
OperatorShare share_of_whole(const Laplacian& whole, const Communicator& ranks,
                             std::vector<int>& divided_row);

/// The reverse of the first, on every rank.
Laplacian gathered(const OperatorShare& share);

}  // namespace madmm
