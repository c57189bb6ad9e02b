#include <madmm/checks.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <utility>

#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
#include "solvers/generic/parts.hpp"

namespace madmm {
namespace {

/// A derivative from central differences.
struct Difference {
  Matrix value;
  double uncertainty = 0;  // A bound on the length of its error, which owes nothing to the claim under test.
};

/// The point and the random numbers of a check. A test that fails throws an InputError on all ranks, and
/// run_checks() turns that into its result.
class Checker {
 public:
  Checker(const Problem& problem, const CheckSettings& settings);

  Parts& parts() { return parts_; }
  const Matrix& x() const { return x_; }
  /// The length of x, or 1 at zero.
  double size() const { return size_; }

  double length(const Matrix& v) const;
  double inner(const Matrix& a, const Matrix& b) const;
  double distance(const Matrix& a, const Matrix& b) const;

  /// A random matrix of length 1.
  Matrix random(Shape shape);
  /// A random tangent vector of length 1, or zero where the manifold has no dimensions.
  Matrix random_tangent();
  Matrix projected(const Matrix& at, Matrix v);
  Matrix moved(const Matrix& v, double t);

  /// The derivative of `function` as x moves along v, at the step where the differences are most settled.
  Difference differentiate(const Matrix& v, const std::function<Matrix(const Matrix& y)>& function);

  /// Fails unless `error`, less ten times the uncertainty, is a millionth of `scale` or less.
  void expect_small(double error, double scale, double uncertainty, const std::string& fault);

  /// The largest relative error that expect_small() has let pass.
  double largest_error() const { return largest_error_; }

