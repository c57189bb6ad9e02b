#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include <madmm/communicator.hpp>

#include "linalg/csr.hpp"

namespace madmm {

/// Copies items, such as rows or blocks, from the ranks that own them to those that read them, with one
/// message for each pair of ranks. The copies are the reader's ghosts. A rank may read from itself.
class Halo {
 public:
  /// Two ranks list what passes between them in the same order, each by its own numbers.
  struct Partner {
    int rank;
    std::vector<int> items;
  };

  struct Nothing {
    void operator()() const {}
  };

  Halo() = default;
  Halo(const Communicator& ranks, std::vector<Partner> readers, std::vector<Partner> owners);

  /// Sends each item to the rank that is given for it, unless that is negative. The ghosts are numbered in
  /// the order of the ranks that they come from. All ranks call it.
  static Halo towards(const Communicator& ranks, std::span<const int> reader_of_item);

  /// Returns the way back, to `items` items.
  Halo reversed(Index items) const;

  const Communicator& ranks() const { return *ranks_; }
  Index ghosts() const { return ghosts_; }

  /// Says for each of so many items whether any rank reads it.
  std::vector<bool> read_items(Index items) const;

  /// Follows this rank's items to their new places.
  void renumber(std::span<const int> place);

  /// Copies the span sent(item) into the reader's span room(ghost), which is as long. While the messages
  /// travel, it calls `meanwhile`, which must not communicate. Only the first call of a size allocates.
  template <class Sent, class Room, class Work = Nothing>
  void exchange(const Sent& sent, const Room& room, const Work& meanwhile = {}) const;

  /// Does the same for the rows of a row-major Eigen matrix, or the entries of an Eigen vector.
  template <class Dense, class Work = Nothing>
  void fetch(const Dense& own, Dense& ghosts, const Work& meanwhile = {}) const {
    ghosts.resize(ghosts_, own.cols());
    const auto row_of = [width = own.cols()](auto* values) {
      return [=](Index row) { return std::span(values + row * width, width); };
    };
    exchange(row_of(own.data()), row_of(ghosts.data()), meanwhile);
  }
  template <class Dense>
  Dense fetched(const Dense& own) const {
    Dense ghosts;
    fetch(own, ghosts);
    return ghosts;
  }
  template <class Item>
  std::vector<Item> fetched(const std::vector<Item>& own) const {
    std::vector<Item> ghosts(ghosts_);
    exchange([&](Index item) { return std::span(&own[item], 1); },
             [&](Index ghost) { return std::span(&ghosts[ghost], 1); });
    return ghosts;
  }
  /// A ghost that no rank sends is an empty row.
  Csr fetched(const Csr& own) const;

  /// Returns where the lists of the ghosts begin, for lists that lie end to end as the rows of a sparse
  /// matrix do.
  template <class Place>
  std::vector<Place> fetched_starts(const Place* starts) const;
  template <class Place, class Item>
  void fetch_lists(const Place* starts, const Item* own, const Place* ghost_starts, Item* ghosts) const {
    const auto list_of = [](const Place* places, auto* items) {
      return [=](Index row) { return std::span(items + places[row], items + places[row + 1]); };
    };
    exchange(list_of(starts, own), list_of(ghost_starts, ghosts));
  }

  /// Frees the messages of an exchange that will not be repeated.
  void release() const {
    for (auto* parcels : {&sent_, &received_}) *parcels = std::vector<Parcel>(parcels->size());
  }

 private:
  using Parcel = std::vector<std::byte>;

  template <class Items>
  static void fit(Parcel& parcel, const Partner& partner, const Items& items) {
    std::size_t size = 0;
    for (const int item : partner.items) size += items(item).size_bytes();
    parcel.resize(size);
  }
  static std::size_t copy(const void* from, std::size_t bytes, void* to) {
    if (bytes > 0) std::memcpy(to, from, bytes);
    return bytes;
  }
  void send_parcels(const std::function<void()>& meanwhile) const;

  const Communicator* ranks_ = &single_process();
  std::vector<Partner> readers_, owners_;  // This rank is not among them.
  std::vector<int> kept_items_, kept_ghosts_;
  Index ghosts_ = 0;
  mutable std::vector<Parcel> sent_, received_;
  mutable std::vector<Communicator::Outgoing> outgoing_;
  mutable std::vector<Communicator::Incoming> incoming_;
};

template <class Sent, class Room, class Work>
void Halo::exchange(const Sent& sent, const Room& room, const Work& meanwhile) const {
  for (std::size_t i = 0; i < readers_.size(); ++i) {
    fit(sent_[i], readers_[i], sent);
    std::byte* next = sent_[i].data();
    for (const int item : readers_[i].items) next += copy(sent(item).data(), sent(item).size_bytes(), next);
  }
  for (std::size_t i = 0; i < owners_.size(); ++i) fit(received_[i], owners_[i], room);
  for (std::size_t i = 0; i < kept_items_.size(); ++i)
    copy(sent(kept_items_[i]).data(), sent(kept_items_[i]).size_bytes(), room(kept_ghosts_[i]).data());
  send_parcels(std::cref(meanwhile));
  for (std::size_t i = 0; i < owners_.size(); ++i) {
    const std::byte* next = received_[i].data();
    for (const int ghost : owners_[i].items) next += copy(next, room(ghost).size_bytes(), room(ghost).data());
  }
}

template <class Place>
std::vector<Place> Halo::fetched_starts(const Place* starts) const {
  std::vector<Place> ends(ghosts_ + 1);
  Place length = 0;
  exchange([&](Index row) { return std::span(&(length = starts[row + 1] - starts[row]), 1); },
           [&](Index ghost) { return std::span(&ends[ghost + 1], 1); });
  std::int64_t entries = 0;
  for (Place& end : ends) end = static_cast<Place>(entries += end);
  require_int_entries(entries);
  return ends;
}

}  // namespace madmm
