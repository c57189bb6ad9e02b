#pragma once

#include <span>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/match.hpp>
#include <madmm/matrix.hpp>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"
#include "linalg/halo.hpp"

// The network says which shapes are linked, which rank owns each, and how blocks travel between them. A list
// of blocks has a slot for every shape, or for every side of a link, and a rank fills only the slots that it
// needs.

namespace madmm {

/// A pair of shapes with data, a < b.
struct Link {
  Index a = 0;
  Index b = 0;
  std::vector<Index> landmarks{};  // These index the collection's list.
};

/// Returns the pairs that the landmarks name, in order.
std::vector<Link> landmark_links(const Collection& collection);

/// Returns the shapes outside the largest group that the links join.
std::vector<Index> unlinked_shapes(Index shapes, std::span<const Link> links);

/// Returns `links` and those of a ring on which shapes with similar spectra are close, in order.
std::vector<Link> with_automatic_links(std::vector<Link> links, const Matrix& spectra);

using Blocks = std::vector<Matrix>;

/// These give the slots of the two ends of a link.
constexpr Index slot_a(Index link) { return 2 * link; }
constexpr Index slot_b(Index link) { return 2 * link + 1; }

/// One end of a link, as its shape sees it.
struct Side {
  Index link;
  Index other;  // This shape is at the far end.
  bool first;   // If so, this is end a.

  Index slot() const { return first ? slot_a(link) : slot_b(link); }
  Index far_slot() const { return first ? slot_b(link) : slot_a(link); }
};

/// Copies fixed slots of a list of blocks between ranks, with one message for each pair of ranks.
class BlockExchange {
 public:
  struct Route {
    Index slot;
    int from;
    int to;
  };

  /// All ranks pass the same routes. Those that repeat or stay on a rank are dropped.
  BlockExchange(const Communicator& ranks, const std::vector<Route>& routes);

  /// Sizes and fills the blocks that arrive. All ranks call it.
  void deliver(Blocks& blocks);
  /// Fills the blocks again, without allocating. Their sizes must not have changed since deliver().
  void refresh(Blocks& blocks);

 private:
  Halo halo_;
};

/// Returns the rank of each shape, by the rule of the longest processing time: the costliest goes first,
/// always to the rank with the least work.
std::vector<int> assign_shapes(std::span<const double> costs, int ranks);

class Network {
 public:
  Network(const Communicator& ranks, std::vector<int> owners);

  void connect(std::vector<Link> links);

  const Communicator& ranks() const { return ranks_; }
  Index shapes() const { return std::ssize(owners_); }
  int owner(Index shape) const { return owners_[shape]; }
  bool owns(Index shape) const { return owners_[shape] == ranks_.rank(); }
  std::span<const Index> own() const { return own_; }
  std::span<const Link> links() const { return links_; }
  Index side_slots() const { return 2 * std::ssize(links_); }
  std::span<const Side> sides(Index shape) const { return sides_[shape]; }

  /// Brings each rank the blocks of the shapes that are linked to its own.
  BlockExchange between_shapes() const;
  /// Brings each side of a link the block of the far side.
  BlockExchange between_sides() const;

  /// Calls body(shape) for this rank's shapes, on all threads.
  template <class Body>
  void for_own(const Body& body) const {
    parallel_for(std::ssize(own_), [&](Index i) { body(own_[i]); });
  }

  /// Does the same for work that may throw, and then throws on all ranks. All ranks call it.
  template <class Body>
  void for_own_together(const Body& body) const {
    fail_together(ranks_, [&] { for_own(body); });
  }

  /// Gives all ranks the whole of a table whose every entry is zero on all ranks but one. Nothing is rounded,
  /// so sums that are then taken in the table's order do not depend on the number of ranks.
  void complete(Matrix& table) const;

  /// Gives all ranks the block that the owner of a shape has. All ranks call it.
  void broadcast(Matrix& block, Index shape) const;

 private:
  const Communicator& ranks_;
  std::vector<int> owners_;
  std::vector<Index> own_;
  std::vector<Link> links_;
  std::vector<std::vector<Side>> sides_;
};

}  // namespace madmm
