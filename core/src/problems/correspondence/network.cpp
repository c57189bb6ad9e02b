#include "problems/correspondence/network.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <queue>
#include <set>
#include <utility>

#include "base/lists.hpp"

namespace madmm {

BlockExchange::BlockExchange(const Communicator& ranks, const std::vector<Route>& routes) : ranks_(ranks) {
  std::map<int, std::set<Index>> to_rank;
  std::map<int, std::set<Index>> from_rank;
  for (const Route& route : routes) {
    if (route.from == route.to) continue;
    if (route.from == ranks.rank()) to_rank[route.to].insert(route.slot);
    if (route.to == ranks.rank()) from_rank[route.from].insert(route.slot);
  }
  for (const auto& [rank, slots] : to_rank) sent_.push_back({rank, {slots.begin(), slots.end()}});
  for (const auto& [rank, slots] : from_rank) received_.push_back({rank, {slots.begin(), slots.end()}});
}

void BlockExchange::size_parcels(const Blocks& blocks) {
  const auto sized = [&](Parcel& parcel) {
    std::size_t size = 0;
    for (const Index slot : parcel.slots) size += blocks[slot].size();
    parcel.values.resize(size);
    return std::as_writable_bytes(std::span(parcel.values));
  };
  outgoing_.clear();
  incoming_.clear();
  for (Parcel& parcel : sent_) outgoing_.push_back({parcel.rank, sized(parcel)});
  for (Parcel& parcel : received_) incoming_.push_back({parcel.rank, sized(parcel)});
}

void BlockExchange::deliver(Blocks& blocks) {
  if (ranks_.size() == 1) return;
  Blocks sizes(blocks.size());
  for (const auto* parcels : {&sent_, &received_}) {
    for (const Parcel& parcel : *parcels) {
      for (const Index slot : parcel.slots)
        sizes[slot] = Eigen::RowVector2d(blocks[slot].rows(), blocks[slot].cols());
    }
  }
  size_parcels(sizes);
  refresh(sizes);
  fail_together(ranks_, [&] {
    for (const Parcel& parcel : received_) {
      for (const Index slot : parcel.slots) {
        blocks[slot].resize(static_cast<Index>(sizes[slot](0)), static_cast<Index>(sizes[slot](1)));
      }
    }
    size_parcels(blocks);
  });
  refresh(blocks);
}

void BlockExchange::refresh(Blocks& blocks) {
  if (outgoing_.empty() && incoming_.empty()) return;
  for (Parcel& parcel : sent_) {
    double* next = parcel.values.data();
    for (const Index slot : parcel.slots) next = std::copy_n(blocks[slot].data(), blocks[slot].size(), next);
  }
  ranks_.exchange(outgoing_, incoming_);
  for (const Parcel& parcel : received_) {
    const double* next = parcel.values.data();
    for (const Index slot : parcel.slots) {
      std::copy_n(next, blocks[slot].size(), blocks[slot].data());
      next += blocks[slot].size();
    }
  }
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

}  // namespace madmm
