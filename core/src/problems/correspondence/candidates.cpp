// The candidates for the map of a shape to the reference. Starts come from the signs of eigenfunctions, from
// pairings of tips, from rigid fits and from symmetries, and each is upsampled through tuning::resolutions.

#include "problems/correspondence/candidates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "geometry/geodesics.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/functional_maps.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

/// The closest points after a rigid motion, which may include a mirror.
struct RigidFit {
  Matches matches;
  Orientation orientation;
};

/// The rigid motion x ↦ x · rotation + shift, and the closest points under it.
struct Motion {
  Eigen::Matrix3d rotation;
  Eigen::RowVector3d shift = Eigen::RowVector3d::Zero();
  Matches matches{};
};

FloatMatrix moved(const Matrix& samples, Index count, const Motion& motion) {
  FloatMatrix points = samples.topRows(std::min(count, samples.rows())).cast<float>();
  const Eigen::Matrix3f rotation = motion.rotation.cast<float>();
  for (auto point : points.rowwise()) {
    point.head<3>() = point.head<3>() * rotation + motion.shift.cast<float>();
    point.segment<3>(3) = point.segment<3>(3) * rotation;
  }
  return points;
}

/// Solves the Procrustes problem on the positions and the normals, and keeps the orientation of the motion.
void fit_motion(const Matrix& shape, const Matrix& reference, Motion& motion) {
  Matrix from = gathered_rows(shape, motion.matches.on_shape(), 6);
  const Matrix to = gathered_rows(reference, motion.matches.on_reference(), 6);
  const Eigen::RowVector3d centre = from.leftCols<3>().colwise().mean();
  from.leftCols<3>().rowwise() -= centre;
  const Matrix overlap = gram(from, to);
  const Eigen::Matrix3d rotation =
      nearest_orthogonal(overlap.topLeftCorner(3, 3) + overlap.bottomRightCorner(3, 3));
  if (determinant(rotation) * determinant(motion.rotation) > 0) motion.rotation = rotation;
  motion.shift = to.leftCols<3>().colwise().mean() - centre * motion.rotation;
}

void iterate_closest_points(const Matrix& shape, const Matrix& reference, Index samples, int rounds,
                            std::vector<Motion>& motions) {
  const MatchTarget target(reference.topRows(std::min(samples, reference.rows())).cast<float>());
  for (Motion& motion : motions) {
    for (int round = 0; round < rounds; ++round) {
      motion.matches = target.match(moved(shape, samples, motion), samples);
      fit_motion(shape, reference, motion);
    }
  }
}

void keep_best_motions(std::vector<Motion>& motions, Index count) {
  std::ranges::stable_sort(motions, {}, [](const Motion& motion) { return motion.matches.gap; });
  std::vector<Motion> kept;
  for (Motion& motion : motions) {
    const auto is_alike = [&](const Motion& other) {
      return (other.rotation - motion.rotation).norm() < tuning::least_rigid_difference;
    };
    if (std::ssize(kept) < count && std::ranges::none_of(kept, is_alike)) kept.push_back(std::move(motion));
  }
  motions = std::move(kept);
}

std::vector<Motion> axis_alignments(Orientation orientation) {
  std::vector<Motion> motions;
  std::array axes{0, 1, 2};
  do {
    for (int signs = 0; signs < 8; ++signs) {
      Eigen::Matrix3d rotation = Eigen::Matrix3d::Zero();
      for (int i = 0; i < 3; ++i) rotation(i, axes[i]) = (signs >> i & 1) == 0 ? 1 : -1;
      if (determinant(rotation) * static_cast<int>(orientation) > 0) motions.push_back({rotation});
    }
  } while (std::ranges::next_permutation(axes).found);
  return motions;
}

Matrix rigid_samples(const SpectralShape& shape, Index most_samples) {
  const Matrix& positions = shape.surface.positions;
  Matrix axes = symmetric_eigenpairs(gram(positions, shape.mass.asDiagonal() * positions)).vectors;
  if (determinant(axes) < 0) axes.col(0) *= -1;
  const std::span<const int> rows = shape.first_samples(most_samples);
  Matrix samples(std::ssize(rows), 6 + relief_scales);
  samples << product(gathered_rows(positions, rows, 3), axes),
      tuning::rigid_normal_weight *
          product(gathered_rows(vertex_normals(positions, shape.surface.triangles), rows, 3), axes),
      tuning::rigid_relief_weight * gathered_rows(shape.relief, rows, relief_scales);
  return samples;
}

