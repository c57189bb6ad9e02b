#pragma once

#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "base/require.hpp"
#include "figure/accuracy.hpp"
#include "figure/figure.hpp"

namespace madmm::test {

/// Small poses of the generated figure, which a test may alter before it matches them.
struct Posed {
  explicit Posed(Index count, double wrong_share = 0.2, Index vertices = 1200) {
    const figure::Figure figure(vertices);
    for (Index number = 0; number < count; ++number) {
      figure::Pose pose = figure.pose(number);
      shapes.push_back({std::move(pose.mesh)});
      truths.push_back(std::move(pose.truth));
    }
    landmarks = figure.landmarks(truths, 25, wrong_share);
  }

  Collection collection() const {
    Collection result{
        .names = {}, .load = [this](Index shape) { return shapes[shape]; }, .landmarks = landmarks};
    for (std::size_t shape = 0; shape < shapes.size(); ++shape) result.names.push_back(concat("pose", shape));
    return result;
  }

  MatchResult match(const MatchSettings& settings = {.refined_size = 50}, const Options& options = {}) const {
    return match_shapes(collection(), settings, options);
  }

  /// Over the maps between the shapes that have a truth, as a part of the diameter.
  double mean_error(const MatchResult& result) const {
    double sum = 0;
    Index count = 0;
    for (std::size_t b = 1; b < truths.size(); ++b) {
      ErrorGauge gauge(shapes[b].mesh);
      for (std::size_t a = 0; a < b; ++a) {
        const std::vector<int> map = vertex_map(result.shapes[a].coordinates, result.shapes[b].coordinates);
        for (std::size_t point = 0; point < truths[a].size(); ++point, ++count) {
          sum += gauge.error(map[truths[a][point]], truths[b][point]);
        }
      }
    }
    return sum / count;
  }

  std::vector<ShapeData> shapes;
  std::vector<std::vector<int>> truths;
  std::vector<Landmark> landmarks;
};

}  // namespace madmm::test
