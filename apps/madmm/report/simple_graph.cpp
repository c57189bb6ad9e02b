#include "report/simple_graph.hpp"

#include "base/random.hpp"
#include "geometry/disjoint_sets.hpp"
#include "graph/shortest_paths.hpp"
#include "report/clusters.hpp"

namespace madmm::app::report {
namespace {

constexpr double most_drawn_edges = 100'000;

Clusters nearest_seeds(const SparseMatrix& matrix, std::span<const int> seeds) {
  const Adjacency graph(matrix.rows(), [&](const auto& add) {
    for_each_coupling(matrix, [&](int a, int b, double /*value*/) { add(a, b, 1); });
  });
  return {voronoi_cells(graph, seeds).cell_of_node, static_cast<int>(seeds.size())};
}

std::vector<std::pair<int, int>> edges_between(const SparseMatrix& matrix, const Clusters& clusters) {
  std::vector<bool> seen(static_cast<std::size_t>(clusters.count) * clusters.count);
  std::vector<std::pair<int, int>> edges;
  for (Index row = 0; row < matrix.outerSize(); ++row) {
    const int a = clusters.of_vertex[row];
    for (SparseMatrix::InnerIterator entry(matrix, row); entry && a >= 0; ++entry) {
      const int b = clusters.of_vertex[entry.index()];
      if (b <= a || entry.value() == 0 || seen[Index{a} * clusters.count + b]) continue;
      seen[Index{a} * clusters.count + b] = true;
      edges.emplace_back(a, b);
    }
  }
  return edges;
}

}  // namespace

SimpleGraph simple_graph(const SparseMatrix& matrix, std::span<const int> seeds) {
  const auto edges = edges_between(matrix, nearest_seeds(matrix, seeds));
  SimpleGraph graph{{}, std::ssize(edges)};
  DisjointSets linked(seeds.size());
  Random random(0);
  for (const auto& [a, b] : edges) {
    if (!linked.join(a, b) && random.uniform() * graph.all_edges >= most_drawn_edges) continue;
    graph.edges.push_back(a);
    graph.edges.push_back(b);
  }
  return graph;
}

}  // namespace madmm::app::report