/// Iterates closest points (Besl and McKay, 1992) from the 48 alignments of the principal axes. Returns the
/// best `count` different fits of each orientation.
std::vector<RigidFit> rigid_fits(const Matrix& shape, const Matrix& reference, Index count) {
  std::vector<RigidFit> fits;
  for (const Orientation orientation : {Orientation::same, Orientation::mirrored}) {
    std::vector<Motion> motions = axis_alignments(orientation);
    iterate_closest_points(shape, reference, tuning::rough_rigid_samples, tuning::rigid_rounds, motions);
    keep_best_motions(motions, 2 * count);
    iterate_closest_points(shape, reference, tuning::fine_rigid_samples, tuning::rigid_rounds, motions);
    keep_best_motions(motions, count);
    for (Motion& motion : motions) fits.push_back({std::move(motion.matches), orientation});
  }
  return fits;
}

FloatMatrix distances_to(const Matrix& distances, std::span<const int> tips, Index samples) {
  FloatMatrix points =
      distances.topRows(std::min(samples, distances.rows()))(Eigen::indexing::all, tips).cast<float>();
  // A limb may be longer on one shape than on the other.
  for (auto column : points.colwise()) column /= std::max(column.mean(), 1e-6F);
  return points;
}

Matrix tip_distances(const SpectralShape& shape, Index most_samples) {
  constexpr double far = 4;  // This stands for the distance to another piece, and exceeds any within one.
  const std::span<const int> rows = shape.first_samples(most_samples);
  const Geodesics geodesics(shape.surface);
  Matrix distances(std::ssize(rows), std::min(tuning::known_tips, std::ssize(rows)));
  for (Index tip = 0; tip < distances.cols(); ++tip) {
    const std::vector<double> all = geodesics.distances_from(rows[tip]);
    for (Index i = 0; i < distances.rows(); ++i)
      distances(i, tip) = all[rows[i]] == no_path ? far : all[rows[i]];
  }
  return distances;
}

/// Finds the `count` ways to pair the tips of two shapes that best keep the distances between them. For each,
/// it matches the first `samples` by their distances to those tips.
std::vector<Matches> tip_matches(const Matrix& shape, const Matrix& reference, Index count, Index samples) {
  const Index tips = std::min({tuning::paired_tips, shape.cols(), reference.cols()});
  std::vector<std::pair<double, std::vector<int>>> pairings;
  std::vector<int> order = numbers_below(reference.cols());
  do {
    double distortion = 0;
    for (Index a = 0; a < tips; ++a) {
      for (Index b = 0; b < a; ++b) distortion += std::abs(shape(a, b) - reference(order[a], order[b]));
    }
    pairings.emplace_back(distortion, std::vector(order.begin(), order.begin() + tips));
    std::reverse(order.begin() + tips, order.end());  // This skips the orders of the tips that are left over.
  } while (std::ranges::next_permutation(order).found);
  std::ranges::sort(pairings);
  pairings.resize(std::min(count, std::ssize(pairings)));

  const FloatMatrix own = distances_to(shape, numbers_below(tips), samples);
  std::vector<Matches> matches;
  matches.reserve(pairings.size());
  for (const auto& [distortion, partners] : pairings)
    matches.push_back(MatchTarget(distances_to(reference, partners, samples)).match(own, samples));
  return matches;
}

/// Returns the map of `first`, followed by a map of the reference to itself.
Candidate composed(const Candidate& first, const Candidate& symmetry) {
  Candidate result{first.matches, relative_orientation(first.orientation, symmetry.orientation)};
  for (int& sample : result.matches.forward) sample = symmetry.matches.forward[sample];
  for (std::size_t i = 0; i < result.matches.backward.size(); ++i)
    result.matches.backward[i] = first.matches.backward[symmetry.matches.backward[i]];
  return result;
}

}  // namespace

