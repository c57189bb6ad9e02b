#include <algorithm>
#include <cmath>
#include <functional>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "output/gather.hpp"
#include "report/encoding.hpp"
#include "report/joint_colours.hpp"
#include "report/pictures.hpp"
#include "report/sample.hpp"
#include "report/simple_surface.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_drawn_shapes = 36;
constexpr Index worst_drawn_shapes = 6;
constexpr Index most_collection_vertices = 130'000;
constexpr Index most_shape_vertices = 30'000;
constexpr double most_drawn_landmarks = 20'000;
constexpr Index most_charted_shapes = 20'000;

/// Suspect shapes come first, and then those with the largest residuals.
void sort_worst_first(std::vector<int>& shapes, const MatchResult& result) {
  std::ranges::stable_sort(shapes, std::greater(), [&](int number) {
    const MatchedShape& shape = result.shapes[number];
    return std::pair(shape.suspect, std::isnan(shape.residual) ? 0 : shape.residual);
  });
}

/// All of a small collection. Of a large one, those that fit worst with a partner each, and then the first.
std::vector<int> drawn_shapes(const MatchResult& result) {
  const Index count = std::ssize(result.shapes);
  std::vector<int> order = numbers_below(count);
  const Index suspects = std::ranges::count(result.shapes, true, &MatchedShape::suspect);
  std::vector<int> worst = order;
  sort_worst_first(worst, result);
  worst.resize(std::min(count, std::clamp<Index>(suspects, worst_drawn_shapes, most_drawn_shapes / 2)));

  std::vector<int> wanted = worst;
  for (const int shape : worst) {
    const auto link = std::find_if(result.links.begin(), result.links.end(), [&](const MatchedLink& l) {
      return l.shape_a == shape || l.shape_b == shape;
    });
    if (link != result.links.end()) wanted.push_back(link->shape_a + link->shape_b - shape);
  }
  wanted.insert(wanted.end(), order.begin(), order.end());
  std::vector<int> drawn = sample(most_drawn_shapes, count, wanted);
  std::sort(drawn.begin(), drawn.end());
  sort_worst_first(drawn, result);
  return drawn;
}

/// The numbers of the landmarks that touch a drawn shape, or of a sample of them.
struct DrawnLandmarks {
  std::vector<int> numbers;
  bool sampled = false;
};

DrawnLandmarks drawn_landmarks(std::span<const Landmark> landmarks, std::span<const int> place_of_shape) {
  std::vector<int> numbers;
  for (int i = 0; i < std::ssize(landmarks); ++i) {
    if (place_of_shape[landmarks[i].shape_a] >= 0 || place_of_shape[landmarks[i].shape_b] >= 0)
      numbers.push_back(i);
  }
  const auto step = static_cast<std::uint64_t>(1 + numbers.size() / most_drawn_landmarks);
  std::erase_if(numbers, [&](int number) { return scramble(number) % step != 0; });
  return {std::move(numbers), step > 1};
}

Json shape_picture(Index shape, const Mesh& mesh, int most_vertices, const Collection& collection,
                   const MatchResult& result, std::span<const int> landmark_numbers) {
  SimpleSurface simple = simple_surface(mesh, most_vertices);
  const JointCoordinates& joint = result.shapes[shape].coordinates;
  const std::vector<io::Colour> colours = joint_colours(joint);
  using Channels = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, 3, Eigen::RowMajor>;
  const Matrix mixed =
      simple.clusters.means(Eigen::Map<const Channels>(colours.front().data(), std::ssize(colours), 3));

  std::vector<int> ends;  // For each: the landmark's number, the drawn vertex, and whether it was rejected.
  for (const int number : landmark_numbers) {
    const Landmark& landmark = collection.landmarks[number];
    if (landmark.shape_a != shape && landmark.shape_b != shape) continue;
    const Index vertex = landmark.shape_a == shape ? landmark.vertex_a : landmark.vertex_b;
    const int drawn = simple.clusters.of_vertex[joint.vertex_of_row[joint.row_of_vertex[vertex]]];
    if (drawn >= 0) ends.insert(ends.end(), {number, drawn, result.landmarks[number].rejected ? 1 : 0});
  }
  simple.json.update(
      {{"number", shape},
       {"name", brief_label(collection.names[shape])},
       {"residual", result.shapes[shape].residual},
       {"suspect", result.shapes[shape].suspect},
       {"reversed", result.shapes[shape].reversed},
       {"mirrored", result.shapes[shape].mirrored},
       {"colours", packed(std::vector<std::uint8_t>(mixed.data(), mixed.data() + mixed.size()))},
       {"landmarks", packed(ends)}});
  return std::move(simple.json);
}

