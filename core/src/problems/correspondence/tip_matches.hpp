#pragma once

#include <vector>

#include "problems/correspondence/oriented_maps.hpp"

namespace madmm {

/// The distances along the surface from the first samples of a shape, a row for each, to the very first few.
/// Those lie as far apart as can be, so they are its tips: hands, feet, a head or a tail.
Matrix tip_distances(const SpectralShape& shape, Index most_samples);

/// For the `count` ways to pair the tips of two shapes that keep the distances between them best, the matches
/// of the first `samples` by their distances to those tips.
std::vector<Matches> tip_matches(const Matrix& shape, const Matrix& reference, Index count, Index samples);

}  // namespace madmm
