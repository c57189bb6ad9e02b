#include "solvers/generic/projector.hpp"

#include <algorithm>
#include <cmath>
#include <typeinfo>

#include "kernels/dense.hpp"
#include "kernels/vectors.hpp"
#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

// A normal part up to this many times the gradient neither cancels digits nor spoils the slopes.
constexpr double bearable_normal_part = 3;

}  // namespace

// The type must be exact, as a derived class may project in its own way.
Projector::Projector(Parts& parts) : parts_(parts) {
  const Manifold& manifold = *parts.problem().manifold;
  if (parts.all_rows() <= parts.shape().cols) return;
  if (typeid(manifold) == typeid(Stiefel)) kind_ = Kind::stiefel;
  if (typeid(manifold) == typeid(Grassmann)) kind_ = Kind::grassmann;
}

void Projector::add_overlap(const Matrix& x, const Matrix& v, Rows rows, std::span<double> sums) const {
  if (on_frame())
    kernels::add_gram(rows_of(x, rows), rows_of(v, rows),
                      {sums.last(overlap_size()).data(), x.cols(), x.cols()});
}

void Projector::normal_part(std::span<const double> totals, Matrix& normal) const {
  if (!on_frame()) return;
  const auto overlap =
      Matrix::Map(totals.last(overlap_size()).data(), parts_.shape().cols, parts_.shape().cols);
  normal = overlap;
  if (kind_ == Kind::stiefel) normal = (normal + overlap.transpose()) / 2;
}

/// Returns the square of the gradient G, followed by its slopes. On a frame it first takes X times normal_
/// out of G, and leaves there the N of the rest. It is one pass and one exchange.
std::span<const double> Projector::measure(Point& point, Directions along, std::vector<double>& shares) {
  const Index cols = point.x.cols();
  const Index products = 1 + std::ssize(along);
  const Block<const double> x = point.x;
  const Block<double> gradient = point.gradient;
  normal_ = -normal_;
  const auto own = sums_(x.rows, cols, products + overlap_size(), [&](Rows rows, std::span<double> sum) {
    if (on_frame()) kernels::multiply_add(x[rows], normal_, gradient[rows]);
    add_overlap(point.x, point.gradient, rows, sum);
    const Rows range{rows.begin * cols, rows.end * cols};
    sum[0] += kernels::dot(gradient.data, gradient.data, range);
    for (Index i = 1; i < products; ++i) sum[i] += kernels::dot(gradient.data, along[i - 1]->data(), range);
  });
  totals_ = shares;
  totals_.insert(totals_.end(), own.begin(), own.end());
  parts_.ranks().sum(totals_);
  std::copy_n(totals_.begin(), shares.size(), shares.begin());
  normal_part(totals_, normal_);
  return std::span(totals_).subspan(shares.size(), products);
}

// The N of a frame's gradient is known only after the exchange, so that of the point before is taken out
// first. The rest is of the first order in the step, and so is the normal part of a recent direction. Their
// product is all that the slopes miss.
std::span<const double> Projector::project_gradient(Point& point, Directions along,
                                                    std::vector<double>& shares) {
  if (!on_frame()) parts_.project(point.x, point.gradient);
  if (parts_.guard().failed()) shares.back() = std::nan("");
  if (!on_frame()) {
    const auto products = measure(point, along, shares);
    point.gradient_norm = std::sqrt(products[0]);
    return products.subspan(1);
  }
  if (point.normal.size() == 0) point.normal.setZero(point.x.cols(), point.x.cols());
  normal_ = point.normal;
  auto products = measure(point, along, shares);
  if ((1 + std::pow(bearable_normal_part, -2)) * normal_.squaredNorm() > products[0]) {
    point.normal += normal_;
    std::vector<double> none;
    products = measure(point, along, none);
  }
  point.normal += normal_;
  point.gradient_norm = std::sqrt(std::abs(products[0] - normal_.squaredNorm()));
  normal_ = -normal_;
  kernels::multiply_add(point.x, normal_, point.gradient);
  if (!point.normal.allFinite()) point.normal.setZero();
  return products.subspan(1);
}

}  // namespace madmm
