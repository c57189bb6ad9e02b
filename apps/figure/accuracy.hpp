#pragma once

#include <vector>

#include <madmm/mesh.hpp>

#include "geometry/geodesics.hpp"

// The Princeton protocol (Kim, Lipman and Funkhouser, 2011): the error of a map at a point is the distance
// along the target between the point's image and its true image.

namespace madmm {

/// Measures errors on one target shape.
class ErrorGauge {
 public:
  explicit ErrorGauge(const Mesh& target);
  ErrorGauge(const ErrorGauge&) = delete;
  ErrorGauge& operator=(const ErrorGauge&) = delete;

  /// Between two vertices, as a part of the diameter. It is 1 where no path joins them.
  double error(int vertex, int true_vertex);
  /// As a part of the square root of the area.
  double diameter() const { return diameter_; }

 private:
  Surface surface_;
  Geodesics geodesics_;
  double diameter_;
};

/// At most `most` of the numbers below `count`, drawn without repeats and the same in every run.
std::vector<int> evaluation_points(Index count, Index most);

}  // namespace madmm
