#pragma once

#include <cstdint>
#include <vector>

#include "base/run_context.hpp"
#include "linalg/level.hpp"

namespace madmm {

/// A part of a level that no mode leaves, with its share of the modes.
struct Basin {
  std::vector<int> rows;
  Index modes = 0;
};

/// Returns the watershed basins of a height on the rows. One that is shallower than `least_depth` joins its
/// neighbour, so without a height they are the components.
std::vector<Basin> find_basins(const Level& level, const Vector& height, double least_depth);

/// Apportions `count` modes to the basins in proportion to the weight of their rows, by Sainte-Laguë's rule.
/// A `closed` basin is a component, whose first mode has no kinetic energy, and so comes before all others.
void apportion_modes(std::vector<Basin>& basins, const Vector& weight, Index count, bool closed);

/// Cuts each basin into a compact cell of equal weight for each of its modes, by recursive bisection. Returns
/// the cell of each row, or −1 in a basin without modes.
std::vector<int> cut_into_cells(const Level& level, const std::vector<Basin>& basins, const Vector& weight,
                                std::uint64_t seed, const RunContext& run);

}  // namespace madmm
