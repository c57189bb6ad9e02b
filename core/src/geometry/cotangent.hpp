#pragma once

#include <madmm/laplacian.hpp>

#include "geometry/repair.hpp"

namespace madmm {

/// What mesh_laplacian returns for the input of the repair.
Laplacian cotangent_laplacian(const RepairedMesh& repaired, const RunContext& run = unwatched_run());

}  // namespace madmm
