#pragma once

#include <span>

#include <madmm/communicator.hpp>

#include "report/given_pairs.hpp"

namespace madmm::app::report {

struct ClassicalMds {
  Matrix points;        ///< Of the first of the chosen points, and only on rank 0.
  bool filled = false;  ///< Whether shortest paths stand in for unknown distances.
  Index sources = 0;    ///< If not zero, only the paths from this many points were used.
};

/// What classical MDS makes of the distances, at a cost that stays far below that of the robust fit: of a
/// thousand of the chosen points, or by landmark MDS where too few pairs are known among so few. All ranks
/// call it, with the same points.
ClassicalMds classical_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                           const Communicator& ranks);

}  // namespace madmm::app::report
