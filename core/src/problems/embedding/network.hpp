#pragma once

#include <functional>
#include <vector>

#include "graph/adjacency.hpp"
#include "kernels/pair_list.hpp"
#include "problems/embedding/known_pairs.hpp"

// These are the algorithms on the graph of the pairs. They take the pairs of all ranks in one place.

namespace madmm::embedding {

struct Network {
  /// Gathers on rank 0 the pairs of all ranks for which keep(pair) holds. All ranks call it.
  Network(const KnownPairs& pairs, double unit, const std::function<bool(const Pair&)>& keep);

  /// Leaves out the pairs whose distance is a code for unknown, but for those that link the graph. The
  /// largest distance is taken for one if it repeats and lies apart from all others. A point could fit many
  /// such pairs at once by flying off.
  void drop_sentinels();

  kernels::PairList list() const;

  Adjacency graph;
  std::vector<double> weights;  // There are none, or one per entry with a median of 1.

 private:
  void assign(Index points, const std::vector<std::pair<Distance, double>>& kept);
};

/// Returns the graph without the pairs that look like short cuts: zeros, those whose ends have few partners
/// in common, and those whose triangles mostly break. The least doubtful of them stay where they link it.
/// `least_shared` is the share of the usual number of common partners that a pair must reach.
Adjacency without_short_cuts(const Adjacency& graph, double least_shared, const RunContext& run);

/// Visits the points by maximum cardinality search: each next one has the most partners among those visited.
class CardinalityOrder {
 public:
  CardinalityOrder(const Adjacency& graph, std::span<const int> seeds);

  /// Returns −1 once no point is in reach. The seeds come first.
  int next();
  bool is_visited(int point) const { return visited_[point]; }
  /// Returns how many partners of a point were visited before it.
  int support(int point) const { return support_[point]; }

 private:
  const Adjacency& graph_;
  std::vector<int> seeds_;
  std::vector<bool> visited_;
  std::vector<int> support_;
  std::vector<std::vector<int>> by_support_;
};

/// Returns the points of a part that can flip or flex, as it hangs on at most k points, or on no more pairs
/// than it has ways to move. There are none if no such part is found. A single point is no part, and the
/// anchors count as one rigid body.
std::vector<int> hinged_part(const Adjacency& graph, std::span<const int> anchored, Index dimension);

/// Returns the graph with so many of the distances between anchors added that it is connected.
Adjacency linked_by_anchors(const Adjacency& graph, const Anchors& anchors);

}  // namespace madmm::embedding
