#include "problems/correspondence/oriented_maps.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/lists.hpp"
#include "linalg/dense.hpp"

namespace madmm {
namespace {

// Against the spectral coordinates, whose norm is about 1.
constexpr double relief_weight = 0.2;
constexpr double position_weight = 2;
constexpr double normal_weight = 0.4;
constexpr double full_weight_eigenvalue = 50;  // About the fifth on a surface of unit area.

/// The map, padded with zeros to a basis of `rows` functions, times `right`.
Matrix padded_product(const Matrix& map, const Matrix& right, Index rows) {
  Matrix result = Matrix::Zero(rows, right.cols());
  result.topRows(map.rows()) = product(map, right);
  return result;
}

/// τ = Cc: the coefficients of a shape that is deformed onto the reference.
Matrix deformation(const Matrix& map, const SampledShape& reference, Index rows) {
  return padded_product(map, reference.outline.topRows(map.cols()), rows);
}

FloatMatrix assembled(const Matrix& basis, const Matrix& map, const Matrix& relief, const Matrix& places,
                      const Matrix& normals, Hand hand, const SampledShape& reference) {
  const Index size = map.cols();
  Matrix weighted = Matrix::Zero(basis.cols(), size);
  weighted.topRows(size) = map * reference.weights.col(0).head(size).normalized().asDiagonal();
  FloatMatrix points(basis.rows(), size + spatial_coordinates);
  points.leftCols(size) = product(basis, weighted).cast<float>();
  points.middleCols(size, relief_scales) = (relief_weight * relief).cast<float>();
  points.middleCols<3>(size + relief_scales) = (position_weight * places).cast<float>();
  points.rightCols<3>() = (normal_weight * static_cast<int>(hand) * normals).cast<float>();
  return points;
}

NearestRows index_of(const FloatMatrix& points) {
  constexpr Index most_scanned = 400;  // For so few, a scan is quicker than cutting them into balls.
  return NearestRows(points, points.rows() <= most_scanned ? points.rows() : 0);
}

}  // namespace

SampledShape SampledShape::truncated(Index most_samples, Index new_size) const {
  const Index rows = std::min(most_samples, count());
  return {basis.topLeftCorner(rows, new_size),
          along_u.topLeftCorner(rows, new_size),
          along_v.topLeftCorner(rows, new_size),
          relief.topRows(rows),
          outline.topRows(new_size),
          weights.topRows(new_size)};
}

void SampledShape::broadcast(const Network& network, Index shape) {
  for (Matrix* block : {&basis, &along_u, &along_v, &relief, &outline, &weights})
    network.broadcast(*block, shape);
}

SampledShape sampled_shape(const SpectralShape& shape, Index most_samples, Index size) {
  const std::span<const int> rows = shape.first_samples(most_samples);
  const auto [along_u, along_v] = shape.tangents.slopes(shape.basis, std::ssize(rows), size);
  // Weights as in the commute-time distance: high frequencies place a point finely, but match less surely.
  return {gathered_rows(shape.basis, rows, size),
          along_u,
          along_v,
          gathered_rows(shape.relief, rows, relief_scales),
          shape.outline.topRows(size),
          (1 + shape.eigenvalues.head(size).array() / full_weight_eigenvalue).rsqrt()};
}

FloatMatrix joint_points(const SampledShape& samples, const Matrix& map, Hand hand,
                         const SampledShape& reference) {
  const Matrix tau = deformation(map, reference, samples.size());
  Matrix normals = product(samples.along_u, tau);
  const Matrix along_v = product(samples.along_v, tau);
  for (Index i = 0; i < normals.rows(); ++i)
    normals.row(i).head<3>() = normals.row(i).head<3>().cross(along_v.row(i).head<3>()).normalized();
  return assembled(samples.basis, map, samples.relief, product(samples.basis, tau), normals, hand, reference);
}

FloatMatrix joint_points(const SpectralShape& shape, const Matrix& map, Hand hand,
                         const SampledShape& reference) {
  const Matrix places = product(shape.basis, deformation(map, reference, shape.basis.cols()));
  return assembled(shape.basis, map, shape.relief, places, vertex_normals(places, shape.surface.triangles),
                   hand, reference);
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
    : MatchTarget(joint_points(reference, Matrix::Identity(size, size), Hand::same, reference)) {}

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

Matrix joined_slopes(const Matrix& along_u, const Matrix& along_v) {
  Matrix slopes(along_u.rows(), 2 * along_u.cols());
  slopes << along_u, along_v;
  return slopes;
}

double reversed_share(const Matrix& slopes, const Matrix& far_slopes) {
  const Index size = slopes.cols() / 2;
  Index reversed = 0;
  for (Index i = 0; i < slopes.rows(); ++i) {
    const auto dot = [&](Index own, Index far) {
      return slopes.row(i).segment(own * size, size).dot(far_slopes.row(i).segment(far * size, size));
    };
    reversed += dot(0, 0) * dot(1, 1) < dot(0, 1) * dot(1, 0) ? 1 : 0;
  }
  return static_cast<double>(reversed) / slopes.rows();
}

}  // namespace madmm
