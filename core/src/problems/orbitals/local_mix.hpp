#pragma once

#include <cstdint>

#include "base/run_context.hpp"
#include "hermitian/field.hpp"

namespace madmm {

/// The unitary Q that makes each column of CQ peak at a row of its own, by the selected columns of the
/// density matrix (Damle, Lin and Ying, 2015). It is turned a little at random, so that it has no symmetry
/// that could hold a solve on a saddle. Each `start` after 0 selects other rows.
Matrix local_mix(const Field& field, const Matrix& c, int start, std::uint64_t seed, const RunContext& run);

}  // namespace madmm
