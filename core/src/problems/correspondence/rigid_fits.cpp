#include "problems/correspondence/rigid_fits.hpp"

#include <algorithm>
#include <array>

#include "linalg/dense.hpp"

namespace madmm {
namespace {

// Against positions on a surface of unit area. They keep the two sides of a thin part apart, and a cusp off a
// pit.
constexpr double rigid_normal_weight = 0.1;
constexpr double rigid_relief_weight = 0.03;

/// x ↦ x · turn + shift.
struct Motion {
  Eigen::Matrix3d turn;
  Eigen::RowVector3d shift = Eigen::RowVector3d::Zero();
  Matches matches{};
};

FloatMatrix moved(const Matrix& samples, Index count, const Motion& motion) {
  FloatMatrix points = samples.topRows(std::min(count, samples.rows())).cast<float>();
  const Eigen::Matrix3f turn = motion.turn.cast<float>();
  for (auto point : points.rowwise()) {
    point.head<3>() = point.head<3>() * turn + motion.shift.cast<float>();
    point.segment<3>(3) = point.segment<3>(3) * turn;
  }
  return points;
}

/// Procrustes on the positions and the normals, which keeps the hand of the motion.
void fit_motion(const Matrix& shape, const Matrix& reference, Motion& motion) {
  Matrix from = gathered_rows(shape, motion.matches.on_shape(), 6);
  const Matrix to = gathered_rows(reference, motion.matches.on_reference(), 6);
  const Eigen::RowVector3d centre = from.leftCols<3>().colwise().mean();
  from.leftCols<3>().rowwise() -= centre;
  const Matrix overlap = gram(from, to);
  const Eigen::Matrix3d turn =
      nearest_orthogonal(overlap.topLeftCorner(3, 3) + overlap.bottomRightCorner(3, 3));
  if (determinant(turn) * determinant(motion.turn) > 0) motion.turn = turn;
  motion.shift = to.leftCols<3>().colwise().mean() - centre * motion.turn;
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
  constexpr double least_difference = 0.5;  // A turn of 20°.
  std::ranges::stable_sort(motions, {}, [](const Motion& motion) { return motion.matches.gap; });
  std::vector<Motion> kept;
  for (Motion& motion : motions) {
    const auto is_alike = [&](const Motion& other) {
      return (other.turn - motion.turn).norm() < least_difference;
    };
    if (std::ssize(kept) < count && std::ranges::none_of(kept, is_alike)) kept.push_back(std::move(motion));
  }
  motions = std::move(kept);
}

std::vector<Motion> axis_alignments(Hand hand) {
  std::vector<Motion> motions;
  std::array axes{0, 1, 2};
  do {
    for (int signs = 0; signs < 8; ++signs) {
      Eigen::Matrix3d turn = Eigen::Matrix3d::Zero();
      for (int i = 0; i < 3; ++i) turn(i, axes[i]) = (signs >> i & 1) == 0 ? 1 : -1;
      if (determinant(turn) * static_cast<int>(hand) > 0) motions.push_back({turn});
    }
  } while (std::ranges::next_permutation(axes).found);
  return motions;
}

}  // namespace

Matrix rigid_samples(const SpectralShape& shape, Index most_samples) {
  const Matrix& positions = shape.surface.positions;
  Matrix axes = symmetric_eigenpairs(gram(positions, shape.mass.asDiagonal() * positions)).vectors;
  if (determinant(axes) < 0) axes.col(0) *= -1;
  const std::span<const int> rows = shape.first_samples(most_samples);
  Matrix samples(std::ssize(rows), 6 + relief_scales);
  samples << product(gathered_rows(positions, rows, 3), axes),
      rigid_normal_weight *
          product(gathered_rows(vertex_normals(positions, shape.surface.triangles), rows, 3), axes),
      rigid_relief_weight * gathered_rows(shape.relief, rows, relief_scales);
  return samples;
}

std::vector<RigidFit> rigid_fits(const Matrix& shape, const Matrix& reference, Index count) {
  constexpr Index few_samples = 96;
  constexpr Index more_samples = 256;
  constexpr int rounds = 8;
  std::vector<RigidFit> fits;
  for (const Hand hand : {Hand::same, Hand::mirrored}) {
    std::vector<Motion> motions = axis_alignments(hand);
    iterate_closest_points(shape, reference, few_samples, rounds, motions);
    keep_best_motions(motions, 2 * count);
    iterate_closest_points(shape, reference, more_samples, rounds, motions);
    keep_best_motions(motions, count);
    for (Motion& motion : motions) fits.push_back({std::move(motion.matches), hand});
  }
  return fits;
}

}  // namespace madmm
