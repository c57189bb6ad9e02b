#include "solvers/generic/parts.hpp"

#include <cmath>
#include <numeric>

#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

namespace madmm {
namespace {

void add_factors(const Manifold& manifold, Index offset, std::vector<Factor>& factors) {
  const auto* product = dynamic_cast<const Product*>(&manifold);
  if (product == nullptr) return factors.push_back({&manifold, offset});
  for (const Part<Manifold>& factor : product->factors()) {
    add_factors(*factor, offset, factors);
    offset += factor->shape().size();
  }
}

}  // namespace

void Point::state(const Archive& archive) {
  archive("x", x);
  archive("cost", cost);
  archive("cost_gradient", cost_gradient);
  for (std::size_t i = 0; i < images.size(); ++i) archive(concat("image ", i), images[i]);
  archive("value", value);
  archive("gradient", gradient);
  archive("gradient_norm", gradient_norm);
  if (normal.size() > 0) archive("normal", normal);
  archive("gaps", gaps);
}

Parts::Parts(const Problem& problem)
    : problem_(problem), guard_(ranks()), term_shapes_(terms()), term_scales_(terms()) {
  for (Index i = 0; i < terms(); ++i) {
    const Term& term = problem.terms[i];
    guard_.call({"the map", i}, [&] { term_shapes_[i] = term.map->output_shape(shape()); });
    guard_.call({"the prox", i}, [&] {
      require(ranks().size() == 1 || !term.g->couples_rows(),
              "it needs all rows at once, but they are distributed; write it as a ProxFunction that "
              "communicates");
    });
  }
  guard_.check();
  for (const Shape term : term_shapes_) extents_.push_back(extent_of(term));
  extents_.push_back(extent_of(shape()));
}

Parts::Extent Parts::extent_of(Shape shape) const {
  const std::vector<double> rows = from_each_rank(ranks(), static_cast<double>(shape.rows));
  return {static_cast<Index>(std::accumulate(rows.begin(), rows.begin() + ranks().rank(), 0.0)),
          static_cast<Index>(std::accumulate(rows.begin(), rows.end(), 0.0))};
}

void Parts::fill_noise(Shape shape, Extent extent, std::uint64_t seed, Matrix& out) {
  const double unit = std::sqrt(3.0) * 0x1p-63;
  const std::uint64_t stream = scramble(seed, 1);
  const Index first = extent.first_row * shape.cols;
  out.resize(shape.rows, shape.cols);
  for_each_tile(out.size(), 1, [&](Rows range) {
    for (Index i = range.begin; i < range.end; ++i)
      out.data()[i] = unit * static_cast<double>(static_cast<std::int64_t>(scramble(stream, first + i)));
  });
}

bool Parts::has_no_cost() const {
  return ranks().size() == 1 && dynamic_cast<const ZeroCost*>(&*problem_.cost) != nullptr;
}

bool Parts::is_identity(Index term) const {
  return !coordinates_.active() && dynamic_cast<const Identity*>(&*problem_.terms[term].map) != nullptr;
}

std::vector<Factor> Parts::factors() const {
  std::vector<Factor> all;
  add_factors(*problem_.manifold, 0, all);
  return all;
}

void Parts::require_point(const Matrix& x, const char* name) {
  guard_.call({name}, [&] {
    require(shape_of(x) == shape(), "it is ", shape_of(x), ", but the manifold's points are ", shape());
    require(x.allFinite(), "it holds NaN or infinity");
  });
  guard_.check();
  Matrix gap = x;
  place(gap);
  guard_.check();
  set_sum(gap, 1, gap, -1, x);
  const double distance = norm(gap, ranks());
  require(distance <= 1e-6 * norm(x, ranks()), name, " is off the manifold by ", distance,
          "; Manifold::place() moves a matrix onto it");
}

bool Parts::is_given(const Matrix& x) const {
  return sum_over(ranks(), static_cast<double>(x.rows() + x.cols())) > 0;
}

Matrix Parts::given_or_random(const Matrix& given, std::uint64_t seed, const char* name) {
  if (is_given(given)) {
    // A rank without rows has nothing to give.
    Matrix x = shape().rows == 0 && given.size() == 0 ? Matrix(0, shape().cols) : given;
    require_point(x, name);
    return x;
  }
  Matrix x = gaussian_rows(shape(), seed, ranks());
  place(x);
  return x;
}

void Parts::place(Matrix& x) {
  guard_.fill({"the manifold's place()"}, x, shape(), [&] { problem_.manifold->place(x); });
}

void Parts::project(const Matrix& x, Matrix& v) {
  guard_.fill({"the manifold's projection"}, v, shape(), [&] { problem_.manifold->project(x, v); });
}

void Parts::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) {
  guard_.fill({"the manifold's retraction"}, out, shape(), [&] { problem_.manifold->retract(x, v, t, out); });
}

void Parts::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v, Matrix& product) {
  guard_.fill({"the manifold's Hessian"}, product, shape(),
              [&] { problem_.manifold->convert_hessian(x, gradient, v, product); });
}

double Parts::cost(const Matrix& x, Matrix& gradient) {
  double value = 0;
  guard_.fill({"the cost"}, gradient, shape(),
              [&] { value = problem_.cost->evaluate(coordinates_.to_user(x, user_point_), gradient); });
  coordinates_.pull_back(gradient);
  return value;
}

void Parts::cost_hessian(const Matrix& x, const Matrix& v, Matrix& out) {
  guard_.fill({"the cost's Hessian"}, out, shape(), [&] {
    problem_.cost->hessian(coordinates_.to_user(x, user_point_), coordinates_.to_user(v, user_direction_),
                           out);
  });
  coordinates_.pull_back(out);
}

void Parts::map(Index term, const Matrix& x, Matrix& out) {
  guard_.fill({"the map", term}, out, term_shape(term),
              [&] { problem_.terms[term].map->apply(coordinates_.to_user(x, user_point_), out); });
  term_scales_[term].scale(out);
}

void Parts::adjoint(Index term, const Matrix& x, const Matrix& w, Matrix& out) {
  const TermScales& scales = term_scales_[term];
  if (scales.active()) scales.scale(user_direction_ = w);
  guard_.fill({"the adjoint", term}, out, shape(), [&] {
    problem_.terms[term].map->adjoint(coordinates_.to_user(x, user_point_),
                                      scales.active() ? user_direction_ : w, out);
  });
  coordinates_.pull_back(out);
}

double Parts::term_value(Index term, const Matrix& z) {
  double value = 0;
  guard_.call({"the prox", term}, [&] { value = term_scales_[term].value(*problem_.terms[term].g, z); });
  return value;
}

double Parts::prox(Index term, Matrix& v, double t) {
  double value = 0;
  guard_.fill({"the prox", term}, v, term_shape(term),
              [&] { value = term_scales_[term].apply(*problem_.terms[term].g, v, t); });
  return value;
}

}  // namespace madmm
