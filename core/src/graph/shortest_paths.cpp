#include "graph/shortest_paths.hpp"

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"

namespace madmm {
namespace {

constexpr auto no_estimate = [](int /*node*/) { return 0.0; };

// Each round, a rank follows its own edges from what the others found in the round before.
Matrix paths_from(const Adjacency& graph, std::span<const int> sources, double done, const RunContext& run) {
  Matrix own = Matrix::Constant(std::ssize(sources), graph.nodes(), no_path);
  Matrix lengths = own;
  for (Index source = 0; source < lengths.rows(); ++source) lengths(source, sources[source]) = 0;
  const auto follow = [&](Index source) {
    run.check(done);
    std::vector<int> nearer;
    for (int node = 0; node < graph.nodes(); ++node) {
      if (lengths(source, node) < own(source, node)) nearer.push_back(node);
    }
    const std::span row(&lengths(source, 0), graph.nodes());
    spread_paths(
        graph, nearer, row, run, [](int, int) {}, -1, no_estimate);
  };
  for (double news = 1; news > 0;) {
    fail_together(run.ranks(), [&] { parallel_for(lengths.rows(), follow); });
    own = lengths;
    lengths = -lengths;
    run.ranks().max(entries_of(lengths));
    lengths = -lengths;
    news = max_over(run.ranks(), vote(lengths != own));
  }
  return lengths;
}

void add_centres(const Adjacency& graph, std::span<const int> centres, const RunContext& run,
                 VoronoiCells& cells) {
  cells.cell_of_node.resize(graph.nodes(), -1);
  cells.distances.resize(graph.nodes(), no_path);
  for (const int centre : centres) {
    cells.cell_of_node[centre] = static_cast<int>(cells.centres.size());
    cells.distances[centre] = 0;
    cells.centres.push_back(centre);
  }
  const auto inherit = [&](int node, int from) { cells.cell_of_node[node] = cells.cell_of_node[from]; };
  spread_paths(graph, centres, cells.distances, run, inherit, -1, no_estimate);
}

}  // namespace

Matrix shortest_paths(const Adjacency& graph, std::span<const int> sources, const RunContext& run) {
  constexpr Index batch = 32;  // A batch is held three times over.
  Matrix paths(std::ssize(sources), graph.nodes());
  for (Index done = 0; done < paths.rows(); done += batch) {
    const auto some = sources.subspan(done, std::min(batch, paths.rows() - done));
    paths.middleRows(done, some.size()) = paths_from(graph, some, 1.0 * done / paths.rows(), run);
  }
  return paths;
}

VoronoiCells voronoi_cells(const Adjacency& graph, std::span<const int> centres, const RunContext& run) {
  VoronoiCells cells;
  add_centres(graph, centres, run, cells);
  return cells;
}

VoronoiCells farthest_points(const Adjacency& graph, int first, Index count, const RunContext& run) {
  VoronoiCells cells = voronoi_cells(graph, {&first, 1}, run);
  // Distances only fall, so an entry is an upper bound, and is brought up to date when it comes to the top.
  std::vector<std::pair<double, int>> entries;
  entries.reserve(graph.nodes());
  for (int node = 0; node < graph.nodes(); ++node) entries.emplace_back(cells.distances[node], node);
  std::priority_queue farthest(std::less<>(), std::move(entries));
  while (std::ssize(cells.centres) < count && !farthest.empty()) {
    const auto [bound, node] = farthest.top();
    farthest.pop();
    if (bound > cells.distances[node]) {
      farthest.emplace(cells.distances[node], node);
    } else if (node != first) {
      run.check();
      add_centres(graph, {&node, 1}, run, cells);
    }
  }
  return cells;
}

}  // namespace madmm
