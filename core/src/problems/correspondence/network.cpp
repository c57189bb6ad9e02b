#include "problems/correspondence/network.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <queue>
#include <set>
#include <utility>

#include "base/lists.hpp"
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

BlockExchange::BlockExchange(const Communicator& ranks, const std::vector<Route>& routes) {
  const auto partners = [&](int Route::*here, int Route::*there) {
    std::map<int, std::set<int>> slots_of;
    for (const Route& route : routes) {
      if (route.*here == ranks.rank() && route.*there != ranks.rank())
        slots_of[route.*there].insert(static_cast<int>(route.slot));
    }
    std::vector<Halo::Partner> list;
    list.reserve(slots_of.size());
    for (const auto& [rank, slots] : slots_of) list.push_back({rank, {slots.begin(), slots.end()}});
    return list;
  };
  halo_ = {ranks, partners(&Route::from, &Route::to), partners(&Route::to, &Route::from)};
}

void BlockExchange::deliver(Blocks& blocks) {
  if (halo_.ranks().size() == 1) return;
  std::vector<std::array<Index, 2>> sizes;
  for (const Matrix& block : blocks) sizes.push_back({block.rows(), block.cols()});
  const auto size_of = [&](Index slot) { return std::span(sizes[slot]); };
  halo_.exchange(size_of, size_of);
  fail_together(halo_.ranks(), [&] {
    for (std::size_t slot = 0; slot < blocks.size(); ++slot)
      blocks[slot].resize(sizes[slot][0], sizes[slot][1]);
  });
  refresh(blocks);
}

void BlockExchange::refresh(Blocks& blocks) {
  const auto block = [&](Index slot) { return entries_of(blocks[slot]); };
  halo_.exchange(block, block);
}

std::vector<int> assign_shapes(std::span<const double> costs, int ranks) {
  std::vector<Index> costliest_first = numbers_below<Index>(std::ssize(costs));
  std::stable_sort(costliest_first.begin(), costliest_first.end(),
                   [&](Index a, Index b) { return costs[a] > costs[b]; });
  using Load = std::pair<double, int>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int rank = 0; rank < ranks; ++rank) loads.emplace(0, rank);
  std::vector<int> owners(costs.size());
  for (const Index shape : costliest_first) {
    const auto [load, rank] = loads.top();
    loads.pop();
    loads.emplace(load + costs[shape], rank);
    owners[shape] = rank;
  }
  return owners;
}

Network::Network(const Communicator& ranks, std::vector<int> owners)
    : ranks_(ranks), owners_(std::move(owners)) {
  for (Index shape = 0; shape < shapes(); ++shape) {
    if (owners_[shape] == ranks.rank()) own_.push_back(shape);
  }
}

void Network::connect(std::vector<Link> links) {
  links_ = std::move(links);
  sides_.assign(shapes(), {});
  for (Index link = 0; link < std::ssize(links_); ++link) {
    sides_[links_[link].a].push_back({link, links_[link].b, true});
    sides_[links_[link].b].push_back({link, links_[link].a, false});
  }
}

BlockExchange Network::between_shapes() const {
  std::vector<BlockExchange::Route> routes;
  for (Index shape = 0; shape < shapes(); ++shape) {
    for (const Side& side : sides(shape)) routes.push_back({shape, owner(shape), owner(side.other)});
  }
  return {ranks_, routes};
}

BlockExchange Network::between_sides() const {
  std::vector<BlockExchange::Route> routes;
  for (Index shape = 0; shape < shapes(); ++shape) {
    for (const Side& side : sides(shape)) routes.push_back({side.slot(), owner(shape), owner(side.other)});
  }
  return {ranks_, routes};
}

void Network::complete(Matrix& table) const {
  table.array() += 0.0;  // A sum over several ranks turns −0 into +0, so one rank must too.
  ranks_.sum({table.data(), static_cast<std::size_t>(table.size())});
}

void Network::broadcast(Matrix& block, Index shape) const {
  std::array size{block.rows(), block.cols()};
  ranks_.broadcast(std::as_writable_bytes(std::span(size)), owner(shape));
  fail_together(ranks_, [&] { block.resize(size[0], size[1]); });
  ranks_.broadcast(std::as_writable_bytes(entries_of(block)), owner(shape));
}

}  // namespace madmm
