#include "problems/embedding/network.hpp"

#include "geometry/disjoint_sets.hpp"

namespace madmm::embedding {
namespace {

/// The triangles that a pair makes with the common partners of its ends.
struct TriangleCounts {
  Distance pair;
  float shared;  // This is the share of the partners of its smaller end that the other has too.
  int triangles;
  int broken;
};

std::vector<TriangleCounts> count_triangles(const Adjacency& graph, const RunContext& run) {
  const auto degree = [&](int point) {
    return std::pair(graph.starts[point + 1] - graph.starts[point], point);
  };
  std::vector<TriangleCounts> all;
  Vector to_a = Vector::Constant(graph.nodes(), -1);
  for (int a = 0; a < graph.nodes(); ++a) {
    if (a % 1024 == 0) run.check();
    for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e)
      to_a[graph.neighbours[e]] = graph.lengths[e];
    for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e) {
      const int b = graph.neighbours[e];
      if (degree(b) > degree(a)) continue;
      TriangleCounts counts{{a, b, graph.lengths[e]}, 0, 0, 0};
      Index f = graph.starts[b];
      int shared = 0;
      for (; f < std::min(graph.starts[b + 1], graph.starts[b] + tuning::enough_screened_partners) &&
             counts.triangles < tuning::enough_triangles;
           ++f) {
        const double side = to_a[graph.neighbours[f]];
        shared += side >= 0 ? 1 : 0;
        if (side <= 0 || graph.lengths[f] == 0) continue;
        const double longest = std::max({side, graph.lengths[f], counts.pair.value});
        ++counts.triangles;
        counts.broken +=
            longest > tuning::triangle_slack * (side + graph.lengths[f] + counts.pair.value - longest) ? 1
                                                                                                       : 0;
      }
      counts.shared = static_cast<float>(shared) / static_cast<float>(f - graph.starts[b]);
      all.push_back(counts);
    }
    for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e) to_a[graph.neighbours[e]] = -1;
  }
  return all;
}

/// Returns the smaller side of a cut that is too thin, among the parts that have not been visited.
std::vector<int> beyond_thin_cut(const Adjacency& graph, const CardinalityOrder& order, Index visited,
                                 Index k, bool anchored) {
  std::vector<int> part_of(graph.nodes(), -1);
  for (int root = 0; root < graph.nodes(); ++root) {
    if (order.is_visited(root) || part_of[root] >= 0) continue;
    std::vector<int> part{root};
    part_of[root] = root;
    Index hinges =
        0;  // These count the cut's ends on the visited side, those on the part's side, and its pairs.
    Index ends = 0;
    Index pairs = 0;
    for (std::size_t i = 0; i < part.size(); ++i) {
      pairs += order.support(part[i]);
      ends += order.support(part[i]) > 0 ? 1 : 0;
      for (Index e = graph.starts[part[i]]; e < graph.starts[part[i] + 1]; ++e) {
        const int other = graph.neighbours[e];
        if (std::exchange(part_of[other], root) == root) continue;
        order.is_visited(other) ? void(++hinges) : part.push_back(other);
      }
    }
    const bool thin = (hinges <= k && (visited > hinges || anchored)) ||
                      (ends <= k && std::ssize(part) > ends) ||
                      (pairs <= k * (k + 1) / 2 && std::ssize(part) >= k);
    if (!thin || part.size() < 2) continue;
    if (!anchored && 2 * std::ssize(part) > graph.nodes()) {
      part = numbers_below(graph.nodes());
      std::erase_if(part, [&](int point) {
        return part_of[point] == root && (hinges <= k || !order.is_visited(point));
      });
      if (part.size() < 2) continue;
    }
    std::sort(part.begin(), part.end());
    return part;
  }
  return {};
}

}  // namespace

Network::Network(const KnownPairs& pairs, double unit, const std::function<bool(const Pair&)>& keep) {
  std::vector<std::pair<Distance, double>> kept;
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](const Pair& pair, double weight) {
      if (keep(pair)) kept.push_back({{pair.a, pair.b, pair.value / unit}, weight});
    });
  });
  kept = gathered_on_all(std::move(kept), pairs.ranks());
  if (pairs.ranks().rank() == 0) assign(pairs.points(), kept);
}

void Network::assign(Index points, const std::vector<std::pair<Distance, double>>& kept) {
  weights.clear();
  graph = Adjacency(points, [&](const auto& add) {
    for (const auto& [pair, weight] : kept) add(pair.a, pair.b, pair.value);
  });
  if (std::all_of(kept.begin(), kept.end(), [&](const auto& some) { return some.second == kept[0].second; }))
    return;
  for (const auto& some : kept) weights.push_back(some.second);
  const double typical = median(weights);
  weights.resize(graph.lengths.size());
  std::vector<Index> next = graph.starts;
  for (const auto& [pair, weight] : kept)
    weights[next[pair.a]++] = weights[next[pair.b]++] =
        std::min(weight / typical, tuning::heaviest_search_weight);
}

