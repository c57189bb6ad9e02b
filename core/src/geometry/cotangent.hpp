#pragma once

#include <madmm/laplacian.hpp>

#include "geometry/repair.hpp"

namespace madmm {

/// Returns what mesh_laplacian() does for the input of the repair.
Laplacian cotangent_laplacian(const RepairedMesh& repaired, const RunContext& run = unstoppable_run());

}  // namespace madmm
