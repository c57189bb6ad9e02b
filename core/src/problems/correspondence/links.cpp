#include "problems/correspondence/links.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "base/require.hpp"
#include "base/ring_pairs.hpp"
#include "geometry/disjoint_sets.hpp"
#include "geometry/nearest_rows.hpp"

namespace madmm {
namespace {

/// Sorts the links and keeps the first of each pair.
std::vector<Link> distinct(std::vector<Link> links) {
  const auto ends = [](const Link& link) { return std::pair(link.a, link.b); };
  std::stable_sort(links.begin(), links.end(),
                   [&](const Link& x, const Link& y) { return ends(x) < ends(y); });
  const auto same = [&](const Link& x, const Link& y) { return ends(x) == ends(y); };
  links.erase(std::unique(links.begin(), links.end(), same), links.end());
  return links;
}

Link link_between(Index i, Index j) { return {std::min(i, j), std::max(i, j)}; }

}  // namespace

std::vector<Link> landmark_links(const Collection& collection) {
  const Index shapes = std::ssize(collection.names);
  std::map<std::pair<Index, Index>, std::vector<Index>> by_pair;
  for (Index i = 0; i < std::ssize(collection.landmarks); ++i) {
    const Link link = link_between(collection.landmarks[i].shape_a, collection.landmarks[i].shape_b);
    require(link.a >= 0 && link.b < shapes, "landmark ", i, " names shape ", link.a < 0 ? link.a : link.b,
            ", but the shapes are numbered from 0 to ", shapes - 1);
    require(link.a != link.b, "landmark ", i, " joins ", collection.names[link.a],
            " to itself: it must name two shapes");
    by_pair[{link.a, link.b}].push_back(i);
  }
  std::vector<Link> links;
  links.reserve(by_pair.size());
  for (auto& [ends, landmarks] : by_pair) links.push_back({ends.first, ends.second, std::move(landmarks)});
  return links;
}

std::vector<Index> unlinked_shapes(Index shapes, std::span<const Link> links) {
  DisjointSets groups(shapes);
  for (const Link& link : links) groups.join(link.a, link.b);
  std::vector<Index> sizes(shapes);
  for (Index shape = 0; shape < shapes; ++shape) ++sizes[groups.find(shape)];
  const Index largest = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
  std::vector<Index> outside;
  for (Index shape = 0; shape < shapes; ++shape) {
    if (groups.find(shape) != largest) outside.push_back(shape);
  }
  return outside;
}

std::vector<Link> with_automatic_links(std::vector<Link> links, const Matrix& spectra) {
  const std::vector<int> ring = leaf_order(spectra.cast<float>(), 1);
  for (const auto& [i, j] : ring_pairs(spectra.rows())) links.push_back(link_between(ring[i], ring[j]));
  return distinct(std::move(links));
}

}  // namespace madmm
