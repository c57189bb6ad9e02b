#include "figure/figure.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/random.hpp"
#include "base/require.hpp"
#include "base/ring_pairs.hpp"
#include "figure/level_set.hpp"
#include "geometry/geodesics.hpp"

namespace madmm::figure {
namespace {

using Eigen::Vector3d;

/// A cone with round ends that turns about its first end. In metres; x is the figure's left, and y is up.
struct Bone {
  int parent;
  Vector3d from;
  Vector3d to;
  double from_radius;
  double to_radius;
  Vector3d least_turn = Vector3d::Zero();  // In radians about x, y and z.
  Vector3d most_turn = Vector3d::Zero();

  double distance(const Vector3d& point) const {
    const double along = std::clamp((point - from).dot(to - from) / (to - from).squaredNorm(), 0.0, 1.0);
    return (point - from - along * (to - from)).norm() - std::lerp(from_radius, to_radius, along);
  }

  /// Turns about y and z change their sense in the mirror.
  Bone mirrored(int new_parent) const {
    const Vector3d flip(-1, 1, 1);
    return {new_parent, from.cwiseProduct(flip),        to.cwiseProduct(flip),        from_radius,
            to_radius,  -least_turn.cwiseProduct(flip), -most_turn.cwiseProduct(flip)};
  }
};

/// Parents come before their children.
std::vector<Bone> make_skeleton() {
  std::vector<Bone> bones;
  const auto add = [&](const Bone& bone) {
    bones.push_back(bone);
    return static_cast<int>(bones.size()) - 1;
  };
  const int belly = add({0, {0, 0.98, 0}, {0, 1.12, 0.01}, 0.135, 0.125});
  const int chest =
      add({belly, {0, 1.12, 0}, {0, 1.33, 0}, 0.12, 0.135, {-0.15, -0.4, -0.2}, {0.35, 0.4, 0.2}});
  add({chest, {-0.16, 1.4, 0}, {0.16, 1.4, 0}, 0.075, 0.075});
  const int neck = add({chest, {0, 1.47, 0}, {0, 1.6, 0}, 0.055, 0.055, {-0.3, -0.6, -0.2}, {0.3, 0.6, 0.2}});
  add({neck, {0, 1.64, 0.015}, {0, 1.68, 0.01}, 0.1, 0.11});       // Head.
  add({neck, {0, 1.66, 0.1}, {0, 1.64, 0.18}, 0.03, 0.025});       // Nose.
  add({neck, {0.01, 1.76, 0}, {0.13, 2.0, -0.05}, 0.115, 0.025});  // Hat.

  const Bone upper_arm{chest, {0.19, 1.4, 0},     {0.47, 1.33, 0}, 0.062,
                       0.05,  {-0.3, -0.8, -0.8}, {0.3, 0.3, 0.9}};
  Bone forearm{add(upper_arm), upper_arm.to, {0.72, 1.29, 0.03}, 0.052, 0.04, {0, -1.3, 0}, {0, 0, 0.5}};
  add({add(forearm), {0.81, 1.29, 0.05}, {0.82, 1.29, 0.05}, 0.105, 0.105});  // Ball.
  const int right_forearm = add(forearm.mirrored(add(upper_arm.mirrored(chest))));
  add({right_forearm, {-0.75, 1.285, 0.035}, {-0.84, 1.27, 0.045}, 0.048, 0.036});  // Hand.
  add({right_forearm, {-0.75, 1.29, 0.05}, {-0.77, 1.3, 0.13}, 0.028, 0.024});      // Thumb.

  const Bone thigh{belly, {0.09, 0.92, 0},    {0.2, 0.52, 0.01}, 0.092,
                   0.064, {-0.9, -0.2, -0.1}, {0.4, 0.2, 0.35}};
  const int shin = add({add(thigh), thigh.to, {0.25, 0.1, -0.01}, 0.066, 0.048, {0, 0, 0}, {1.2, 0, 0}});
  add({shin, {0.25, 0.06, -0.02}, {0.28, 0.045, 0.17}, 0.058, 0.046, {-0.2, 0, 0}, {0.4, 0, 0}});  // Foot.
  add({add(thigh.mirrored(belly)),
       {-0.2, 0.5, 0.01},
       {-0.25, 0.04, 0},
       0.045,
       0.036,
       {0, 0, 0},
       {1.0, 0, 0}});
  return bones;
}

const std::vector<Bone>& skeleton() {
  static const std::vector<Bone> bones = make_skeleton();
  return bones;
}

/// A smooth minimum of the distances to the bones, which rounds the creases between them.
double skin(const Vector3d& point) {
  constexpr double blend = 0.035;
  double distance = 1;
  for (const Bone& bone : skeleton()) {
    const double next = bone.distance(point);
    const double overlap = std::max(blend - std::abs(distance - next), 0.0);
    distance = std::min(distance, next) - overlap * overlap / (4 * blend);
  }
  return distance;
}

std::vector<Eigen::Isometry3d> bone_motions(Random& random, bool at_rest) {
  std::vector<Eigen::Isometry3d> motions;
  for (const Bone& bone : skeleton()) {
    Eigen::Isometry3d motion = motions.empty() ? Eigen::Isometry3d::Identity() : motions[bone.parent];
    motion.translate(bone.from);
    for (int axis = 2; axis >= 0 && !at_rest; --axis) {
      const double angle = std::lerp(bone.least_turn[axis], bone.most_turn[axis], random.uniform());
      motion.rotate(Eigen::AngleAxisd(angle, Vector3d::Unit(axis)));
    }
    motions.push_back(motion.translate(-bone.from));
  }
  return motions;
}

}  // namespace

Figure::Figure(Index vertices) {
  constexpr double vertices_at_unit_cell = 2.85;  // The area, times the 1.5 cells that a unit of it crosses.
  constexpr double joint_width = 0.02;
  require(vertices >= fewest_vertices, "the figure needs at least ", fewest_vertices, " vertices, not ",
          vertices);
  rest_ = mesh_level_set(skin, skeleton().front().from, std::sqrt(vertices_at_unit_cell / vertices));
  weights_.resize(std::ssize(rest_.vertices), std::ssize(skeleton()));
  for (Index vertex = 0; vertex < weights_.rows(); ++vertex) {
    const Vector3d point(rest_.vertices[vertex].data());
    for (Index bone = 0; bone < weights_.cols(); ++bone) {
      weights_(vertex, bone) = std::exp(-skeleton()[bone].distance(point) / joint_width);
    }
    weights_.row(vertex) /= weights_.row(vertex).sum();
  }
}

Pose Figure::pose(std::uint64_t number) const {
  Random random(number);
  const std::vector<Eigen::Isometry3d> motions = bone_motions(random, number == 0);
  Pose pose{rest_, std::vector<int>(rest_.vertices.size())};
  std::iota(pose.truth.begin(), pose.truth.end(), 0);
  for (Index i = 1; i < std::ssize(pose.truth); ++i)
    std::swap(pose.truth[i], pose.truth[random.below(i + 1)]);

  for (Index point = 0; point < weights_.rows(); ++point) {
    const Vector3d at_rest(rest_.vertices[point].data());
    auto moved = Vector3d::Map(pose.mesh.vertices[pose.truth[point]].data());
    moved.setZero();
    for (Index bone = 0; bone < weights_.cols(); ++bone)
      moved += weights_(point, bone) * (motions[bone] * at_rest);
  }
  for (auto& corners : pose.mesh.triangles) {
    for (int& corner : corners) corner = pose.truth[corner];
  }
  return pose;
}

std::vector<Landmark> Figure::landmarks(const std::vector<std::vector<int>>& truths, Index per_link,
                                        double wrong_share) const {
  const Surface surface = surface_of(rest_);
  std::vector<int> rows = Geodesics(surface).farthest_points(per_link);
  const Index wrong = std::lround(wrong_share * std::ssize(rows));
  Random random(0);
  std::vector<Landmark> landmarks;
  for (const auto& [a, b] : ring_pairs(std::ssize(truths))) {
    for (Index i = 0; i < std::ssize(rows); ++i) {
      std::swap(rows[i], rows[i + random.below(std::ssize(rows) - i)]);
      const int point = surface.vertex_of_row[rows[i]];
      landmarks.push_back(
          {a, truths[a][point], b, i < wrong ? random.below(weights_.rows()) : truths[b][point]});
    }
  }
  return landmarks;
}

}  // namespace madmm::figure