SearchedShape::SearchedShape(const SpectralShape& shape)
    : samples(sampled_shape(shape, tuning::candidate_samples, tuning::candidate_size)),
      rigid(rigid_samples(shape, tuning::candidate_samples)),
      tips(tip_distances(shape, tuning::candidate_samples)) {}

/// The search of one shape.
class CandidateFinder::Search {
 public:
  Search(const CandidateFinder& finder, const SearchedShape& shape) : finder_(finder), shape_(shape) {
    for (const auto& [size, samples] : tuning::resolutions)
      samples_.push_back(shape.samples.truncated(samples, size));
  }

  void start_from_map(std::size_t level, const Matrix& map, Orientation orientation) {
    const Index size = tuning::resolutions[level].size;
    starts_.push_back({{match(level, map.topLeftCorner(size, size), orientation), orientation}, level + 1});
  }

  /// An eigenfunction is known only up to its sign, and no small step leads from one sign to the other.
  void start_from_signs(const Matrix& map, Orientation orientation) {
    for (int signs = 0; signs < 1 << tuning::signed_functions; ++signs) {
      Matrix flipped = map;
      flipped(0, 0) = shape_.samples.basis(0, 0) * finder_.reference().basis(0, 0);
      for (int i = 0; i < tuning::signed_functions; ++i) flipped.row(i + 1) *= (signs >> i & 1) == 0 ? 1 : -1;
      start_from_map(0, flipped, orientation);
    }
  }

  /// Where limbs are alike, the eigenfunctions mix them, and no pattern of signs may pair them rightly.
  void start_from_tips(Orientation orientation) {
    for (Matches& matches : tip_matches(shape_.tips, finder_.reference_.tips, tuning::tip_starts,
                                        tuning::resolutions[tuning::loose_level].samples))
      starts_.push_back({{std::move(matches), orientation}, tuning::loose_level});
  }

  void start_from_rigid_fits() {
    for (RigidFit& fit : rigid_fits(shape_.rigid, finder_.reference_.rigid, tuning::rigid_starts)) {
      double& least = rigid_gaps_.try_emplace(fit.orientation, fit.matches.gap).first->second;
      least = std::min(least, fit.matches.gap);
      starts_.push_back({{std::move(fit.matches), fit.orientation}, tuning::close_level});
    }
  }

  /// A wrong map mostly differs from the right one by a near symmetry, such as a swap of two legs.
  void start_from_symmetries() {
    for (const Orientation orientation : {Orientation::same, Orientation::mirrored}) {
      const auto best = std::ranges::find(found_, orientation, &Candidate::orientation);
      for (const Candidate& symmetry : std::span(finder_.symmetries_).subspan(1))
        starts_.emplace_back(composed(*best, symmetry), tuning::close_level);
    }
  }

  /// Upsamples the starts to the finest resolution, unless others are better or the same at the pruning
  /// level.
  void upsample_starts() {
    std::vector<Candidate> fresh(starts_.size());
    parallel_for(std::ssize(starts_), [&](Index i) {
      fresh[i] = upsampled(std::move(starts_[i].first), starts_[i].second, tuning::pruning_level + 1);
    });
    starts_.clear();
    std::erase_if(fresh, [&](const Candidate& candidate) { return is_among(candidate, coarse_); });
    const std::size_t known = coarse_.size();
    keep_best(fresh);
    for (Candidate& candidate : fresh) {
      const auto is_better = [&](const Candidate& other) {
        return other.orientation == candidate.orientation && other.matches.gap < candidate.matches.gap;
      };
      if (std::ranges::count_if(coarse_, is_better) < kept(candidate.orientation))
        coarse_.push_back(std::move(candidate));
    }
    found_.resize(found_.size() + coarse_.size() - known);
    const std::span<Candidate> added = std::span(found_).last(coarse_.size() - known);
    parallel_for(std::ssize(added), [&](Index i) {
      added[i] = upsampled(coarse_[known + i], tuning::pruning_level + 1, tuning::resolutions.size());
    });
    keep_best(found_);
  }

  std::vector<Candidate> take() {
    for (Candidate& candidate : found_) candidate.rigid_gap = rigid_gaps_.at(candidate.orientation);
    return std::move(found_);
  }

 private:
  static Index kept(Orientation orientation) {
    return orientation == Orientation::same ? tuning::kept_same : tuning::kept_mirrored;
  }

