#include "problems/correspondence/diagnosis.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/require.hpp"
#include "geometry/geodesics.hpp"
#include "geometry/nearest_rows.hpp"

namespace madmm {
namespace {

constexpr Index probe_count = 200;
/// Midway between the error of a good map and the tenth of the diameter at which a landmark is plainly wrong.
constexpr double rejection_distance = 0.06;
constexpr double suspect_ratio = 1.6;   // Against the median shape.
constexpr double suspect_floor = 0.15;  // No residual below this is worth a warning.
constexpr Index fewest_landmarks = 6;

/// What each side of a link measures on its own shape, in a column per side.
struct Measurements {
  Matrix squared_gaps;  // A row per link.
  Matrix distances;     // A row per landmark.
};

Measurements measure(const CoupledProblem& problem, const MatchResult& result, const RunContext& run) {
  const Network& network = problem.network;
  Blocks probes(network.shapes());
  Blocks landmarks(network.side_slots());
  network.for_own_together([&](Index shape) {
    const auto at = [&](std::span<const int> rows) -> Matrix {
      return result.shapes[shape].coordinates.rows(rows, Eigen::indexing::all).cast<double>();
    };
    probes[shape] = at(problem.shapes[shape].first_samples(probe_count));
    for (const Side& side : network.sides(shape))
      landmarks[side.slot()] = at(problem.landmark_rows[side.slot()]);
  });
  network.between_shapes().deliver(probes);
  network.between_sides().deliver(landmarks);

  Measurements found{Matrix::Zero(std::ssize(network.links()), 2),
                     Matrix::Zero(std::ssize(result.landmarks), 2)};
  network.for_own_together([&](Index shape) {
    run.check(1.0 * shape / network.shapes());
    const FloatMatrix& points = result.shapes[shape].coordinates.rows;
    const NearestRows index(points);
    Geodesics geodesics(problem.shapes[shape].surface);
    const double diameter = geodesics.diameter(run);
    for (const Side& side : network.sides(shape)) {
      run.check(1.0 * shape / network.shapes());
      const Index column = side.first ? 0 : 1;
      const FloatMatrix far = probes[side.other].cast<float>();
      found.squared_gaps(side.link, column) =
          (points(index.find(far), Eigen::indexing::all) - far).squaredNorm() / far.squaredNorm();
      const std::vector<int> images = index.find(landmarks[side.far_slot()].cast<float>());
      for (std::size_t i = 0; i < images.size(); ++i) {
        const double distance = geodesics.distance(images[i], problem.landmark_rows[side.slot()][i]);
        found.distances(network.links()[side.link].landmarks[i], column) = std::min(distance / diameter, 1.0);
      }
    }
  });
  network.complete(found.squared_gaps);
  network.complete(found.distances);
  return found;
}

void mark_suspects(const Network& network, const Collection& collection, MatchResult& result) {
  std::vector<double> residuals;
  for (Index shape = 0; shape < network.shapes(); ++shape) {
    std::vector<double> of_links;
    for (const Side& side : network.sides(shape)) of_links.push_back(result.links[side.link].residual);
    residuals.push_back(result.shapes[shape].residual = median(of_links));
  }
  const double bound = std::max(suspect_ratio * median(std::vector(residuals)), suspect_floor);
  std::vector<Index> suspects;
  for (Index shape = 0; shape < network.shapes(); ++shape) {
    result.shapes[shape].suspect = residuals[shape] > bound;
    if (result.shapes[shape].suspect) suspects.push_back(shape);
  }
  if (suspects.empty()) return;
  result.summary.warnings.push_back(concat(
      list_of_names(collection, suspects), suspects.size() == 1 ? " fits" : " fit",
      " far worse than the other shapes, as does an unrelated shape or one with mostly wrong landmarks."));
}

void warn_of_weak_landmarks(const Collection& collection, MatchResult& result) {
  if (collection.landmarks.empty()) {
    result.summary.warnings.emplace_back(
        "There are no landmarks, so left and right may swap on a symmetric shape. A few landmarks settle "
        "it.");
    return;
  }
  std::vector<std::set<Index>> accepted(collection.names.size());
  Index rejected = 0;
  for (std::size_t i = 0; i < collection.landmarks.size(); ++i) {
    const Landmark& landmark = collection.landmarks[i];
    if (result.landmarks[i].rejected) {
      ++rejected;
    } else {
      accepted[landmark.shape_a].insert(landmark.vertex_a);
      accepted[landmark.shape_b].insert(landmark.vertex_b);
    }
  }
  if (2 * rejected > std::ssize(collection.landmarks)) {
    result.summary.warnings.emplace_back(
        "Most landmarks were rejected, so the maps may be wrong. Check that vertices are numbered from 0, "
        "and "
        "as in the mesh files.");
  }
  std::vector<Index> weak;
  for (Index shape = 0; shape < std::ssize(accepted); ++shape) {
    if (std::ssize(accepted[shape]) < fewest_landmarks) weak.push_back(shape);
  }
  if (weak.empty()) return;
  result.summary.warnings.push_back(concat("Fewer than ", fewest_landmarks, " landmarks were accepted on ",
                                           list_of_names(collection, weak),
                                           ", so parts may be swapped. Add landmarks or descriptors."));
}

}  // namespace

void diagnose(const CoupledProblem& problem, const Collection& collection, const RunContext& run,
              MatchResult& result) {
  result.landmarks.assign(collection.landmarks.size(), {.residual = std::nan("")});
  Measurements found;
  try {
    found = measure(problem, result, run);
  } catch (const Stopped& stopped) {
    for (MatchedShape& shape : result.shapes) shape.residual = std::nan("");
    for (const Link& link : problem.network.links()) result.links.push_back({link.a, link.b, std::nan("")});
    result.summary.stop_reason = stopped.reason();
    result.summary.warnings.push_back(
        concat("The landmarks and shapes were not judged, as ", stopped.what(), '.'));
    return;
  }
  for (Index i = 0; i < found.distances.rows(); ++i) {
    const double residual = found.distances.row(i).mean();
    result.landmarks[i] = {.residual = residual, .rejected = residual > rejection_distance};
  }
  for (Index i = 0; i < found.squared_gaps.rows(); ++i) {
    const Link& link = problem.network.links()[i];
    result.links.push_back({link.a, link.b, std::sqrt(found.squared_gaps.row(i).mean())});
  }
  mark_suspects(problem.network, collection, result);
  warn_of_weak_landmarks(collection, result);
}

}  // namespace madmm
