#pragma once

#include <functional>
#include <limits>
#include <queue>
#include <span>
#include <vector>

#include "base/run_context.hpp"
#include "graph/adjacency.hpp"

namespace madmm {

constexpr double no_path = std::numeric_limits<double>::infinity();

/// Runs Dijkstra's search. It lowers `distances` wherever a path from a source is shorter than they say, so
/// its cost follows the part of the graph that changes. The caller has set the distances of the sources.
/// lowered(node, from) is told of each change. Given a goal, it ends there, and is A* if remaining(node) is a
/// lower bound on the rest of the way.
template <class Lowered, class Remaining>
void spread_paths(const Adjacency& graph, std::span<const int> sources, std::span<double> distances,
                  const RunContext& run, const Lowered& lowered, int goal, const Remaining& remaining) {
  constexpr Index entries_between_checks = 1 << 21;
  using Visit = std::pair<double, int>;
  std::priority_queue<Visit, std::vector<Visit>, std::greater<>> nearest;
  for (const int source : sources) nearest.emplace(distances[source] + remaining(source), source);
  for (Index entries = 0; !nearest.empty();) {
    const auto [estimate, node] = nearest.top();
    nearest.pop();
    if (node == goal) return;
    const double distance = distances[node];
    if (estimate > distance + remaining(node)) continue;
    for (Index entry = graph.starts[node]; entry < graph.starts[node + 1]; ++entry, ++entries) {
      const int next = graph.neighbours[entry];
      if (const double through = distance + graph.lengths[entry]; through < distances[next]) {
        distances[next] = through;
        lowered(next, node);
        nearest.emplace(through + remaining(next), next);
      }
    }
    if (entries < entries_between_checks) continue;
    entries = 0;
    run.check();
  }
}

/// Returns a row per source, with the length of the shortest path to each node. Each rank of the run holds
/// some of the edges and gets all rows, whose bits do not depend on how the edges are shared.
Matrix shortest_paths(const Adjacency& graph, std::span<const int> sources, const RunContext& run = {});

/// Every node with the centre that is nearest to it along the edges.
struct VoronoiCells {
  std::vector<int> centres;
  std::vector<int> cell_of_node;  // This indexes the centres, and is −1 where none is in reach.
  std::vector<double> distances;  // This is the distance to that centre, or no_path.
};

VoronoiCells voronoi_cells(const Adjacency& graph, std::span<const int> centres, const RunContext& run = {});

/// Returns up to `count` centres, beginning with `first`, each as far as can be from those before it. So
/// every prefix covers the graph evenly, and every component gets one before any gets two.
VoronoiCells farthest_points(const Adjacency& graph, int first, Index count, const RunContext& run = {});

}  // namespace madmm