 private:
  Parts parts_;
  std::uint64_t seed_;
  Matrix x_;
  double size_ = 1;
  double largest_error_ = 0;
};

Checker::Checker(const Problem& problem, const CheckSettings& settings)
    : parts_(problem), seed_(settings.seed), x_(parts_.given_or_random(settings.x, seed_, "the point")) {
  if (const double size = length(x_); size > 0) size_ = size;
}

double Checker::length(const Matrix& v) const { return norm(v, parts_.ranks()); }

double Checker::inner(const Matrix& a, const Matrix& b) const { return dot(a, b, parts_.ranks()); }

double Checker::distance(const Matrix& a, const Matrix& b) const { return length(a - b); }

Matrix Checker::random(Shape shape) {
  const Matrix v = gaussian_rows(shape, ++seed_, parts_.ranks());
  return v / length(v);
}

Matrix Checker::random_tangent() {
  const Matrix v = projected(x_, random(parts_.shape()));
  const double kept = length(v);
  return (kept < 1e-10 ? 0 : 1 / kept) * v;
}

Matrix Checker::projected(const Matrix& at, Matrix v) {
  parts_.project(at, v);
  return v;
}

Matrix Checker::moved(const Matrix& v, double t) {
  Matrix y;
  parts_.retract(x_, v, t, y);
  return y;
}

Difference Checker::differentiate(const Matrix& v, const std::function<Matrix(const Matrix& y)>& function) {
  constexpr double rounding = 4 * std::numeric_limits<double>::epsilon();
  Difference best{function(x_), std::numeric_limits<double>::infinity()};
  const double magnitude = length(best.value);
  Matrix coarser;
  for (int digits = 1; digits <= 8; ++digits) {
    const double step = size_ * std::pow(10.0, -digits);
    const Matrix ahead = function(moved(v, step));
    Matrix slope = (ahead - function(moved(v, -step))) / (2 * step);
    if (digits > 1) {
      const double uncertainty = distance(slope, coarser) + rounding * magnitude / step;
      if (uncertainty < best.uncertainty) best = {slope, uncertainty};
    }
    coarser = std::move(slope);
  }
  return best;
}

void Checker::expect_small(double error, double scale, double uncertainty, const std::string& fault) {
  parts_.guard().check();
  require(std::isfinite(error + scale + uncertainty), fault, ": it holds NaN or infinity near the point");
  require(error <= 1e-6 * scale + 10 * uncertainty, fault, " (relative error ", error / scale, ")");
  if (scale > 0) largest_error_ = std::max(largest_error_, error / scale);
}

/// Runs tests at one point. `claim` is what they show if they pass.
Verdict run_checks(const Problem& problem, const CheckSettings& settings, const char* claim,
                   const std::function<void(Checker&)>& tests) {
  try {
    Checker checker(problem, settings);
    tests(checker);
    checker.parts().guard().check();
    return {true, concat(claim, " (relative error ", checker.largest_error(), ")")};
  } catch (const InputError& failure) {
    return {false, failure.what()};
  }
}

void test_on_manifold(Checker& checker, const Matrix& y, const char* fault) {
  Matrix placed = y;
  checker.parts().place(placed);
  checker.expect_small(checker.distance(placed, y), checker.length(y), 0, fault);
}

void test_projection(Checker& checker) {
  const Matrix a = checker.random(checker.parts().shape());
  const Matrix b = checker.random(checker.parts().shape());
  const Matrix tangent = checker.projected(checker.x(), a);
  checker.expect_small(checker.distance(checker.projected(checker.x(), tangent), tangent), 1, 0,
                       "the manifold's projection moves a tangent vector");
  checker.expect_small(
      std::abs(checker.inner(tangent, b) - checker.inner(a, checker.projected(checker.x(), b))), 1, 0,
      "the manifold's projection is not orthogonal");
}

/// A retraction starts at x with velocity v, and stays on the manifold for a long step.
void test_retraction(Checker& checker) {
  const Matrix v = checker.random_tangent();
  checker.expect_small(checker.distance(checker.moved(v, 0), checker.x()), checker.size(), 0,
                       "the manifold's retraction moves the point by a zero step");
  const Difference velocity = checker.differentiate(v, [](const Matrix& y) { return y; });
  checker.expect_small(checker.distance(velocity.value, v), 1, velocity.uncertainty,
                       "the manifold's retraction does not set out along the projected vector");
  test_on_manifold(checker, checker.moved(v, checker.size() / 2),
                   "the manifold's retraction leaves the manifold");
}

/// How a fixed vector's projection changes as x moves along v.
Difference projection_derivative(Checker& checker, const Matrix& v, const Matrix& fixed) {
  return checker.differentiate(v, [&](const Matrix& y) { return checker.projected(y, fixed); });
}

/// To first order, a tangent vector that travels by projection changes only in normal directions.
void test_transport(Checker& checker) {
  const Matrix v = checker.random_tangent();
  const Difference change = projection_derivative(checker, v, checker.random_tangent());
  checker.expect_small(checker.length(checker.projected(checker.x(), change.value)), 1 / checker.size(),
                       change.uncertainty, "transport by the manifold's projection turns a tangent vector");
}

/// Tests the Hessian of a linear cost. The normal part of its gradient is one that the manifold's own bending
/// gives, so that the cost also suits a quotient.
void test_manifold_hessian(Checker& checker) {
  const Matrix u = checker.random_tangent();
  const Matrix v = checker.random_tangent();
  const Matrix gradient =
      checker.random_tangent() + checker.size() * projection_derivative(checker, u, u).value;
  const auto hessian = [&](const Matrix& direction) {
    Matrix product = 0 * direction;
    checker.parts().convert_hessian(checker.x(), gradient, direction, product);
    return product;
  };
  const Matrix along_v = hessian(v);
  const Difference measured = projection_derivative(checker, v, gradient);
  const double scale = (1 + checker.length(gradient)) / checker.size();
  checker.expect_small(checker.distance(along_v, checker.projected(checker.x(), measured.value)), scale,
                       measured.uncertainty, "the manifold's Hessian does not match its projection");
  checker.expect_small(std::abs(checker.inner(u, along_v) - checker.inner(v, hessian(u))), scale, 0,
                       "the manifold's Hessian is not symmetric");
}

void test_metric(Checker& checker) {
  const auto image = [&](Matrix v) {
    checker.parts().guard().fill({"the manifold's metric"}, v, checker.parts().shape(),
                                 [&] { checker.parts().problem().manifold->precondition(checker.x(), v); });
    return v;
  };
  const Matrix u = checker.random_tangent();
  const Matrix v = checker.random_tangent();
  const Matrix of_v = image(v);
  checker.expect_small(std::abs(checker.inner(u, of_v) - checker.inner(v, image(u))), checker.length(of_v), 0,
                       "the manifold's metric is not symmetric");
  require(checker.inner(v, of_v) > 0 || checker.length(v) == 0, "the manifold's metric is not positive");
}

constexpr int directions = 3;

/// Holds a gradient against differences of a function, of which each rank gives its share.
void test_slopes(Checker& checker, const Matrix& gradient, const std::function<double(const Matrix&)>& share,
                 const std::string& fault) {
  const auto value = [&](const Matrix& y) -> Matrix {
    return Matrix::Constant(1, 1, sum_over(checker.parts().ranks(), share(y)));
  };
  for (int trial = 0; trial < directions; ++trial) {
    const Matrix v = checker.random_tangent();
    const Difference measured = checker.differentiate(v, value);
    const double claimed = checker.inner(gradient, v);
    checker.expect_small(std::abs(claimed - measured.value(0)),
                         std::max(std::abs(claimed), std::abs(measured.value(0))), measured.uncertainty,
                         fault);
  }
}

void test_gradient(Checker& checker) {
  Matrix gradient;
  Matrix unused;
  checker.parts().cost(checker.x(), gradient);
  test_slopes(
      checker, gradient, [&](const Matrix& y) { return checker.parts().cost(y, unused); },
      "the cost's gradient does not match its value");
}

void test_hessian(Checker& checker) {
  const auto gradient_at = [&](const Matrix& y) {
    Matrix gradient;
    checker.parts().cost(y, gradient);
    return checker.projected(checker.x(), gradient);
  };
  for (int trial = 0; trial < directions; ++trial) {
    const Matrix v = checker.random_tangent();
    Matrix claimed;
    checker.parts().cost_hessian(checker.x(), v, claimed);
    const Difference measured = checker.differentiate(v, gradient_at);
    checker.expect_small(checker.distance(checker.projected(checker.x(), claimed), measured.value),
                         checker.length(claimed) + checker.length(measured.value), measured.uncertainty,
                         "the cost's Hessian does not match its gradient");
  }
}

void test_adjoints(Checker& checker) {
  Parts& parts = checker.parts();
  Matrix image;
  Matrix pullback;
  for (Index term = 0; term < parts.terms(); ++term) {
    const Matrix w = checker.random(parts.term_shape(term));
    parts.adjoint(term, checker.x(), w, pullback);
    const auto share = [&](const Matrix& y) {
      parts.map(term, y, image);
      return dot(w, image);
    };
    test_slopes(checker, pullback, share, concat(PartName{"the adjoint", term}, " does not match its map"));
  }
}

struct Proximal {
  Matrix z;
  double value;
};

Proximal proximal(Parts& parts, Index term, Matrix v, double t) {
  const double value = sum_over(parts.ranks(), parts.prox(term, v, t));
  return {v, value};
}

/// z = prox(v, t) exactly if t g(y) ≥ t g(z) + ⟨v − z, y − z⟩ for all y. The points y that break this for a
/// wrong prox are its own results for other steps and inputs, and these lie in the domain of g.
void test_prox_step(Checker& checker, Index term, const Matrix& v, double t) {
  Parts& parts = checker.parts();
  const std::string name = concat(PartName{"the prox", term});
  const double rounding = 1e-14 * checker.inner(v, v);
  const Proximal best = proximal(parts, term, v, t);
  if (const double value = sum_over(parts.ranks(), parts.term_value(term, best.z)); !std::isinf(value)) {
    const double at_v = sum_over(parts.ranks(), parts.term_value(term, v));
    checker.expect_small(std::abs(value - best.value),
                         std::abs(value) + (std::isinf(at_v) ? 0 : std::abs(at_v)), 0,
                         name + " returns another value than value() gives");
  }
  const Matrix subgradient = v - best.z;
  for (const Proximal& other : {proximal(parts, term, v, 0.9 * t), proximal(parts, term, v, 1.1 * t),
                                proximal(parts, term, 0.9 * v, t), proximal(parts, term, 1.1 * v, t)}) {
    const Matrix offset = other.z - best.z;
    const double excess = checker.inner(subgradient, offset) - t * (other.value - best.value);
    const double scale =
        checker.length(subgradient) * checker.length(offset) + t * std::abs(other.value - best.value);
    const double uncertainty = rounding + 1e-12 * t * (std::abs(other.value) + std::abs(best.value));
    checker.expect_small(std::max(excess - uncertainty, 0.0), scale, 0,
                         name + " does not minimise g(z) + |z - v|^2 / 2t");
  }
}

void test_proxes(Checker& checker) {
  for (Index term = 0; term < checker.parts().terms(); ++term) {
    Matrix v;
    checker.parts().map(term, checker.x(), v);
    v += std::max(checker.length(v), checker.size()) * checker.random(shape_of(v));
    // Which steps move v part of the way depends on the units of g.
    for (int power = -12; power <= 12; power += 2) test_prox_step(checker, term, v, std::pow(10.0, power));
  }
}

}  // namespace

Verdict check_manifold(const Part<Manifold>& manifold, const CheckSettings& settings) {
  return run_checks({manifold, ZeroCost{}}, settings, "the manifold passes its checks", [](Checker& checker) {
    test_on_manifold(checker, checker.x(), "the manifold's place() moves a point that it has placed");
    test_projection(checker);
    test_retraction(checker);
    test_transport(checker);
    test_manifold_hessian(checker);
    test_metric(checker);
  });
}

Verdict check_gradient(const Problem& problem, const CheckSettings& settings) {
  return run_checks(problem, settings, "the cost's gradient matches its value", test_gradient);
}

Verdict check_hessian(const Problem& problem, const CheckSettings& settings) {
  return run_checks(problem, settings, "the cost's Hessian matches its gradient", test_hessian);
}

Verdict check_adjoint(const Problem& problem, const CheckSettings& settings) {
  return run_checks(problem, settings, "each adjoint matches its map", test_adjoints);
}

Verdict check_prox(const Problem& problem, const CheckSettings& settings) {
  return run_checks(problem, settings, "each prox matches its value", test_proxes);
}

Verdict check(const Problem& problem, const CheckSettings& settings) {
  if (Verdict manifold = check_manifold(problem.manifold, settings); !manifold) return manifold;
  return run_checks(problem, settings, "all parts pass their checks", [&](Checker& checker) {
    test_gradient(checker);
    if (problem.cost->has_hessian()) test_hessian(checker);
    test_adjoints(checker);
    test_proxes(checker);
  });
}

}  // namespace madmm
