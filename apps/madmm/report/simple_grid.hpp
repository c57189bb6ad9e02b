#pragma once

#include <optional>

#include <madmm/matrix.hpp>

#include "output/json.hpp"
#include "report/clusters.hpp"

namespace madmm::app::report {

struct SimpleGrid {
  Clusters clusters;  ///< The cells, along x first and along z last. Some may be empty.
  Json json;  ///< The "axes" with the places of the cells, which are "filled", and if it was "simplified".
};

/// If points in two or three dimensions fill a good part of a grid along the axes: that grid, with
/// neighbouring lines merged until it has at most `most` cells.
std::optional<SimpleGrid> simple_grid(const Eigen::Ref<const Matrix>& points, Index most);

}  // namespace madmm::app::report