void Network::drop_sentinels() {
  if (graph.lengths.empty()) return;
  const double code = std::ranges::max(graph.lengths);
  const Index repeats = std::ranges::count(graph.lengths, code);
  const auto is_near = [&](double length) { return length < code && 2 * length >= code; };
  // The unit is the median distance, so a code that is the unit would leave under half of the pairs.
  if (code <= 1 || repeats < 2 * tuning::fewest_code_repeats || std::ranges::any_of(graph.lengths, is_near))
    return;
  DisjointSets linked(graph.nodes());
  std::vector<std::pair<Distance, double>> kept;
  for (const bool takes_codes : {false, true}) {
    for (int a = 0; a < graph.nodes(); ++a) {
      for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e) {
        const int b = graph.neighbours[e];
        if (b < a || (graph.lengths[e] == code) != takes_codes) continue;
        if (linked.join(a, b) || !takes_codes) kept.push_back({{a, b, graph.lengths[e]}, list().weight(e)});
      }
    }
  }
  assign(graph.nodes(), kept);
}

kernels::PairList Network::list() const {
  return {graph.nodes(), graph.starts.data(), graph.neighbours.data(), graph.lengths.data(),
          weights.empty() ? nullptr : weights.data()};
}

Adjacency without_short_cuts(const Adjacency& graph, double least_shared, const RunContext& run) {
  std::vector<TriangleCounts> pairs = count_triangles(graph, run);
  if (pairs.empty()) return graph;
  std::vector<double> shares;
  std::vector<int> triangles;
  for (const TriangleCounts& counts : pairs)
    shares.push_back(counts.shared), triangles.push_back(counts.triangles);
  const double cutoff =
      median(triangles) >= tuning::fewest_usual_triangles ? least_shared * median(shares) : 0;
  const auto doubtful = std::stable_partition(pairs.begin(), pairs.end(), [&](const TriangleCounts& counts) {
    return counts.pair.value > 0 && counts.shared >= cutoff && 2 * counts.broken <= counts.triangles;
  });
  std::stable_sort(doubtful, pairs.end(), [](const TriangleCounts& p, const TriangleCounts& q) {
    return std::pair(p.pair.value > 0, p.shared) > std::pair(q.pair.value > 0, q.shared);
  });
  return {graph.nodes(), [&](const auto& add) {
            DisjointSets linked(graph.nodes());
            for (auto counts = pairs.begin(); counts != pairs.end(); ++counts) {
              const auto [a, b, length] = counts->pair;
              if (linked.join(a, b) || counts < doubtful) add(a, b, length);
            }
          }};
}

CardinalityOrder::CardinalityOrder(const Adjacency& graph, std::span<const int> seeds)
    : graph_(graph), seeds_(seeds.rbegin(), seeds.rend()), visited_(graph.nodes()), support_(graph.nodes()) {}

int CardinalityOrder::next() {
  int point = -1;
  if (!seeds_.empty()) point = seeds_.back(), seeds_.pop_back();
  while (point < 0 && !by_support_.empty()) {
    if (by_support_.back().empty()) {
      by_support_.pop_back();
      continue;
    }
    if (!visited_[by_support_.back().back()]) point = by_support_.back().back();
    by_support_.back().pop_back();
  }
  if (point < 0) return -1;
  visited_[point] = true;
  for (Index e = graph_.starts[point]; e < graph_.starts[point + 1]; ++e) {
    const int other = graph_.neighbours[e];
    if (visited_[other]) continue;
    by_support_.resize(std::max<std::size_t>(by_support_.size(), support_[other] + 1));
    by_support_[support_[other]++].push_back(other);
  }
  return point;
}

// Trilateration cannot cross such a cut, so the cuts are sought wherever it comes to a halt.
std::vector<int> hinged_part(const Adjacency& graph, std::span<const int> anchored, Index dimension) {
  const Index most_searches = 3 + 20'000'000 / (std::ssize(graph.neighbours) + graph.nodes());
  const std::array first{0};
  CardinalityOrder order(graph, anchored.empty() ? std::span<const int>(first) : anchored);
  CardinalityOrder ahead = order;
  Index searches = 0;
  bool was_pinned = false;
  for (Index visited = 0; visited < graph.nodes() && searches < std::min<Index>(most_searches, 50);
       ++visited) {
    const int point = ahead.next();
    if (point < 0) break;
    const bool pinned = ahead.support(point) > dimension || visited < std::ssize(anchored);
    if (std::exchange(was_pinned, pinned) && !pinned) {
      ++searches;
      std::vector<int> part = beyond_thin_cut(graph, order, visited, dimension, !anchored.empty());
      if (!part.empty()) return part;
    }
    order.next();
  }
  return {};
}

Adjacency linked_by_anchors(const Adjacency& graph, const Anchors& anchors) {
  return {graph.nodes(), [&](const auto& add) {
            DisjointSets linked(graph.nodes());
            for (int a = 0; a < graph.nodes(); ++a) {
              for (Index e = graph.starts[a]; e < graph.starts[a + 1]; ++e) {
                const int b = graph.neighbours[e];
                if (b > a) add(a, b, graph.lengths[e]), linked.join(a, b);
              }
            }
            for (Index i = 1; i < anchors.places.rows(); ++i) {
              if (linked.join(anchors.points[0], anchors.points[i]))
                add(anchors.points[0], anchors.points[i],
                    (anchors.places.row(i) - anchors.places.row(0)).norm());
            }
          }};
}

}  // namespace madmm::embedding
