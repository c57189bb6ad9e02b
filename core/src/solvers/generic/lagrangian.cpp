#include "solvers/generic/lagrangian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <typeinfo>

#include "kernels/dense.hpp"
#include "kernels/vectors.hpp"
#include "linalg/entrywise.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {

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
/// out of G, and leaves there the N of the rest. It is one pass and one reduction.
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

// The N of a frame's gradient is known only after the reduction, so that of the point before is taken out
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
  if ((1 + std::pow(tuning::most_normal_part, -2)) * normal_.squaredNorm() > products[0]) {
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

Lagrangian::Lagrangian(Parts& parts, bool eliminate_z, const Preconditioner& preconditioner,
                       std::uint64_t seed)
    : parts_(parts),
      eliminate_z_(eliminate_z),
      projector_(parts),
      preconditioner_(parts, preconditioner, derived_seed(seed, Stream::metric)),
      splits_(parts.terms()) {}

const Matrix& Lagrangian::image(const Point& point, Index term) const {
  return parts_.is_identity(term) ? point.x : point.images[term];
}

void Lagrangian::evaluate_parts(Point& point) {
  point.cost = parts_.cost(point.x, point.cost_gradient);
  point.images.resize(splits_.size());
  for (Index i = 0; i < parts_.terms(); ++i) {
    if (!parts_.is_identity(i)) parts_.map(i, point.x, point.images[i]);
  }
}

/// Adds a term to the Euclidean gradient. Returns this rank's share of its value, and notes that of its gap².
double Lagrangian::add_term(Point& point, Index term, bool move_z) {
  Split& split = splits_[term];
  const Matrix& ax = image(point, term);
  if (move_z) {
    set_sum(split.z, 1, ax, 1 / split.rho, split.multiplier);
    split.value = parts_.prox(term, split.z, 1 / split.rho);
  }
  const bool identity = parts_.is_identity(term);
  const Matrix& gradient = term == 0 ? point.cost_gradient : point.gradient;
  point.gradient.resizeLike(gradient);
  split.estimate.resizeLike(ax);
  double* estimate = split.estimate.data();
  using Sum = std::array<kernels::Scaled, 2>;
  const auto squares = sums_(ax.size(), 1, 2, [&](Rows range, std::span<double> sum) {
    kernels::combine(Sum{{{1, ax.data()}, {-1, split.z.data()}}}, estimate, range);
    sum[1] += kernels::dot(estimate, estimate, range);
    kernels::combine(Sum{{{1, split.multiplier.data()}, {split.rho, estimate}}}, estimate, range);
    sum[0] += kernels::dot(estimate, estimate, range);
    if (identity) kernels::combine(Sum{{{1, gradient.data()}, {1, estimate}}}, point.gradient.data(), range);
  });
  totals_[term] = squares[1];
  if (!identity) {
    parts_.adjoint(term, point.x, split.estimate, split.pullback);
    set_sum(point.gradient, 1, gradient, 1, split.pullback);
  }
  return split.value + squares[0] / (2 * split.rho);
}

void Lagrangian::assemble(Point& point, bool move_z, Directions along) {
  const Index terms = parts_.terms();
  totals_.resize(terms + 1);  // The squares of the gaps, and the value.
  double value = point.cost;
  if (terms == 0) set_scaled(point.gradient, 1, point.cost_gradient);
  for (Index i = 0; i < terms; ++i) value += add_term(point, i, move_z);
  if (ridge > 0) {
    value += ridge / 2 * dot(point.x, point.x);
    set_sum(point.gradient, 1, point.gradient, ridge, point.x);
  }
  totals_[terms] = value;
  const auto slopes = projector_.project_gradient(point, along, totals_);
  slopes_.assign(slopes.begin(), slopes.end());

  point.gaps.resize(terms);
  for (Index i = 0; i < terms; ++i) point.gaps[i] = std::sqrt(totals_[i]);
  point.value = totals_[terms];
  if (!std::isfinite(point.value + point.gradient_norm)) {
    find_fault(point);
    point.value = std::numeric_limits<double>::infinity();
  }
}

// Only the first output that is not finite counts, as it spoils those after it. Infinity there means that the
// step left the domain. NaN is an error. The ranks look in step, since a projection spreads NaN among them.
void Lagrangian::find_fault(const Point& point) {
  parts_.guard().check();
  bool found = false;
  const auto inspect = [&](PartName name, const Matrix& output) {
    if (found) return;
    require(sum_over(parts_.ranks(), output.hasNaN() ? 1 : 0) == 0, name, " returned NaN");
    found = sum_over(parts_.ranks(), output.allFinite() ? 0 : 1) > 0;
    infinite_part_ = found ? name : PartName{"the augmented Lagrangian"};
  };
  inspect({"the manifold's retraction"}, point.x);
  inspect({"the cost"}, Matrix::Constant(1, 1, point.cost));
  inspect({"the cost's gradient"}, point.cost_gradient);
  for (Index i = 0; i < parts_.terms(); ++i) {
    inspect({"the map", i}, image(point, i));
    inspect({"the prox", i}, splits_[i].z);
    inspect({"the prox", i}, Matrix::Constant(1, 1, splits_[i].value));
    inspect({"the multiplier", i}, splits_[i].estimate);
    inspect({"the adjoint", i}, splits_[i].pullback);
  }
  inspect({"the manifold's projection"}, point.gradient);
}

void Lagrangian::require_finite(const Point& point, const char* where) {
  require(std::isfinite(point.value), infinite_part_, " is infinite at ", where);
}

double Lagrangian::move(const Point& from, const Matrix& direction, double t, Point& to, Directions others) {
  parts_.retract(from.x, direction, t, to.x);
  evaluate_parts(to);
  to.normal = from.normal;
  directions_.assign(1, &direction);
  directions_.insert(directions_.end(), others.begin(), others.end());
  reassemble(to, directions_);
  return slopes_[0];
}

void Lagrangian::hessian(const Point& point, const Matrix& v, Matrix& out) {
  const bool given = parts_.problem().cost->has_hessian();
  if (given) {
    parts_.cost_hessian(point.x, v, out);
    require_no_nan({"the cost's Hessian"}, v, out);
  }
  if (given && splits_.empty() && ridge == 0) {
    parts_.convert_hessian(point.x, point.cost_gradient, v, out);
    return require_no_nan({"the manifold's Hessian"}, v, out);
  }
  const double t = 1e-8 * scale.point / std::sqrt(inner(v, v));
  Point& neighbour = parts_.spare();
  parts_.retract(point.x, v, t, neighbour.x);
  evaluate_parts(neighbour);
  if (given) set_sum(neighbour.cost_gradient, 1, point.cost_gradient, t, out);
  neighbour.normal = point.normal;
  reassemble(neighbour);
  // At the edge of the domain, the curvature that the scales suggest stands in.
  if (std::isinf(neighbour.value)) return set_scaled(out, scale.gradient / scale.point, v);
  set_sum(out, 1 / t, neighbour.gradient, -1 / t, point.gradient);
  parts_.project(point.x, out);
}

Objective Lagrangian::objective(const Point& point) {
  std::vector<double> shares;
  for (Index i = 0; i < parts_.terms(); ++i) {
    const Split& split = splits_[i];
    shares.insert(shares.end(),
                  {parts_.term_value(i, image(point, i)), split.value, dot(split.estimate, split.estimate)});
  }
  const auto rest = std::ssize(shares);
  shares.insert(shares.end(), {point.cost, dot(point.x, point.x), vote(parts_.guard().failed())});
  parts_.ranks().sum(shares);
  if (shares.back() > 0) parts_.guard().check();
  Objective total{.value = shares[rest], .size = std::sqrt(shares[rest + 1])};
  for (Index i = 0; i < parts_.terms(); ++i) {
    const double at_x = shares[3 * i];
    const double at_z = shares[3 * i + 1];
    require(!std::isnan(at_x), PartName{"the prox", i}, " returned NaN as its value");
    total.multipliers.push_back(std::sqrt(shares[3 * i + 2]));
    total.value += std::isinf(at_x) ? at_z : at_x;
    if (std::isinf(at_x)) {
      total.infeasibility += total.multipliers[i] * point.gaps[i];
    } else {
      total.mismatch += std::abs(at_x - at_z);
    }
  }
  return total;
}

Matrix Lagrangian::euclidean_gradient(const Point& point) {
  Matrix gradient;
  set_sum(gradient, 1, point.cost_gradient, ridge, point.x);
  for (Index i = 0; i < parts_.terms(); ++i) {
    parts_.adjoint(i, point.x, splits_[i].estimate, splits_[i].pullback);
    set_sum(gradient, 1, gradient, 1, splits_[i].pullback);
  }
  return gradient;
}

void Lagrangian::require_no_nan(PartName name, const Matrix& v, const Matrix& out) const {
  require(!std::isnan(inner(out, out)) || !std::isfinite(inner(v, v)), name, " returned NaN");
}

double Lagrangian::inner(const Matrix& a, const Matrix& b) const { return dot(a, b, parts_.ranks()); }

// Far above the rounding unit, since a cost may be a small difference of large sums.
double Lagrangian::noise(const Point& point) const {
  return 1e-11 * (std::abs(point.value) + scale.gradient * scale.point) +
         1e-14 * scale.curvature * scale.point;
}

void Lagrangian::state(const Archive& archive) {
  archive("point_scale", scale.point);
  archive("gradient_scale", scale.gradient);
  archive("resolution", scale.dual_force);
  archive("roughness", scale.curvature);
  archive("ridge", ridge);
  preconditioner_.state(archive.part("metric"));
  for (Index i = 0; i < parts_.terms(); ++i) {
    const Archive term = archive.part(concat("term ", i));
    term("z", splits_[i].z);
    term("multiplier", splits_[i].multiplier);
    term("estimate", splits_[i].estimate);
    term("rho", splits_[i].rho);
    term("value", splits_[i].value);
  }
}

}  // namespace madmm
