#include "problems/correspondence/network.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <queue>
#include <set>
#include <utility>

#include "base/lists.hpp"

namespace madmm {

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

std::vector<int> deal_shapes(std::span<const double> costs, int ranks) {
  std::vector<Index> dearest_first = numbers_below<Index>(std::ssize(costs));
  std::stable_sort(dearest_first.begin(), dearest_first.end(),
                   [&](Index a, Index b) { return costs[a] > costs[b]; });
  using Load = std::pair<double, int>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int rank = 0; rank < ranks; ++rank) loads.emplace(0, rank);
  std::vector<int> owners(costs.size());
  for (const Index shape : dearest_first) {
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
