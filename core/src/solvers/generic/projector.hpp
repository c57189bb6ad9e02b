#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/tiles.hpp"
#include "solvers/generic/parts.hpp"

namespace madmm {

using Directions = std::span<const Matrix* const>;

/// Projects onto tangent spaces, and sums the caller's numbers over the ranks on the way.
///
/// On a frame, which is a tall point of the Stiefel or the Grassmann manifold, the normal part of V is XN for
/// a small matrix N, which travels in the same exchange. Other manifolds make their own exchanges first.
class Projector {
 public:
  explicit Projector(Parts& parts);

  bool on_frame() const { return kind_ != Kind::other; }

  /// Turns the Euclidean gradient of the point into the Riemannian one, sets its norm, and sums `shares`.
  /// The last of those becomes NaN if a part has failed on any rank. Returns the gradient's inner products
  /// with the directions, which are valid until the next call.
  std::span<const double> project_gradient(Point& point, Directions along, std::vector<double>& shares);

  /// How many of an exchange's numbers hold XᵀV. Off a frame, none do.
  Index overlap_size() const { return on_frame() ? parts_.shape().cols * parts_.shape().cols : 0; }
  /// Adds these rows' share of XᵀV to the last of the sums.
  void add_overlap(const Matrix& x, const Matrix& v, Rows rows, std::span<double> sums) const;
  /// N, from the totals of those sums. It is empty off a frame.
  void normal_part(std::span<const double> totals, Matrix& normal) const;

 private:
  enum class Kind : std::uint8_t { other, stiefel, grassmann };

  std::span<const double> measure(Point& point, Directions along, std::vector<double>& shares);

  Parts& parts_;
  Kind kind_ = Kind::other;
  Matrix normal_;
  std::vector<double> totals_;
  TileSums sums_;
};

}  // namespace madmm
