#include "problems/correspondence/diagnosis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "base/require.hpp"
#include "geometry/geodesics.hpp"
#include "geometry/nearest_rows.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

template <class Holds>
std::vector<Index> shapes_where(const Collection& collection, const Holds& holds) {
  std::vector<Index> shapes = numbers_below<Index>(std::ssize(collection.names));
  std::erase_if(shapes, [&](Index shape) { return !holds(shape); });
  return shapes;
}

/// Returns the shapes with far more open edges than most, or in more pieces.
std::vector<Index> broken_shapes(const CoupledProblem& problem, const Collection& collection) {
  Matrix table = Matrix::Zero(problem.network.shapes(), 2);
  for (const Index shape : problem.network.own())
    table.row(shape) << problem.shapes[shape].boundary, problem.shapes[shape].pieces;
  problem.network.complete(table);
  const double boundary = median(std::vector<double>(table.col(0).begin(), table.col(0).end()));
  const double pieces = median(std::vector<double>(table.col(1).begin(), table.col(1).end()));
  return shapes_where(collection, [&](Index shape) {
    return table(shape, 0) > 2 * boundary + tuning::long_boundary || table(shape, 1) > pieces;
  });
}

/// Marks the shapes whose maps are likely to be wrong, and says why. It also names the mirror images. All
/// ranks call it.
void warn_of_shapes(const CoupledProblem& problem, const Collection& collection, const Alignment& alignment,
                    MatchResult& result) {
  const auto name = [&](const std::vector<Index>& shapes, const char* one, const char* several,
                        const char* rest) {
    if (shapes.empty()) return;
    result.summary.warnings.push_back(
        concat(list_of_names(collection, shapes), shapes.size() == 1 ? one : several, rest));
  };
  const auto suspect = [&](const std::vector<Index>& shapes) {
    for (const Index shape : shapes) result.shapes[shape].suspect = true;
    return shapes;
  };
  const auto where = [&](const auto& holds) { return shapes_where(collection, holds); };

  const double slack = alignment.coarse ? tuning::coarse_slack : 0;
  std::vector<double> residuals;
  residuals.reserve(result.shapes.size());
  for (const MatchedShape& shape : result.shapes) residuals.push_back(shape.residual);
  const double bound =
      std::max(tuning::suspect_ratio * median(std::vector(residuals)), tuning::suspect_floor);
  name(suspect(where([&](Index shape) { return residuals[shape] > bound; })), " fits", " fit",
       " far worse than the other shapes, as does a partial or unrelated shape, or one with mostly wrong "
       "landmarks.");
  name(suspect(where([&](Index shape) {
         return residuals[shape] > tuning::unrelated_residual + slack && residuals[shape] <= bound;
       })),
       " fits", " fit", " badly, as do shapes that differ too much to be matched.");
  name(suspect(
           where([&](Index shape) { return result.shapes[shape].reversed > tuning::most_reversed + slack; })),
       " is", " are", " mapped inside out on over a fifth of the area, so those maps are wrong in parts.");
  name(suspect(broken_shapes(problem, collection)), " has", " have",
       " holes, cuts or loose pieces that most shapes lack. Maps are wrong where a part is missing.");
  if (!alignment.margins.empty()) {
    name(suspect(where([&](Index shape) { return alignment.margins[shape] < tuning::least_margin; })),
         " fits", " fit",
         " nearly as well by another map, so parts may be swapped. A few more landmarks settle it.");
  }
  name(where([&](Index shape) { return result.shapes[shape].mirrored; }), " is matched as a mirror image",
       " are matched as mirror images", " of the other shapes.");
}

/// Warns of landmarks that are too few or misplaced. After a search, few are enough.
void warn_of_landmarks(const Collection& collection, bool searched, MatchResult& result) {
  std::vector<std::string>& warnings = result.summary.warnings;
  if (collection.landmarks.empty()) {
    warnings.emplace_back(searched
                              ? "There are no landmarks, so left and right rest on the orientation of the "
                                "surfaces: a mirror image of a symmetric shape has them swapped."
                              : "There are no landmarks, so left and right may swap on a symmetric shape. A "
                                "few landmarks settle it.");
    return;
  }
  std::vector<std::set<Index>> accepted(collection.names.size());
  std::vector<bool> misplaced(collection.names.size());
  for (std::size_t i = 0; i < collection.landmarks.size(); ++i) {
    if (result.landmarks[i].misplaced_on >= 0) misplaced[result.landmarks[i].misplaced_on] = true;
    if (result.landmarks[i].rejected) continue;
    accepted[collection.landmarks[i].shape_a].insert(collection.landmarks[i].vertex_a);
    accepted[collection.landmarks[i].shape_b].insert(collection.landmarks[i].vertex_b);
  }
  if (2 * std::ranges::count(result.landmarks, true, &MatchedLandmark::rejected) >
      std::ssize(result.landmarks)) {
    warnings.emplace_back(
        "Most landmarks were rejected, so the maps may be wrong. Check that vertices are numbered from 0, "
        "and as in the mesh files.");
  }
  if (searched) {
    const std::vector<Index> shapes = shapes_where(collection, [&](Index shape) { return misplaced[shape]; });
    if (shapes.empty()) return;
    warnings.push_back(concat("Landmarks on ", list_of_names(collection, shapes),
                              " contradict the maps and the other shapes, as when two are swapped. They were "
                              "rejected; if they are right, the maps are wrong there."));
    return;
  }
  const std::vector<Index> weak = shapes_where(
      collection, [&](Index shape) { return std::ssize(accepted[shape]) < tuning::fewest_landmarks; });
  if (weak.empty()) return;
  warnings.push_back(concat("Fewer than ", tuning::fewest_landmarks, " landmarks were accepted on ",
                            list_of_names(collection, weak),
                            ", so parts may be swapped. Add landmarks or descriptors."));
}