/// Those of evenly spaced shapes, from the best fit to the worst.
std::vector<float> ordered_residuals(const MatchResult& result) {
  std::vector<float> all;
  all.reserve(result.shapes.size());
  for (const MatchedShape& shape : result.shapes) all.push_back(shape.residual);
  std::sort(all.begin(), all.end());
  std::vector<float> some(std::min(std::ssize(all), most_charted_shapes));
  for (std::size_t i = 0; i < some.size(); ++i) some[i] = all[((i + 1) * all.size() - 1) / some.size()];
  return some;
}

/// The mean, how it moves along each leading component by one standard deviation, and the scores.
Json space_picture(const MeanShape& mean, const Collection& collection, const MatchResult& result) {
  constexpr Index most_components = 6;
  constexpr int most_vertices = 8000;
  const ShapeSpace& space = mean.space;
  SimpleSurface simple = simple_surface(mean.mesh, most_vertices);
  const auto floats = [](const Matrix& values) {
    return packed(std::vector<float>(values.data(), values.data() + values.size()));
  };
  // The page has no use for the size, and single precision may not hold it.
  const double size = Vector::Map(space.mean.data(), space.mean.size()).stableNorm();
  const Index charted = std::min(space.scores.rows(), most_charted_shapes);
  Json components = Json::array();
  for (Index i = 0; i < std::min(space.variances.size(), most_components); ++i) {
    const Matrix move =
        std::sqrt(space.variances[i]) * Matrix::Map(&space.components(i, 0), space.mean.rows(), 3);
    components.push_back({{"share", space.variances[i] / space.total_variance},
                          {"move", floats(simple.clusters.means(move))},
                          {"scores", floats(space.scores.col(i).head(charted))}});
  }
  std::vector<int> suspects(charted);
  for (int shape = 0; shape < charted; ++shape) suspects[shape] = result.shapes[shape].suspect ? 1 : 0;
  simple.json.update({{"mean", floats(simple.clusters.means(space.mean / size))},
                      {"components", std::move(components)},
                      {"names", packed_labels(collection.names, numbers_below(charted))},
                      {"suspects", packed(suspects)}});
  return std::move(simple.json);
}

}  // namespace

Json match_picture(const Collection& collection, std::span<const io::MeshFile> meshes,
                   const MatchResult& result, const std::optional<MeanShape>& mean,
                   const Communicator& ranks) {
  const std::vector<int> drawn = drawn_shapes(result);
  const std::vector<int> places = places_in(drawn, std::ssize(result.shapes));
  const DrawnLandmarks landmarks = drawn_landmarks(collection.landmarks, places);
  const int most_vertices = std::min(most_shape_vertices, most_collection_vertices / std::ssize(drawn));

  std::vector<int> own = drawn;
  std::erase_if(own, [&](int shape) { return result.shapes[shape].owner != ranks.rank(); });
  std::vector<Json> pictures(own.size());
  fail_together(ranks, [&] {
    parallel_for(std::ssize(own), [&](Index i) {
      pictures[i] =
          shape_picture(own[i], meshes[own[i]].mesh, most_vertices, collection, result, landmarks.numbers);
    });
  });
  Json shapes = gather_lists(ranks, std::move(pictures));
  std::sort(shapes.begin(), shapes.end(), [&](const Json& a, const Json& b) {
    return places[a["number"].get<int>()] < places[b["number"].get<int>()];
  });
  return {{"shapes", std::move(shapes)},
          {"landmarks_sampled", landmarks.sampled},
          {"residuals", packed(ordered_residuals(result))},
          {"space", mean ? space_picture(*mean, collection, result) : Json()}};
}

}  // namespace madmm::app::report
