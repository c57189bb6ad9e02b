#include <array>
#include <span>
#include <utility>
#include <vector>

#include <madmm/embedding.hpp>

#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

/// Empty for NULL.
std::vector<double> upper_triangle(const double* table, Index points, Layout layout) {
  if (table == nullptr) return {};
  const auto square = layout.view(table, points, points, "the table");
  std::vector<double> values;
  values.reserve(points * (points - 1) / 2);
  for (Index a = 0; a < points; ++a) {
    for (Index b = a + 1; b < points; ++b) values.push_back(square(a, b));
  }
  return values;
}

EmbeddingResult embed_table(const madmm_embed_job& c, const EmbeddingSettings& settings, const Call& call) {
  const std::vector<double> distances = upper_triangle(c.distances, c.point_count, call.layout);
  const std::vector<double> weights = upper_triangle(c.weights, c.point_count, call.layout);
  EmbeddingResult result =
      robust_embedding(DistanceTable{c.point_count, distances, weights}, settings, call.options);
  if (c.rejected != nullptr) {
    auto rejected = call.layout.view(c.rejected, c.point_count, c.point_count, "rejected");
    rejected.setZero();
    for (const RejectedPair& pair : result.outliers) rejected(pair.a, pair.b) = rejected(pair.b, pair.a) = 1;
  }
  return result;
}

EmbeddingResult embed_list(const madmm_embed_job& c, const EmbeddingSettings& settings, const Call& call) {
  std::vector<Distance> distances;
  std::vector<Bounds> bounds;
  const bool bounded = c.lower != nullptr || c.upper != nullptr;
  fail_together(call.ranks, [&] {
    const auto pairs = call.layout.view(c.pairs, c.pair_count, 2, "pairs");
    distances.reserve(c.pair_count);
    for (Index i = 0; i < c.pair_count; ++i) {
      const auto bound = [&](const double* values, double none) {
        return values == nullptr || std::isnan(values[i]) ? none : values[i];
      };
      distances.push_back({pairs(i, 0), pairs(i, 1), bounded ? 0 : c.distances[i]});
      if (bounded) bounds.push_back({bound(c.lower, 0), bound(c.upper, INFINITY)});
    }
  });
  const std::span<const double> weights(c.weights, c.weights == nullptr ? 0 : distances.size());
  EmbeddingResult result = robust_embedding(DistanceList{c.point_count, distances, weights, bounds}, settings,
                                            call.options, call.ranks);

  // The outliers come in the order of the input.
  auto next = result.outliers.begin();
  for (std::size_t i = 0; i < distances.size() && c.rejected != nullptr; ++i) {
    const Distance& given = distances[i];
    const bool is_next =
        next != result.outliers.end() && std::minmax(given.a, given.b) == std::minmax(next->a, next->b) &&
        (bounded ? std::clamp(next->fitted, bounds[i].lower, bounds[i].upper) : given.value) == next->given &&
        (weights.empty() || weights[i] != 0);
    c.rejected[i] = is_next ? 1 : 0;
    if (is_next) ++next;
  }
  return result;
}

Summary embed_from_c(const madmm_embed_job* given, const Call& call) {
  madmm_embed_job c{};
  EmbeddingSettings settings{.preset = call.preset};
  bool table = false;
  fail_together(call.ranks, [&] {
    c = adopt(given, "job");
    if (c.dimension != 0) settings.dimension = c.dimension;
    require(c.loss >= MADMM_LOSS_SQUARED && c.loss <= MADMM_LOSS_RELATIVE, "job.loss is ", c.loss,
            ", which is no madmm_loss");
    settings.loss = std::array{Loss::squared, Loss::plain, Loss::relative}[c.loss];
    settings.loss_only = c.loss_only != 0;
    if (c.missing != nullptr) settings.missing = *c.missing;
    settings.validate();
    checked_count(c.point_count, "point_count");
    if (c.anchors != nullptr)
      settings.anchors = call.layout.view(c.anchors, c.point_count, settings.dimension, "anchors");
    if (c.start != nullptr)
      settings.start = call.layout.view(c.start, c.point_count, settings.dimension, "start");
    const bool bounded = c.lower != nullptr || c.upper != nullptr;
    // A rank without any pair needs no arrays.
    table = c.pairs == nullptr && c.pair_count == 0 && (c.distances != nullptr || call.ranks.size() == 1);
    require(!table || call.ranks.size() == 1,
            "a table is for one rank. Give each of several ranks its pairs");
    require(!table || !bounded, "bounds take a list of pairs");
    require(c.distances != nullptr || bounded || (!table && c.pair_count == 0), "distances is NULL");
    require(c.points != nullptr, "points is NULL");
  });
  EmbeddingResult result = (table ? embed_table : embed_list)(c, settings, call);
  call.layout.view(c.points, c.point_count, settings.dimension, "points") = result.points;
  if (c.loose != nullptr) {
    std::fill_n(c.loose, c.point_count, 0);
    for (const int point : result.loose_points) c.loose[point] = 1;
  }
  for (Index point = 0; point < c.point_count && c.median_errors != nullptr; ++point)
    c.median_errors[point] = result.point_errors.empty() ? NAN : result.point_errors[point].median_error;
  return std::move(result.summary);
}

}  // namespace
}  // namespace madmm::c_api

int madmm_embed(int layout, const madmm_embed_job* job, const madmm_options* options, madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return embed_from_c(job, call); });
}
