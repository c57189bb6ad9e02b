#pragma once

#include <vector>

#include "problems/correspondence/oriented_maps.hpp"

namespace madmm {

/// A row for each of the first samples of a shape: its position along the principal axes, which are
/// right-handed, its normal in that frame, and its relief.
Matrix rigid_samples(const SpectralShape& shape, Index most_samples);

/// The closest points after a rigid motion, which may include a mirror.
struct RigidFit {
  Matches matches;
  Hand hand;
};

/// Iterates closest points from the 48 alignments of the principal axes. Returns the best `count` different
/// fits of each hand.
std::vector<RigidFit> rigid_fits(const Matrix& shape, const Matrix& reference, Index count);

}  // namespace madmm
