// Vertex maps are read off the joint coordinates by nearest neighbours. The rank that owns a target makes the
// maps to it.

#include <algorithm>
#include <atomic>
#include <map>
#include <optional>

#include <madmm/match.hpp>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "base/run_context.hpp"
#include "geometry/nearest_rows.hpp"

namespace madmm {
namespace {

std::vector<int> mapped_vertices(const JointCoordinates& from, const JointCoordinates& to,
                                 const NearestRows& index_of_to) {
  const std::vector<int> nearest = index_of_to.find(from.rows);
  std::vector<int> map;
  map.reserve(from.row_of_vertex.size());
  for (const int row : from.row_of_vertex) map.push_back(to.vertex_of_row[nearest[row]]);
  return map;
}

/// A source shape and the targets that one rank maps it to.
struct MapTask {
  Index from;
  std::vector<Index> to;
};

/// Returns the tasks of every rank. Each begins at another shape, so that no owner is asked by all at once.
std::vector<std::vector<MapTask>> tasks_by_rank(const MatchResult& result, std::span<const ShapePair> pairs,
                                                int ranks) {
  const Index shapes = std::ssize(result.shapes);
  std::vector<std::map<Index, MapTask>> ordered(ranks);
  for (const ShapePair& pair : pairs) {
    require(std::min(pair.from, pair.to) >= 0 && std::max(pair.from, pair.to) < shapes,
            "there is no map from shape ", pair.from, " to shape ", pair.to,
            ": the shapes are numbered from 0 to ", shapes - 1);
    const int rank = result.shapes[pair.to].owner;
    require(std::max(rank, result.shapes[pair.from].owner) < ranks,
            "maps must be made on the ranks that matched the shapes");
    MapTask& task = ordered[rank][(pair.from + shapes * rank / ranks) % shapes];
    task.from = pair.from;
    task.to.push_back(pair.to);
  }
  std::vector<std::vector<MapTask>> tasks(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (auto& entry : ordered[rank]) tasks[rank].push_back(std::move(entry.second));
  }
  return tasks;
}

/// Makes this rank's maps in rounds, for each of which it fetches a few source shapes from their owners.
class MapMaker {
 public:
  static constexpr std::size_t tasks_per_round = 8;

  MapMaker(const MatchResult& result, const RunContext& run, Index own_maps)
      : result_(result),
        run_(run),
        ranks_(run.ranks()),
        own_maps_(own_maps),
        indices_(result.shapes.size()) {}

  /// Fetches the source shapes of a round, which holds the tasks of every rank.
  void fetch_sources(const std::vector<std::span<const MapTask>>& round) {
    std::vector<std::pair<int, Index>> exports;
    fetched_.clear();
    for (int rank = 0; rank < ranks_.size(); ++rank) {
      for (const MapTask& task : round[rank]) {
        if (owner(task.from) == rank) continue;
        if (owner(task.from) == ranks_.rank()) exports.emplace_back(rank, task.from);
        if (rank == ranks_.rank()) fetched_[task.from] = {};
      }
    }
    std::sort(exports.begin(), exports.end());
    exchange_sizes(exports);
    std::vector<Communicator::Outgoing> outgoing;
    std::vector<Communicator::Incoming> incoming;
    for (const auto& [rank, shape] : exports) {
      const JointCoordinates& sent = result_.shapes[shape].coordinates;
      outgoing.push_back({rank, std::as_bytes(std::span(sent.rows.data(), sent.rows.size()))});
      outgoing.push_back({rank, std::as_bytes(std::span(sent.row_of_vertex))});
    }
    for (auto& [shape, copy] : fetched_) {
      incoming.push_back(
          {owner(shape), std::as_writable_bytes(std::span(copy.rows.data(), copy.rows.size()))});
      incoming.push_back({owner(shape), std::as_writable_bytes(std::span(copy.row_of_vertex))});
    }
    ranks_.exchange(outgoing, incoming);
  }

  void make(std::span<const MapTask> tasks,
            const std::function<void(ShapePair, const std::vector<int>&)>& use) {
    std::vector<ShapePair> pairs;
    std::vector<Index> new_targets;
    for (const MapTask& task : tasks) {
      for (const Index to : task.to) {
        pairs.push_back({task.from, to});
        if (!indices_[to]) new_targets.push_back(to);
      }
    }
    std::sort(new_targets.begin(), new_targets.end());
    new_targets.erase(std::unique(new_targets.begin(), new_targets.end()), new_targets.end());
    parallel_for(std::ssize(new_targets), [&](Index i) {
      run_.check();
      indices_[new_targets[i]].emplace(coordinates(new_targets[i]).rows);
    });
    std::vector<std::vector<int>> maps(pairs.size());
    parallel_for(std::ssize(pairs), [&](Index i) {
      run_.check(static_cast<double>(maps_begun_++) / own_maps_);
      maps[i] = mapped_vertices(coordinates(pairs[i].from), coordinates(pairs[i].to), *indices_[pairs[i].to]);
    });
    for (std::size_t i = 0; i < pairs.size(); ++i) use(pairs[i], maps[i]);
  }

