#pragma once

#include <array>
#include <limits>

#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

namespace madmm {

/// A point of a triangle, and how far it is from a query.
struct ClosestPoint {
  int triangle = 0;
  Eigen::Vector3d weights{1, 0, 0};
  double squared_distance = std::numeric_limits<double>::infinity();
};

/// Returns the barycentric weights of the point of a triangle a, b, c that is closest to p, in any dimension.
/// `sides` is the Gram matrix of b − a and c − a, and `along` has their products with p − a.
Eigen::Vector3d closest_weights(const Eigen::Matrix2d& sides, const Eigen::Vector2d& along);

/// Moves `best` onto the triangle a, b, c if that is closer to p. They are row vectors of any one length.
template <class Corner, class Query>
bool move_closer(ClosestPoint& best, int triangle, const Corner& a, const Corner& b, const Corner& c,
                 const Query& p) {
  const double mixed = (b - a).dot(c - a);
  const Eigen::Matrix2d sides{{(b - a).squaredNorm(), mixed}, {mixed, (c - a).squaredNorm()}};
  const Eigen::Vector3d weights = closest_weights(sides, {(b - a).dot(p - a), (c - a).dot(p - a)});
  using Scalar = typename Corner::Scalar;
  const double squared_distance =
      (static_cast<Scalar>(weights[1]) * (b - a) + static_cast<Scalar>(weights[2]) * (c - a) - (p - a))
          .squaredNorm();
  if (!(squared_distance < best.squared_distance)) return false;
  best = {triangle, weights, squared_distance};
  return true;
}

/// Finds the closest point by a scan of all triangles, which suits a few queries.
ClosestPoint closest_point(const Mesh& mesh, const Eigen::RowVector3d& query);

}  // namespace madmm