/// What each side of a link measures on its own shape, in a column per side.
struct Measurements {
  Matrix squared_gaps;  // This and the next have a row for each link.
  Matrix reversed;
  Matrix distances;  // This has a row for each landmark.
};

/// Returns the derivatives of the spectral coordinates. Those of position and normal are left out, as they
/// were made to agree.
Matrix spectral_derivatives(const Surface& surface, const FloatMatrix& points, std::span<const int> rows,
                            Index size) {
  const auto [along_u, along_v] = Tangents(surface, rows).derivatives(points, std::ssize(rows), size);
  return joined_derivatives(along_u, along_v);
}

/// Measures the links of one shape against the probes of the shapes at their far ends. A probe is a row of
/// joint coordinates, followed by their derivatives.
void measure_links(const CoupledProblem& problem, Index shape, const FloatMatrix& points,
                   const NearestRows& index, const Blocks& probes, std::span<const Orientation> orientations,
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
  const Matrix derivatives = spectral_derivatives(problem.shapes[shape].surface, points, images, problem.k());
  Index top = 0;
  for (const Side& side : sides) {
    const Matrix far = probes[side.other].rightCols(derivatives.cols());
    const double share =
        reversed_share(derivatives.middleRows(std::exchange(top, top + far.rows()), far.rows()), far);
    found.reversed(side.link, side.first ? 0 : 1) =
        orientations[shape] == orientations[side.other] ? share : 1 - share;
  }
}

Measurements measure(const CoupledProblem& problem, const MatchResult& result,
                     std::span<const Orientation> orientations, const RunContext& run) {
  const Network& network = problem.network;
  Blocks probes(network.shapes());
  Blocks landmarks(network.side_slots());
  network.for_own_together([&](Index shape) {
    const FloatMatrix& points = result.shapes[shape].coordinates.rows;
    const auto at = [&](std::span<const int> rows) -> Matrix {
      return points(rows, Eigen::indexing::all).cast<double>();
    };
    const std::span<const int> rows = problem.shapes[shape].first_samples(tuning::probe_count);
    probes[shape].resize(std::ssize(rows), points.cols() + 2 * problem.k());
    probes[shape] << at(rows), spectral_derivatives(problem.shapes[shape].surface, points, rows, problem.k());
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
    measure_links(problem, shape, points, index, probes, orientations, found);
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

/// Says at which end a rejected landmark is wrong. A misplaced point spoils most of the landmarks that it is
/// an end of, and its partners only that one.
void locate_misplaced_ends(const Collection& collection, MatchResult& result) {
  struct Counts {
    Index all = 0;
    Index rejected = 0;

    bool is_mostly_rejected() const { return 2 * rejected > all; }
  };
  std::map<std::pair<Index, Index>, Counts> of_point;
  const auto ends_of = [&](std::size_t i) {
    const Landmark& landmark = collection.landmarks[i];
    return std::array{&of_point[{landmark.shape_a, landmark.vertex_a}],
                      &of_point[{landmark.shape_b, landmark.vertex_b}]};
  };
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    for (Counts* end : ends_of(i))
      *end = {end->all + 1, end->rejected + (result.landmarks[i].rejected ? 1 : 0)};
  }
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    const auto [a, b] = ends_of(i);
    if (!result.landmarks[i].rejected || a->is_mostly_rejected() == b->is_mostly_rejected()) continue;
    const Landmark& landmark = collection.landmarks[i];
    result.landmarks[i].misplaced_on = a->is_mostly_rejected() ? landmark.shape_a : landmark.shape_b;
  }
}

/// The rarer of the two orientations is called the mirror image. In a tie, the first shape is not one.
void mark_mirror_images(std::span<const Orientation> orientations, MatchResult& result) {
  const Orientation usual = 2 * std::ranges::count(orientations, orientations[0]) >= std::ssize(orientations)
                                ? orientations[0]
                                : relative_orientation(orientations[0], Orientation::mirrored);
  for (std::size_t shape = 0; shape < orientations.size(); ++shape)
    result.shapes[shape].mirrored = orientations[shape] != usual;
}

}  // namespace

void diagnose(const CoupledProblem& problem, const Collection& collection, const Alignment& alignment,
              const RunContext& run, MatchResult& result) {
  result.landmarks.assign(collection.landmarks.size(), {.residual = std::nan("")});
  mark_mirror_images(alignment.orientations, result);
  Measurements found;
  try {
    found = measure(problem, result, alignment.orientations, run);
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
    result.landmarks[i] = {.residual = residual, .rejected = residual > tuning::rejection_distance};
  }
  const Vector residuals = found.squared_gaps.rowwise().mean().cwiseSqrt();
  const Vector reversed = found.reversed.rowwise().mean();
  for (Index i = 0; i < residuals.size(); ++i)
    result.links.push_back({problem.network.links()[i].a, problem.network.links()[i].b, residuals[i]});
  for (Index shape = 0; shape < problem.network.shapes(); ++shape) {
    result.shapes[shape].residual = median_over_links(problem.network, shape, residuals);
    result.shapes[shape].reversed = median_over_links(problem.network, shape, reversed);
  }
  locate_misplaced_ends(collection, result);
  warn_of_shapes(problem, collection, alignment, result);
  warn_of_landmarks(collection, !alignment.margins.empty(), result);
}

}  // namespace madmm
