#include "problems/orbitals/spread.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace madmm {

BoysSpread::BoysSpread(const Field& field, std::vector<Matrix> axes, Matrix second_moment)
    : field_(field),
      axes_(std::move(axes)),
      origin_(std::ssize(axes_)),
      outside_(std::move(second_moment)),
      images_(axes_.size()) {
  const Index k = axes_.front().rows();
  const Matrix identity = field.identity(k);
  for (Index a = 0; Matrix & axis : axes_) {
    if (outside_.size() > 0) outside_ -= field.product(axis, axis);
    origin_[a] = field.column_dots(identity, axis).mean();
    axis -= origin_[a++] * identity;
    extent_ += axis.squaredNorm();
  }
  if (outside_.size() > 0) outside_sum_ = field.column_dots(identity, outside_).sum();
  centres_.resize(origin_.size(), k);
}

void BoysSpread::move_to(const Matrix& q) {
  if (q_.size() > 0 && q == q_) return;
  q_ = q;
  for (Index a = 0; a < centres_.rows(); ++a) {
    images_[a] = field_.product(axes_[a], q);
    centres_.row(a) = field_.column_dots(q, images_[a]);
  }
}

double BoysSpread::spread_within_span() const {
  double sum = 0;
  for (Index a = 0; a < centres_.rows(); ++a)
    sum += (images_[a] - field_.scaled_columns(q_, centres_.row(a))).squaredNorm();
  return sum;
}

// With the centres D, the residuals R = BQ − QD give the value ‖R‖², in which nothing cancels. The gradient
// of −‖D‖² is −4BQD, from which −4RD differs only by a normal vector.
double BoysSpread::evaluate(const Matrix& q, Matrix& gradient) {
  move_to(q);
  gradient.setZero(q.rows(), q.cols());
  double value = outside_sum_;
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Matrix residual = images_[a] - field_.scaled_columns(q, centres_.row(a));
    value += residual.squaredNorm();
    gradient -= field_.scaled_columns(residual, 4 * centres_.row(a));
  }
  return value;
}

void BoysSpread::hessian(const Matrix& q, const Matrix& v, Matrix& out) {
  move_to(q);
  out.setZero(q.rows(), q.cols());
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Vector centres = centres_.row(a);
    const Vector shifts = 2 * field_.column_dots(v, images_[a]);
    out -=
        field_.scaled_columns(field_.product(axes_[a], v) - field_.scaled_columns(v, centres), 4 * centres) +
        field_.scaled_columns(images_[a] - field_.scaled_columns(q, 2 * centres), 4 * shifts);
  }
}

// Turning two orbitals into each other has a curvature of about four times the squared distance of their
// centres. For neighbours their own size stands in.
void BoysSpread::precondition(const Matrix& q, const Matrix& v, Matrix& out) {
  constexpr double nearest = 0.5;  // As a share of a typical spread.
  move_to(q);
  const Index k = q.rows();
  const double floor = std::max(nearest * spread_within_span(), 1e-10 * extent_) / static_cast<double>(k);
  Matrix curvatures = Matrix::Constant(k, k, floor > 0 ? floor : 1);
  for (Index i = 0; i < k; ++i) {
    for (Index a = 0; a < centres_.rows(); ++a)
      curvatures.row(i).array() += (centres_.row(a).array() - centres_(a, i)).square();
  }
  out = field_.product(q, field_.scaled_entries(field_.gram(q, v), curvatures.cwiseInverse()));
}

double BoysSpread::relative_size(const Matrix& q) {
  move_to(q);
  return extent_ > 0 ? std::sqrt(spread_within_span() / extent_) : 1;
}

Vector BoysSpread::spreads(const Matrix& q) {
  move_to(q);
  Vector sums = Vector::Zero(q.rows());
  if (outside_.size() > 0) sums = field_.column_dots(q, field_.product(outside_, q));
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Matrix residual = images_[a] - field_.scaled_columns(q, centres_.row(a));
    sums += field_.column_dots(residual, residual);
  }
  return sums;
}

Matrix BoysSpread::centres(const Matrix& q) {
  move_to(q);
  return (centres_.colwise() + origin_).transpose();
}

}  // namespace madmm
