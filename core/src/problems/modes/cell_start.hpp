#pragma once

#include "problems/modes/pyramid.hpp"

namespace madmm {

/// Starts without eigenvectors, from a smooth bump on each of k disjoint cells, in time that hardly grows
/// with k. The cells have equal shares of the low states, and none straddles
/// two wells. The operator must resemble a Laplacian plus a potential. The arguments must outlive the result.
Pyramid cell_pyramid(const ModesDomain& domain, Index count, const RunContext& run);

/// The columns that modes with this share of a surface are expected to take.
Index expected_width(double support, Index count);

}  // namespace madmm
