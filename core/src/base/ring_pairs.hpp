#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include <madmm/matrix.hpp>

namespace madmm {

/// Pairs i < j that give each place on a ring eight partners, or all others on a ring of up to nine. Half of
/// the partners are close and the others far, so that no chain between two places is long.
inline std::set<std::pair<Index, Index>> ring_pairs(Index places) {
  const Index middle = std::max<Index>(3, std::lround(std::cbrt(places)));
  const Index far = std::max(middle + 1, places / middle / 2 + 1);
  std::set<std::pair<Index, Index>> pairs;
  for (Index place = 0; place < places; ++place) {
    for (const Index step : {Index{1}, Index{2}, middle, far}) {
      const Index other = (place + step) % places;
      if (other != place) pairs.emplace(std::min(place, other), std::max(place, other));
    }
  }
  return pairs;
}

}  // namespace madmm
