#include <array>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <madmm/match.hpp>

#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

Collection collection_from(const madmm_match_job& c, const std::vector<madmm_shape>& shapes, Layout layout) {
  Collection collection;
  for (const madmm_shape& shape : shapes) {
    collection.names.push_back(concat("shapes[", collection.names.size(), ']'));
    collection.costs.push_back(checked_count(shape.vertex_count, "vertex_count"));
  }
  collection.load = [&shapes, layout](Index i) {
    const madmm_shape& shape = shapes[i];
    ShapeData data{
        mesh_from(layout, shape.coordinates, shape.vertex_count, shape.triangles, shape.triangle_count)};
    if (shape.function_count != 0) {
      data.functions = layout.view(shape.functions, shape.vertex_count, shape.function_count, "functions");
    }
    return data;
  };
  const auto rows = layout.view(c.landmarks, c.landmark_count, 4, "landmarks");
  for (Index i = 0; i < rows.rows(); ++i)
    collection.landmarks.push_back({rows(i, 0), rows(i, 1), rows(i, 2), rows(i, 3)});
  return collection;
}

std::vector<ShapePair> map_pairs_from(const madmm_match_job& c, Layout layout) {
  const auto rows = layout.view(c.map_pairs, c.map_count, 2, "map_pairs");
  std::vector<ShapePair> pairs;
  for (Index i = 0; i < rows.rows(); ++i) {
    require(rows.row(i).minCoeff() >= 0 && rows.row(i).maxCoeff() < c.shape_count, "map ", i,
            " names a shape that is out of range: there are ", c.shape_count, ", numbered from 0");
    require(c.maps != nullptr && c.maps[i] != nullptr, "maps[", i, "] is NULL");
    pairs.push_back({rows(i, 0), rows(i, 1)});
  }
  return pairs;
}

MatchSettings settings_from(const madmm_match_job& c, Preset preset) {
  constexpr std::array descriptors{Descriptors::automatic, Descriptors::none, Descriptors::wave,
                                   Descriptors::heat, Descriptors::both};
  require(c.descriptors >= 0 && c.descriptors < std::ssize(descriptors), "job.descriptors is ", c.descriptors,
          ", which is no madmm_descriptors");
  MatchSettings settings{.descriptors = descriptors[c.descriptors], .preset = preset};
  if (c.basis_size != 0) settings.basis_size = c.basis_size;
  if (c.refined_size != 0) settings.refined_size = c.refined_size == -1 ? 0 : c.refined_size;
  if (c.mu != nullptr) settings.mu = *c.mu;
  return settings;
}

/// Each map is made on one rank, and all get it.
void write_maps(const MatchResult& result, const std::vector<ShapePair>& pairs,
                const std::vector<madmm_shape>& shapes, std::int32_t* const* maps,
                const Communicator& ranks) {
  if (!result.summary.has_result) {
    for (std::size_t i = 0; i < pairs.size(); ++i)
      std::fill_n(maps[i], shapes[pairs[i].from].vertex_count, -1);
    return;
  }
  std::multimap<std::pair<Index, Index>, std::int32_t*> outputs;
  for (std::size_t i = 0; i < pairs.size(); ++i)
    outputs.emplace(std::pair(pairs[i].from, pairs[i].to), maps[i]);
  const auto store = [&](ShapePair pair, const std::vector<int>& map) {
    for (auto [output, end] = outputs.equal_range({pair.from, pair.to}); output != end; ++output) {
      std::copy(map.begin(), map.end(), output->second);
    }
  };
  for_each_map(result, pairs, store, ranks);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const std::span map(maps[i], shapes[pairs[i].from].vertex_count);
    ranks.broadcast(std::as_writable_bytes(map), result.shapes[pairs[i].to].owner);
  }
}

void write_verdicts(const MatchResult& result, const madmm_match_job& c) {
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    if (c.rejected != nullptr) c.rejected[i] = result.landmarks[i].rejected ? 1 : 0;
    if (c.landmark_residuals != nullptr) c.landmark_residuals[i] = result.landmarks[i].residual;
  }
  for (std::size_t i = 0; i < result.shapes.size(); ++i) {
    if (c.suspect != nullptr) c.suspect[i] = result.shapes[i].suspect ? 1 : 0;
    if (c.shape_residuals != nullptr) c.shape_residuals[i] = result.shapes[i].residual;
    if (c.reversed != nullptr) c.reversed[i] = result.shapes[i].reversed;
    if (c.mirrored != nullptr) c.mirrored[i] = result.shapes[i].mirrored ? 1 : 0;
  }
}

/// Only its owner knows the repairs of a shape.
void warn_of_repairs(MatchResult& result, const Communicator& ranks) {
  for (std::size_t i = 0; i < result.shapes.size(); ++i) {
    std::string lines;
    for (const Repair& repair : result.shapes[i].repairs) {
      lines += concat(lines.empty() ? "" : "\n", "shapes[", i, "]: ", repair.description);
    }
    broadcast_text(ranks, lines, result.shapes[i].owner);
    if (!lines.empty()) result.summary.warnings.push_back(lines);
  }
}

Summary match_from_c(const madmm_match_job* given, const Call& call) {
  madmm_match_job c{};
  std::vector<madmm_shape> shapes;
  std::vector<ShapePair> pairs;
  MatchSettings settings;
  Collection collection;
  fail_together(call.ranks, [&] {
    c = adopt(given, "job");
    shapes = adopt_all(c.shapes, c.shape_count, "shapes");
    pairs = map_pairs_from(c, call.layout);
    settings = settings_from(c, call.preset);
    collection = collection_from(c, shapes, call.layout);
  });
  MatchResult result = match_shapes(collection, settings, call.options, call.ranks);
  write_maps(result, pairs, shapes, c.maps, call.ranks);
  write_verdicts(result, c);
  warn_of_repairs(result, call.ranks);
  return std::move(result.summary);
}

}  // namespace
}  // namespace madmm::c_api

int madmm_match(int layout, const madmm_match_job* job, const madmm_options* options, madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return match_from_c(job, call); });
}
