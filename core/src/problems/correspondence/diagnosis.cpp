#include "problems/correspondence/diagnosis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "base/require.hpp"
#include "geometry/geodesics.hpp"
#include "geometry/nearest_rows.hpp"
#include "problems/correspondence/warnings.hpp"

namespace madmm {
namespace {

constexpr Index probe_count = 200;
/// Midway between the error of a good map and the tenth of the diameter at which a landmark is plainly wrong.
constexpr double rejection_distance = 0.06;

/// What each side of a link measures on its own shape, in a column per side.
struct Measurements {
  Matrix squared_gaps;  // A row per link.
  Matrix reversed;      // Likewise.
  Matrix distances;     // A row per landmark.
};

/// The slopes of the spectral coordinates. Those of position and normal are left out: they were made to
/// agree.
Matrix spectral_slopes(const Surface& surface, const FloatMatrix& points, std::span<const int> rows,
                       Index size) {
  const auto [along_u, along_v] = Tangents(surface, rows).slopes(points, std::ssize(rows), size);
  return joined_slopes(along_u, along_v);
}

/// Measures the links of one shape against the probes of the shapes at their far ends. A probe is a row of
/// joint coordinates, followed by their slopes.
void measure_links(const CoupledProblem& problem, Index shape, const FloatMatrix& points,
                   const NearestRows& index, const Blocks& probes, std::span<const Hand> hands,
                   Measurements& found) {
  const std::span<const Side> sides = problem.network.sides(shape);
  std::vector<int> images;
  for (const Side& side : sides) {
    const FloatMatrix far = probes[side.other].leftCols(points.cols()).cast<float>();
    const std::vector<int> nearest = index.find(far);
    found.squared_gaps(side.link, side.first ? 0 : 1) =
        (points(nearest, Eigen::indexing::all) - far).squaredNorm() / far.squaredNorm();
    images.insert(images.end(), nearest.begin(), nearest.end());
  }
  const Matrix slopes = spectral_slopes(problem.shapes[shape].surface, points, images, problem.k());
  Index top = 0;
  for (const Side& side : sides) {
    const Matrix far = probes[side.other].rightCols(slopes.cols());
    const double share =
        reversed_share(slopes.middleRows(std::exchange(top, top + far.rows()), far.rows()), far);
    found.reversed(side.link, side.first ? 0 : 1) = hands[shape] == hands[side.other] ? share : 1 - share;
  }
}

Measurements measure(const CoupledProblem& problem, const MatchResult& result, std::span<const Hand> hands,
                     const RunContext& run) {
  const Network& network = problem.network;
  Blocks probes(network.shapes());
  Blocks landmarks(network.side_slots());
  network.for_own_together([&](Index shape) {
    const FloatMatrix& points = result.shapes[shape].coordinates.rows;
    const auto at = [&](std::span<const int> rows) -> Matrix {
      return points(rows, Eigen::indexing::all).cast<double>();
    };
    const std::span<const int> rows = problem.shapes[shape].first_samples(probe_count);
    probes[shape].resize(std::ssize(rows), points.cols() + 2 * problem.k());
    probes[shape] << at(rows), spectral_slopes(problem.shapes[shape].surface, points, rows, problem.k());
    for (const Side& side : network.sides(shape))
      landmarks[side.slot()] = at(problem.landmark_rows[side.slot()]);
  });
  network.between_shapes().deliver(probes);
  network.between_sides().deliver(landmarks);

  const Matrix per_link = Matrix::Zero(std::ssize(network.links()), 2);
  Measurements found{per_link, per_link, Matrix::Zero(std::ssize(result.landmarks), 2)};
  network.for_own_together([&](Index shape) {
    run.check(1.0 * shape / network.shapes());
    const FloatMatrix& points = result.shapes[shape].coordinates.rows;
    const NearestRows index(points);
    measure_links(problem, shape, points, index, probes, hands, found);
    if (result.landmarks.empty()) return;
    Geodesics geodesics(problem.shapes[shape].surface);
    const double diameter = geodesics.diameter(run);
    for (const Side& side : network.sides(shape)) {
      run.check(1.0 * shape / network.shapes());
      const std::vector<int> images = index.find(landmarks[side.far_slot()].cast<float>());
      for (std::size_t i = 0; i < images.size(); ++i) {
        const double distance = geodesics.distance(images[i], problem.landmark_rows[side.slot()][i]);
        found.distances(network.links()[side.link].landmarks[i], side.first ? 0 : 1) =
            std::min(distance / diameter, 1.0);
      }
    }
  });
  for (Matrix* table : {&found.squared_gaps, &found.reversed, &found.distances}) network.complete(*table);
  return found;
}

double median_over_links(const Network& network, Index shape, const Vector& of_link) {
  std::vector<double> values;
  for (const Side& side : network.sides(shape)) values.push_back(of_link[side.link]);
  return median(values);
}

/// A click that is misplaced spoils most of the landmarks that it is an end of, and its partners only that
/// one.
void blame_clicks(const Collection& collection, MatchResult& result) {
  struct Tally {
    Index all = 0;
    Index rejected = 0;

    bool is_mostly_rejected() const { return 2 * rejected > all; }
  };
  std::map<std::pair<Index, Index>, Tally> of_click;
  const auto ends_of = [&](std::size_t i) {
    const Landmark& landmark = collection.landmarks[i];
    return std::array{&of_click[{landmark.shape_a, landmark.vertex_a}],
                      &of_click[{landmark.shape_b, landmark.vertex_b}]};
  };
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    for (Tally* end : ends_of(i))
      *end = {end->all + 1, end->rejected + (result.landmarks[i].rejected ? 1 : 0)};
  }
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    const auto [a, b] = ends_of(i);
    if (!result.landmarks[i].rejected || a->is_mostly_rejected() == b->is_mostly_rejected()) continue;
    const Landmark& landmark = collection.landmarks[i];
    result.landmarks[i].misplaced_on = a->is_mostly_rejected() ? landmark.shape_a : landmark.shape_b;
  }
}

