#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <madmm/match.hpp>

#include "base/random.hpp"
#include "io/mesh_output.hpp"

namespace madmm::app::report {

/// Smooth waves over the low joint coordinates, so that corresponding points get the same colour.
inline std::vector<io::Colour> joint_colours(const JointCoordinates& joint) {
  constexpr Index most_axes = 12;
  constexpr double frequency = 0.5;
  const Index axes = std::min(joint.rows.cols(), most_axes);
  const auto waves = Random(1).normal<Matrix>(axes, 3);
  const Matrix phases = frequency * joint.rows.leftCols(axes).cast<double>() * waves;
  std::vector<io::Colour> colours(joint.row_of_vertex.size());
  for (std::size_t vertex = 0; vertex < colours.size(); ++vertex) {
    for (int channel = 0; channel < 3; ++channel) {
      colours[vertex][channel] =
          std::lround(150 + 100 * std::sin(phases(joint.row_of_vertex[vertex], channel)));
    }
  }
  return colours;
}

}  // namespace madmm::app::report