 private:
  int owner(Index shape) const { return result_.shapes[shape].owner; }

  const JointCoordinates& coordinates(Index shape) const {
    return owner(shape) == ranks_.rank() ? result_.shapes[shape].coordinates : fetched_.at(shape);
  }

  /// Makes room for the shapes that are to be fetched.
  void exchange_sizes(const std::vector<std::pair<int, Index>>& exports) {
    std::map<Index, std::array<Index, 3>> sizes;
    std::vector<Communicator::Outgoing> outgoing;
    std::vector<Communicator::Incoming> incoming;
    for (const auto& [rank, shape] : exports) {
      const JointCoordinates& sent = coordinates(shape);
      sizes[shape] = {sent.rows.rows(), sent.rows.cols(), std::ssize(sent.row_of_vertex)};
      outgoing.push_back({rank, std::as_bytes(std::span(sizes[shape]))});
    }
    incoming.reserve(fetched_.size());
    for (const auto& entry : fetched_) {
      incoming.push_back({owner(entry.first), std::as_writable_bytes(std::span(sizes[entry.first]))});
    }
    ranks_.exchange(outgoing, incoming);
    fail_together(ranks_, [&] {
      for (auto& entry : fetched_) {
        const std::array<Index, 3>& size = sizes[entry.first];
        entry.second.rows.resize(size[0], size[1]);
        entry.second.row_of_vertex.resize(size[2]);
      }
    });
  }

  const MatchResult& result_;
  const RunContext& run_;
  const Communicator& ranks_;
  Index own_maps_;
  std::atomic<Index> maps_begun_ = 0;
  std::vector<std::optional<NearestRows>> indices_;
  std::map<Index, JointCoordinates> fetched_;
};

bool all_below(const std::vector<int>& numbers, Index bound) {
  return std::all_of(numbers.begin(), numbers.end(),
                     [&](int number) { return number >= 0 && number < bound; });
}

}  // namespace

std::vector<int> vertex_map(const JointCoordinates& from, const JointCoordinates& to) {
  require(from.rows.size() > 0 && to.rows.size() > 0,
          "the joint coordinates of a shape are empty: only the rank that owns it has them, and only if the "
          "match has a result");
  require(from.rows.cols() == to.rows.cols(), "joint coordinates of ", from.rows.cols(), " and of ",
          to.rows.cols(), " dimensions do not come from one match");
  require(all_below(from.row_of_vertex, from.rows.rows()) && std::ssize(to.vertex_of_row) == to.rows.rows() &&
              from.rows.allFinite() && to.rows.allFinite(),
          "the joint coordinates are damaged: match the shapes again");
  return mapped_vertices(from, to, NearestRows(to.rows));
}

void for_each_map(const MatchResult& result, std::span<const ShapePair> pairs,
                  const std::function<void(ShapePair, const std::vector<int>& map)>& use,
                  const Communicator& ranks) {
  for_each_map(result, pairs, use, ranks, {});
}

void for_each_map(const MatchResult& result, std::span<const ShapePair> pairs,
                  const std::function<void(ShapePair, const std::vector<int>& map)>& use,
                  const Communicator& ranks, const Options& options) {
  RunContext run(options, ranks);
  run.begin("maps", "Making the maps");
  require(result.summary.has_result, "there are no maps, as the match was stopped before it had a result");
  const std::vector<std::vector<MapTask>> tasks = tasks_by_rank(result, pairs, ranks.size());
  std::size_t rounds = 0;
  for (const auto& list : tasks) {
    rounds = std::max(rounds, (list.size() + MapMaker::tasks_per_round - 1) / MapMaker::tasks_per_round);
  }
  const auto is_own = [&](ShapePair pair) { return result.shapes[pair.to].owner == ranks.rank(); };
  MapMaker maker(result, run, std::count_if(pairs.begin(), pairs.end(), is_own));
  for (std::size_t done = 0; done < rounds; ++done) {
    std::vector<std::span<const MapTask>> round;
    round.reserve(tasks.size());
    for (const auto& list : tasks) {
      round.emplace_back(list.begin() + list.size() * done / rounds,
                         list.begin() + list.size() * (done + 1) / rounds);
    }
    maker.fetch_sources(round);
    fail_together(ranks, [&] { maker.make(round[ranks.rank()], use); });
  }
}

}  // namespace madmm