  Matches match(std::size_t level, const Matrix& map, Orientation orientation) const {
    const Level& far = finder_.levels_[level];
    return far.target.match(joint_points(samples_[level], map, orientation, far.samples),
                            tuning::resolutions[level].samples);
  }

  Candidate upsampled(Candidate candidate, std::size_t begin, std::size_t end) const {
    finder_.run_.check();
    for (std::size_t level = begin; level < end; ++level) {
      const MapFit fit(candidate.matches, shape_.samples, finder_.reference(),
                       tuning::resolutions[level].size);
      candidate.matches = match(level, fit.map(), candidate.orientation);
    }
    return candidate;
  }

  /// Says whether one of the others is the same map, and no worse.
  bool is_among(const Candidate& candidate, const std::vector<Candidate>& others) const {
    return std::ranges::any_of(others, [&](const Candidate& other) {
      return other.orientation == candidate.orientation && other.matches.gap <= candidate.matches.gap &&
             finder_.distance(other, candidate) < tuning::least_candidate_distance;
    });
  }

  void keep_best(std::vector<Candidate>& candidates) const {
    std::ranges::stable_sort(candidates, {}, [](const Candidate& c) { return c.matches.gap; });
    std::vector<Candidate> best;
    for (Candidate& candidate : candidates) {
      if (std::ranges::count(best, candidate.orientation, &Candidate::orientation) <
              kept(candidate.orientation) &&
          !is_among(candidate, best))
        best.push_back(std::move(candidate));
    }
    candidates = std::move(best);
  }

  const CandidateFinder& finder_;
  const SearchedShape& shape_;
  std::vector<SampledShape> samples_;                      // There is one for each level.
  std::vector<std::pair<Candidate, std::size_t>> starts_;  // Each has the level that it takes next.
  std::vector<Candidate> coarse_;                          // These went on from the pruning level.
  std::vector<Candidate> found_;
  std::map<Orientation, double> rigid_gaps_;
};

CandidateFinder::CandidateFinder(SearchedShape reference, const RunContext& run)
    : reference_(std::move(reference)), run_(run) {
  for (const auto& [size, samples] : tuning::resolutions) {
    const SampledShape truncated = reference_.samples.truncated(samples, size);
    levels_.push_back({truncated, MatchTarget(truncated, size)});
  }
  Search search(*this, reference_);
  const Matrix identity = Matrix::Identity(tuning::candidate_size, tuning::candidate_size);
  search.start_from_map(tuning::pruning_level, identity, Orientation::same);
  for (const Orientation orientation : {Orientation::same, Orientation::mirrored}) {
    search.start_from_signs(identity, orientation);
    search.start_from_tips(orientation);
  }
  search.start_from_rigid_fits();
  search.upsample_starts();
  symmetries_ = search.take();
}

std::vector<Candidate> CandidateFinder::find(const SearchedShape& shape, const Matrix& guess) const {
  const Matrix identity = Matrix::Identity(tuning::candidate_size, tuning::candidate_size);
  const Index known = std::min(guess.rows(), tuning::candidate_size);
  Matrix padded = identity;
  padded.topLeftCorner(known, known) = guess.topLeftCorner(known, known);

  Search search(*this, shape);
  for (const Orientation orientation : {Orientation::same, Orientation::mirrored}) {
    for (const std::size_t level : {tuning::loose_level, tuning::close_level})
      search.start_from_map(level, padded, orientation);
  }
  search.start_from_signs(padded, Orientation::same);
  search.start_from_signs(identity, Orientation::same);
  search.start_from_tips(Orientation::same);
  search.start_from_rigid_fits();
  search.upsample_starts();
  search.start_from_symmetries();
  search.upsample_starts();
  return search.take();
}

double CandidateFinder::distance(const Candidate& a, const Candidate& b) const {
  const auto points = levels_.back().target.points.leftCols(tuning::resolutions[tuning::pruning_level].size);
  double sum = 0;
  for (std::size_t i = 0; i < a.matches.forward.size(); ++i)
    sum += (points.row(a.matches.forward[i]) - points.row(b.matches.forward[i])).norm();
  return sum / std::ssize(a.matches.forward);
}

}  // namespace madmm
