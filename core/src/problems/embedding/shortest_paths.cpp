#include "problems/embedding/shortest_paths.hpp"

#include <limits>
#include <queue>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {
namespace {

/// Dijkstra's search along this rank's pairs, from the points that are nearer than they were `before`.
void spread_paths(const kernels::PairList& list, const double* before, double* lengths) {
  using Visit = std::pair<double, int>;
  std::priority_queue<Visit, std::vector<Visit>, std::greater<>> nearest;
  for (int point = 0; point < list.points; ++point) {
    if (lengths[point] < before[point]) nearest.emplace(lengths[point], point);
  }
  while (!nearest.empty()) {
    const auto [length, point] = nearest.top();
    nearest.pop();
    if (length > lengths[point]) continue;
    for (Index entry = list.starts[point]; entry < list.starts[point + 1]; ++entry) {
      const int partner = list.partners[entry];
      const double through = length + list.distances[entry];
      if (through < lengths[partner]) nearest.emplace(lengths[partner] = through, partner);
    }
  }
}

// Each round, a rank follows its own pairs from what the others found in the round before.
Matrix paths_from(const kernels::PairList& list, std::span<const int> sources, const Communicator& ranks) {
  Matrix own = Matrix::Constant(std::ssize(sources), list.points, std::numeric_limits<double>::infinity());
  Matrix lengths = own;
  for (Index source = 0; source < lengths.rows(); ++source) lengths(source, sources[source]) = 0;

  for (double news = 1; news > 0;) {
    fail_together(ranks, [&] {
      parallel_for(lengths.rows(), [&](Index source) {
        spread_paths(list, own.row(source).data(), lengths.row(source).data());
      });
    });
    own = lengths;
    lengths = -lengths;
    ranks.max(entries_of(lengths));
    lengths = -lengths;
    news = max_over(ranks, vote(lengths != own));
  }
  return lengths;
}

}  // namespace

void add_shortest_paths(const kernels::PairList& list, std::span<const int> sources,
                        const Communicator& ranks, Matrix& paths) {
  constexpr std::size_t batch = 32;  // A batch is held three times over.
  const Index first = paths.rows();
  paths.conservativeResize(first + std::ssize(sources), list.points);
  for (std::size_t done = 0; done < sources.size(); done += batch) {
    const auto some = sources.subspan(done, std::min(batch, sources.size() - done));
    paths.middleRows(first + done, some.size()) = paths_from(list, some, ranks);
  }
}

}  // namespace madmm::embedding
