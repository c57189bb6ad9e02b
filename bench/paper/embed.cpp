#include <madmm/embedding.hpp>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "embedding/subgradient.hpp"
#include "io/distances/distance_file.hpp"
#include "paper/experiments.hpp"
#include "problems/embedding/start.hpp"

namespace madmm::bench {
namespace {

Json embedded(const DistanceTable& table, Preset preset) {
  Trace trace;
  const EmbeddingResult result =
      robust_embedding(table, {.preset = preset}, trace.watching({.max_iterations = 1000}, 3));
  Json json = trace.json(result.summary.converged());
  json["points"] = rows_json(result.points);
  return json;
}

/// From plain classical MDS, as in the paper, whose time is counted as it is for MADMM.
Json by_subgradient(const DistanceTable& table, double step) {
  Trace trace;
  kernels::TablePasses passes({{table.points}, {0, table.points}, table.distances.data()});
  Random random(0);
  Matrix y =
      embedding::table_start({table, {}, {}}, passes, 1, {.preset = Preset::paper}, random).transpose();
  std::vector<double> squares;
  for (const double distance : table.distances) squares.push_back(distance * distance);
  std::vector<double> gradient(y.size());
  for (int t = 1; t <= 2000 && trace.seconds() < 1; ++t) {
    const double cost = subgradient_step(squares, step, t, entries_of(y), gradient);
    trace.record([&] { return cost; });
  }
  return trace.json();
}

}  // namespace

Json embed_experiments(const std::filesystem::path& table) {
  const io::DistanceFile file = io::read_distances(table);
  const DistanceTable distances{file.points(), std::span(file.table.data(), file.table.size())};
  Json json = {{"MADMM as in the paper", embedded(distances, Preset::paper)},
               {"our defaults", embedded(distances, Preset::tuned)}};
  for (const double step : {1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0})
    json["subgradient"][concat(step)] = by_subgradient(distances, step);
  return json;
}

}  // namespace madmm::bench
