#include "linalg/halo.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace madmm {

Halo::Halo(const Communicator& ranks, std::vector<Partner> readers, std::vector<Partner> owners)
    : ranks_(&ranks), readers_(std::move(readers)), owners_(std::move(owners)) {
  for (const Partner& owner : owners_) ghosts_ += std::ssize(owner.items);
  const auto take_out_self = [&](std::vector<Partner>& partners, std::vector<int>& kept) {
    const auto self = std::ranges::find(partners, ranks.rank(), &Partner::rank);
    if (self != partners.end()) kept.swap(self->items);
    std::erase_if(partners, [](const Partner& partner) { return partner.items.empty(); });
  };
  take_out_self(readers_, kept_items_);
  take_out_self(owners_, kept_ghosts_);
  sent_.resize(readers_.size());
  received_.resize(owners_.size());
}

// Each rank first tells every other how many items to expect.
Halo Halo::towards(const Communicator& ranks, std::span<const int> reader_of_item) {
  std::vector<Partner> readers(ranks.size());
  for (int rank = 0; rank < ranks.size(); ++rank) readers[rank] = {rank, {rank}};
  const Halo everyone(ranks, readers, readers);
  std::vector<Index> counts(ranks.size());
  for (const int reader : reader_of_item) {
    if (reader >= 0) ++counts[reader];
  }
  for (Partner& reader : readers) {
    reader.items.clear();
    reader.items.reserve(counts[reader.rank]);
  }
  for (int item = 0; item < std::ssize(reader_of_item); ++item) {
    if (reader_of_item[item] >= 0) readers[reader_of_item[item]].items.push_back(item);
  }

  counts = everyone.fetched(counts);
  require_int_entries(std::reduce(counts.begin(), counts.end()));
  std::vector<Partner> owners;
  for (int rank = 0, first = 0; rank < ranks.size(); first += static_cast<int>(counts[rank++])) {
    std::vector<int>& ghosts = owners.emplace_back(Partner{rank, std::vector<int>(counts[rank])}).items;
    std::iota(ghosts.begin(), ghosts.end(), first);
  }
  return {ranks, std::move(readers), std::move(owners)};
}

Halo Halo::reversed(Index items) const {
  Halo back(*ranks_, owners_, readers_);
  back.kept_items_ = kept_ghosts_;
  back.kept_ghosts_ = kept_items_;
  back.ghosts_ = items;
  return back;
}

std::vector<bool> Halo::read_items(Index items) const {
  std::vector<bool> is_read(items);
  for (const Partner& reader : readers_) {
    for (const int item : reader.items) is_read[item] = true;
  }
  for (const int item : kept_items_) is_read[item] = true;
  return is_read;
}

void Halo::renumber(std::span<const int> place) {
  for (Partner& reader : readers_) {
    for (int& item : reader.items) item = place[item];
  }
  for (int& item : kept_items_) item = place[item];
}

void Halo::send_parcels(const std::function<void()>& meanwhile) const {
  if (readers_.empty() && owners_.empty()) return meanwhile();
  outgoing_.clear();
  incoming_.clear();
  for (std::size_t i = 0; i < readers_.size(); ++i) outgoing_.push_back({readers_[i].rank, sent_[i]});
  for (std::size_t i = 0; i < owners_.size(); ++i) incoming_.push_back({owners_[i].rank, received_[i]});
  ranks_->exchange_during(outgoing_, incoming_, meanwhile);
}

Csr Halo::fetched(const Csr& own) const {
  const std::vector<int> starts = fetched_starts(own.starts.data());
  Csr ghosts(ghosts_, own.cols, starts.back());
  std::ranges::copy(starts, ghosts.starts.data());
  fetch_lists(own.starts.data(), own.columns.data(), starts.data(), ghosts.columns.data());
  fetch_lists(own.starts.data(), own.values.data(), starts.data(), ghosts.values.data());
  release();
  return ghosts;
}

}  // namespace madmm
