#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <madmm/mesh.hpp>

namespace madmm {

inline double squared_distance(const std::array<double, 3>& p, const std::array<double, 3>& q) {
  return (p[0] - q[0]) * (p[0] - q[0]) + (p[1] - q[1]) * (p[1] - q[1]) + (p[2] - q[2]) * (p[2] - q[2]);
}

/// The intrinsic shape of a triangle whose corners do not all coincide. One that is flat or a needle has a
/// sliver added to each of its sides (Sharp and Crane's mollification, but of this triangle alone), which
/// bounds its cotangents and keeps its stiffness matrix positive semidefinite.
class TriangleShape {
 public:
  TriangleShape(const Mesh& mesh, const std::array<int, 3>& corners) {
    const auto& p = mesh.vertices[corners[0]];
    const auto& q = mesh.vertices[corners[1]];
    const auto& r = mesh.vertices[corners[2]];
    squared_sides_ = {squared_distance(q, r), squared_distance(r, p), squared_distance(p, q)};
    const auto cross = [&](int i, int j) {
      return (q[i] - p[i]) * (r[j] - p[j]) - (q[j] - p[j]) * (r[i] - p[i]);
    };
    area_ = std::sqrt(squared_distance({cross(1, 2), cross(2, 0), cross(0, 1)}, {})) / 2;

    const double longest_squared = std::max({squared_sides_[0], squared_sides_[1], squared_sides_[2]});
    mollified_ = 2 * area_ < least_height * longest_squared;
    if (mollified_) lengthen_sides(least_height * std::sqrt(longest_squared));
  }

  double area() const { return area_; }
  bool mollified() const { return mollified_; }

  /// Returns (b² + c² − a²) / 4A, the cotangent of the angle at a corner.
  double cotangent(int corner) const {
    return (squared_sides_[(corner + 1) % 3] + squared_sides_[(corner + 2) % 3] - squared_sides_[corner]) /
           (4 * area_);
  }

 private:
  static constexpr double least_height = 1e-5;  // This is a share of the longest side.

  void lengthen_sides(double sliver) {
    const double a = std::sqrt(squared_sides_[0]) + sliver;
    const double b = std::sqrt(squared_sides_[1]) + sliver;
    const double c = std::sqrt(squared_sides_[2]) + sliver;
    squared_sides_ = {a * a, b * b, c * c};
    area_ = std::sqrt((a + b + c) * (b + c - a) * (c + a - b) * (a + b - c)) / 4;
  }

  std::array<double, 3> squared_sides_{};  // Each is opposite the corner of the same number.
  double area_ = 0;
  bool mollified_ = false;
};

}  // namespace madmm