/// Which of two hands is the mirror image is a matter of numbers. In a tie, the first shape is not.
void mark_mirror_images(std::span<const Hand> hands, MatchResult& result) {
  const Hand usual = 2 * std::ranges::count(hands, hands[0]) >= std::ssize(hands)
                         ? hands[0]
                         : relative_hand(hands[0], Hand::mirrored);
  for (std::size_t shape = 0; shape < hands.size(); ++shape)
    result.shapes[shape].mirrored = hands[shape] != usual;
}

}  // namespace

void diagnose(const CoupledProblem& problem, const Collection& collection, const Arrangement& arrangement,
              const RunContext& run, MatchResult& result) {
  result.landmarks.assign(collection.landmarks.size(), {.residual = std::nan("")});
  mark_mirror_images(arrangement.hands, result);
  Measurements found;
  try {
    found = measure(problem, result, arrangement.hands, run);
  } catch (const Stopped& stopped) {
    for (MatchedShape& shape : result.shapes) shape.residual = shape.reversed = std::nan("");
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
  const Vector residuals = found.squared_gaps.rowwise().mean().cwiseSqrt();
  const Vector reversed = found.reversed.rowwise().mean();
  for (Index i = 0; i < residuals.size(); ++i)
    result.links.push_back({problem.network.links()[i].a, problem.network.links()[i].b, residuals[i]});
  for (Index shape = 0; shape < problem.network.shapes(); ++shape) {
    result.shapes[shape].residual = median_over_links(problem.network, shape, residuals);
    result.shapes[shape].reversed = median_over_links(problem.network, shape, reversed);
  }
  blame_clicks(collection, result);
  warn_of_shapes(problem, collection, arrangement, result);
  warn_of_landmarks(collection, !arrangement.margins.empty(), result);
}

}  // namespace madmm
