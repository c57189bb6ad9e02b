#pragma once

#include "problems/modes/multilevel.hpp"

namespace madmm {

/// Starts from the k lowest eigenvectors of a coarse level, rotated so that each is local or, given a seed,
/// at random. Each mode has a column. The arguments must outlive the result.
MultilevelProblem multilevel_from_eigenvectors(const ModesDomain& domain, Index count, const RunContext& run);

/// Starts without eigenvectors, from a smooth bump on each of k disjoint cells, in time that hardly grows
/// with k. The cells have equal shares of the low states, and none straddles two wells. The operator must
/// resemble a Laplacian plus a potential. The arguments must outlive the result.
MultilevelProblem multilevel_from_cells(const ModesDomain& domain, Index count, const RunContext& run);

/// Returns the number of columns that modes with this share of a surface are expected to take.
Index expected_width(double support, Index count);

}  // namespace madmm
