#include "problems/correspondence/functional_maps.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <Eigen/Geometry>

#include "base/lists.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

/// Returns the map times `right`, padded with zeros to a basis of `rows` functions.
Matrix padded_product(const Matrix& map, const Matrix& right, Index rows) {
  Matrix result = Matrix::Zero(rows, right.cols());
  result.topRows(map.rows()) = product(map, right);
  return result;
}

/// Returns τ = Cc, the coefficients of a shape that is deformed onto a reference whose positions have the
/// coefficients c.
Matrix deformation(const Matrix& map, const SampledShape& reference, Index rows) {
  return padded_product(map, reference.position_coefficients.topRows(map.cols()), rows);
}

FloatMatrix weighted_coordinates(const Matrix& basis, const Matrix& map, const Matrix& relief,
                                 const Matrix& places, const Matrix& normals, Orientation orientation,
                                 const SampledShape& reference) {
  const Index size = map.cols();
  Matrix weighted = Matrix::Zero(basis.cols(), size);
  weighted.topRows(size) = map * reference.weights.col(0).head(size).normalized().asDiagonal();
  FloatMatrix points(basis.rows(), size + spatial_coordinates);
  points.leftCols(size) = product(basis, weighted).cast<float>();
  points.middleCols(size, relief_scales) = (tuning::relief_weight * relief).cast<float>();
  points.middleCols<3>(size + relief_scales) = (tuning::position_weight * places).cast<float>();
  points.rightCols<3>() = (tuning::normal_weight * static_cast<int>(orientation) * normals).cast<float>();
  return points;
}

NearestRows index_of(const FloatMatrix& points) {
  constexpr Index most_scanned = 400;  // For so few, a scan is quicker than cutting them into balls.
  return NearestRows(points, points.rows() <= most_scanned ? points.rows() : 0);
}

}  // namespace

SampledShape SampledShape::truncated(Index most_samples, Index new_size) const {
  const Index rows = std::min(most_samples, count());
  return {basis.topLeftCorner(rows, new_size),     along_u.topLeftCorner(rows, new_size),
          along_v.topLeftCorner(rows, new_size),   relief.topRows(rows),
          position_coefficients.topRows(new_size), weights.topRows(new_size)};
}

void SampledShape::broadcast(const Network& network, Index shape) {
  for (Matrix* block : {&basis, &along_u, &along_v, &relief, &position_coefficients, &weights})
    network.broadcast(*block, shape);
}

SampledShape sampled_shape(const SpectralShape& shape, Index most_samples, Index size) {
  const std::span<const int> rows = shape.first_samples(most_samples);
  const auto [along_u, along_v] = shape.tangents.derivatives(shape.basis, std::ssize(rows), size);
  // The weights are those of the commute-time distance: high frequencies place a point finely, but match less
  // surely.
  return {gathered_rows(shape.basis, rows, size),
          along_u,
          along_v,
          gathered_rows(shape.relief, rows, relief_scales),
          shape.position_coefficients.topRows(size),
          (1 + shape.eigenvalues.head(size).array() / tuning::full_weight_eigenvalue).rsqrt()};
}

FloatMatrix joint_points(const SampledShape& samples, const Matrix& map, Orientation orientation,
                         const SampledShape& reference) {
  const Matrix tau = deformation(map, reference, samples.size());
  Matrix normals = product(samples.along_u, tau);
  const Matrix along_v = product(samples.along_v, tau);
  for (Index i = 0; i < normals.rows(); ++i)
    normals.row(i).head<3>() = normals.row(i).head<3>().cross(along_v.row(i).head<3>()).normalized();
  return weighted_coordinates(samples.basis, map, samples.relief, product(samples.basis, tau), normals,
                              orientation, reference);
}

FloatMatrix joint_points(const SpectralShape& shape, const Matrix& map, Orientation orientation,
                         const SampledShape& reference) {
  const Matrix places = product(shape.basis, deformation(map, reference, shape.basis.cols()));
  return weighted_coordinates(shape.basis, map, shape.relief, places,
                              vertex_normals(places, shape.surface.triangles), orientation, reference);
}

std::vector<int> Matches::on_shape() const {
  std::vector<int> samples = numbers_below(std::ssize(forward));
  samples.insert(samples.end(), backward.begin(), backward.end());
  return samples;
}

std::vector<int> Matches::on_reference() const {
  std::vector<int> samples = forward;
  for (int sample = 0; sample < std::ssize(backward); ++sample) samples.push_back(sample);
  return samples;
}

MatchTarget::MatchTarget(FloatMatrix targets) : points(std::move(targets)), index(index_of(points)) {}

MatchTarget::MatchTarget(const SampledShape& reference, Index size)
    : MatchTarget(joint_points(reference, Matrix::Identity(size, size), Orientation::same, reference)) {}

Matches MatchTarget::match(const FloatMatrix& own, Index queries) const {
  const auto first = [&](const FloatMatrix& all) { return all.topRows(std::min(queries, all.rows())); };
  Matches matches{index.find(first(own)), index_of(own).find(first(points))};
  for (Index i = 0; i < std::ssize(matches.forward); ++i)
    matches.gap += (own.row(i) - points.row(matches.forward[i])).squaredNorm();
  for (Index i = 0; i < std::ssize(matches.backward); ++i)
    matches.gap += (points.row(i) - own.row(matches.backward[i])).squaredNorm();
  matches.gap /= std::ssize(matches.forward) + std::ssize(matches.backward);
  return matches;
}

MapFit::MapFit(const Matches& matches, const SampledShape& shape, const SampledShape& reference, Index size) {
  constexpr double ridge = 1e-4;  // A coarse mesh may not determine all columns.
  const Matrix from = gathered_rows(shape.basis, matches.on_shape(), size);
  gram = madmm::gram(from, from) / from.rows();
  gram.diagonal().array() += ridge;
  target = madmm::gram(from, gathered_rows(reference.basis, matches.on_reference(), size)) / from.rows();
}

Matrix MapFit::map() const { return product(positive_definite_inverse(gram), target); }

double landmark_gap(const Eigen::RowVectorXd& here, const Eigen::RowVectorXd& there) {
  return (here - there).norm() / std::sqrt((here.squaredNorm() + there.squaredNorm()) / 2);
}

Matrix joined_derivatives(const Matrix& along_u, const Matrix& along_v) {
  Matrix derivatives(along_u.rows(), 2 * along_u.cols());
  derivatives << along_u, along_v;
  return derivatives;
}

double reversed_share(const Matrix& derivatives, const Matrix& far_derivatives) {
  const Index size = derivatives.cols() / 2;
  Index reversed = 0;
  for (Index i = 0; i < derivatives.rows(); ++i) {
    const auto dot = [&](Index own, Index far) {
      return derivatives.row(i)
          .segment(own * size, size)
          .dot(far_derivatives.row(i).segment(far * size, size));
    };
    reversed += dot(0, 0) * dot(1, 1) < dot(0, 1) * dot(1, 0) ? 1 : 0;
  }
  return static_cast<double>(reversed) / derivatives.rows();
}

}  // namespace madmm
