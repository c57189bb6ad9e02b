#pragma once

#include <span>
#include <vector>

#include <madmm/match.hpp>

namespace madmm {

/// A pair of shapes with data, a < b.
struct Link {
  Index a = 0;
  Index b = 0;
  std::vector<Index> landmarks{};  // Places in the collection's list.
};

/// The pairs that the landmarks name, in order.
std::vector<Link> landmark_links(const Collection& collection);

/// The shapes outside the largest group that the links join.
std::vector<Index> unlinked_shapes(Index shapes, std::span<const Link> links);

/// `links` and those of a ring on which shapes with similar spectra are close, in order.
std::vector<Link> with_automatic_links(std::vector<Link> links, const Matrix& spectra);

}  // namespace madmm
