#include <madmm/prox.hpp>

#include <limits>
#include <utility>

#include "base/shapes.hpp"
#include "linalg/entrywise.hpp"
#include "prox/weight.hpp"

// Terms that are sums over the entries. Each prox takes the value while its tile is still in cache.

namespace madmm {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();

/// Soft thresholding, by one bound or by an array of them.
template <class Values, class Bound>
void soft_threshold(Values&& v, const Bound& bound) {
  v -= v.max(-bound).min(bound);
}

/// The sum of body(entries of z, their weights) over pieces of z. The weights are one number or an array.
template <class Dense, class Body>
double sum_weighted(Dense& z, const Matrix& weights, const Body& body) {
  if (weights.size() == 0) return sum_entries(z, [&](Entries run) { return body(run(z), 1.0); });
  if (shape_of(weights) == shape_of(z)) {
    return sum_entries(z, [&](Entries run) { return body(run(z), run(weights)); });
  }
  const bool per_row = shape_of(weights) == Shape{z.rows(), 1};
  require(per_row || shape_of(weights) == Shape{1, z.cols()}, "L1 weights of ", shape_of(weights),
          " do not fit a matrix of ", shape_of(z), ": give one per entry, a column, or a row");
  const auto per_column = Entries{{0, weights.size()}}(weights);
  return sum_tiles(z.rows(), z.cols(), [&](Rows rows) {
    double sum = 0;
    for (Index i = rows.begin; i < rows.end; ++i) {
      const Entries row{{i * z.cols(), (i + 1) * z.cols()}};
      sum += per_row ? body(row(z), weights(i, 0)) : body(row(z), per_column);
    }
    return sum;
  });
}

template <class Values>
double elastic_sum(const Values& z, double l1, double l2) {
  return (z.abs() * (l1 + l2 / 2 * z.abs())).sum();
}

template <class Values>
double huber_sum(const Values& z, double delta) {
  return (z.abs().min(delta) * (z.abs() - z.abs().min(delta) / 2)).sum();
}

}  // namespace

L1Norm::L1Norm(double mu) : mu_(checked_weight(mu, "the weight of an L1 norm")) {}

L1Norm::L1Norm(double mu, Matrix weights) : L1Norm(mu) {
  weights_ = std::move(weights);
  require(weights_.allFinite() && (weights_.array() >= 0).all(),
          "the weights of an L1 norm must be zero or positive numbers");
}

double L1Norm::value(const Matrix& z) const {
  return mu_ * sum_weighted(z, weights_, [](const auto& zs, const auto& w) { return (w * zs.abs()).sum(); });
}

double L1Norm::apply(Matrix& v, double t) const {
  return mu_ * sum_weighted(v, weights_, [step = t * mu_](auto vs, const auto& w) {
           soft_threshold(vs, step * w);
           return (w * vs.abs()).sum();
         });
}

ElasticNet::ElasticNet(double l1, double l2)
    : l1_(checked_weight(l1, "the L1 weight of an elastic net")),
      l2_(checked_weight(l2, "the L2 weight of an elastic net")) {}

double ElasticNet::value(const Matrix& z) const {
  return sum_entries(z, [&](Entries run) { return elastic_sum(run(z), l1_, l2_); });
}

double ElasticNet::apply(Matrix& v, double t) const {
  return sum_entries(v, [&](Entries run) {
    soft_threshold(run(v), t * l1_);
    run(v) *= 1 / (1 + t * l2_);
    return elastic_sum(run(v), l1_, l2_);
  });
}

Huber::Huber(double mu, double delta)
    : mu_(checked_weight(mu, "the weight of a Huber term")),
      delta_(checked_weight(delta, "the delta of a Huber term")) {}

double Huber::value(const Matrix& z) const {
  return mu_ * sum_entries(z, [&](Entries run) { return huber_sum(run(z), delta_); });
}

double Huber::apply(Matrix& v, double t) const {
  const double step = t * mu_;
  return mu_ * sum_entries(v, [&](Entries run) {
           run(v) -= step * (run(v) / (1 + step)).max(-delta_).min(delta_);
           return huber_sum(run(v), delta_);
         });
}

Box::Box(double lower, double upper) : lower_(lower), upper_(upper) {
  require(lower <= upper && lower < unbounded && upper > -unbounded, "no number lies in the box from ", lower,
          " to ", upper);
}

double Box::value(const Matrix& z) const {
  return sum_entries(
      z, [&](Entries run) { return (run(z) >= lower_ && run(z) <= upper_).all() ? 0.0 : unbounded; });
}

double Box::apply(Matrix& v, double /*t*/) const {
  for_entries(v, [&](Entries run) { run(v) = run(v).max(lower_).min(upper_); });
  return 0;
}

NonNegative::NonNegative() : Box(0, unbounded) {}

}  // namespace madmm
