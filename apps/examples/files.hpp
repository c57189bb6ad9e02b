#pragma once

#include <filesystem>
#include <vector>

#include "examples.hpp"

// Real inputs of the examples.

namespace examples {

/// A symmetric table of numbers without labels.
Matrix read_covariance(const std::filesystem::path& path);

struct PoseGraph {
  Matrix estimate;  ///< The file's own rotations, stacked in its order.
  std::vector<RelativeRotation> edges;

  Index count() const { return estimate.rows() / 3; }
};

/// The rotations of the VERTEX_SE3:QUAT and EDGE_SE3:QUAT lines of a g2o file, from the world to each pose.
PoseGraph read_pose_graph(const std::filesystem::path& path);

}  // namespace examples
