#pragma once

#include <Eigen/Core>
#include <functional>

#include <madmm/mesh.hpp>

namespace madmm::figure {

/// About the signed distance to a surface: negative inside.
using Field = std::function<double(const Eigen::Vector3d&)>;

/// The piece of the field's zero set that lies above the point `inside`, with edges about `cell` long and
/// triangles that face outwards. The cost follows its area, and not the volume around it.
Mesh mesh_level_set(const Field& field, const Eigen::Vector3d& inside, double cell);

}  // namespace madmm::figure
