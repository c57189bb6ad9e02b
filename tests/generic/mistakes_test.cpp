#include <cmath>
#include <stdexcept>

#include "generic/fixtures.hpp"

namespace madmm::test {
namespace {

/// A problem whose parts are all functions. One of them goes wrong from its nth call on.
struct Spoilt {
  enum Victim { cost, gradient, hessian, map, adjoint, prox, preconditioner };

  Victim victim;
  int healthy_calls;
  std::function<void(Matrix&)> spoil;

  void pass(Victim part, Matrix& out) {
    if (part == victim && healthy_calls-- <= 0) spoil(out);
  }

  void run() {
    const Matrix y = gaussian(12, 2, 1);
    const CostFunction f{[&](const Matrix& x, Matrix& out) {
                           out = x - y;
                           Matrix value = Matrix::Constant(1, 1, out.squaredNorm() / 2);
                           pass(cost, value);
                           pass(gradient, out);
                           return value(0);
                         },
                         [&](const Matrix&, const Matrix& v, Matrix& out) { pass(hessian, out = v); }};
    const ProxFunction g{[](const Matrix& z) { return L1Norm{0.5}.value(z); },
                         [&](Matrix& v, double t) {
                           L1Norm{0.5}.apply(v, t);
                           pass(prox, v);
                         }};
    const LinearMap a{{12, 2},
                      [&](const Matrix& x, Matrix& out) { pass(map, out = x); },
                      [&](const Matrix& w, Matrix& out) { pass(adjoint, out = w); }};
    solve({Stiefel{12, 2}, f, g, a}, {.tolerance = 1e-10},
          {.solver = victim == hessian ? Solver::trust_regions : Solver::lbfgs,
           .preconditioner = [&](const Matrix&, double, const Matrix& v, Matrix& out) {
             pass(preconditioner, out = v);
           }});
  }
};

TEST(Mistakes, NanFromAPartNamesIt) {
  const auto nan = [](Matrix& out) { out(0) = NAN; };
  for (const int calls : {0, 4, 9, 17}) {
    const auto names = [&](Spoilt::Victim victim, const std::string& part) {
      return refuses([&] { Spoilt{victim, calls, nan}.run(); }, part + " returned NaN") << " after " << calls;
    };
    EXPECT_TRUE(names(Spoilt::cost, "the cost"));
    EXPECT_TRUE(names(Spoilt::gradient, "the cost's gradient"));
    EXPECT_TRUE(names(Spoilt::hessian, "the cost's Hessian"));
    EXPECT_TRUE(names(Spoilt::map, "the map of term 0"));
    EXPECT_TRUE(names(Spoilt::adjoint, "the adjoint of term 0"));
    EXPECT_TRUE(names(Spoilt::prox, "the prox of term 0"));
    EXPECT_TRUE(names(Spoilt::preconditioner, "the preconditioner"));
  }
}

TEST(Mistakes, AWrongShapeFromAPartNamesIt) {
  const auto names = [](Spoilt::Victim victim, const std::string& part) {
    const auto shrink = [](Matrix& out) { out.setZero(3, 1); };
    return refuses(
        [&] {
          Spoilt{victim, 5, shrink}.run();
        },
        part + ": it returned a matrix of 3 x 1 instead of 12 x 2");
  };
  EXPECT_TRUE(names(Spoilt::gradient, "the cost"));
  EXPECT_TRUE(names(Spoilt::hessian, "the cost's Hessian"));
  EXPECT_TRUE(names(Spoilt::map, "the map of term 0"));
  EXPECT_TRUE(names(Spoilt::adjoint, "the adjoint of term 0"));
  EXPECT_TRUE(names(Spoilt::prox, "the prox of term 0"));
  EXPECT_TRUE(names(Spoilt::preconditioner, "the preconditioner"));
}

TEST(Mistakes, TheHostsOwnExceptionPassesThrough) {
  const auto raise = [](Matrix&) { throw std::range_error("the host's"); };
  EXPECT_THROW((Spoilt{Spoilt::prox, 3, raise}.run()), std::range_error);
}

TEST(Mistakes, PartsThatDoNotFitAreNamed) {
  const Matrix five = Matrix::Ones(5, 5);
  EXPECT_TRUE(refuses([&] { solve({Sphere{4}, QuadraticForm{five}}); }, "the cost: a matrix of 5 x 5"));
  EXPECT_TRUE(refuses(
      [&] {
        solve({Sphere{4}, ZeroCost{}, L1Norm{}, DenseMap{five}});
      },
      "the map of term 0"));
  EXPECT_TRUE(refuses(
      [&] {
        solve({Sphere{4}, ZeroCost{}, {{L1Norm{}}, {Offset{L1Norm{}, five}}}});
      },
      "the prox of term 1: an offset"));
}

TEST(Mistakes, ABadMethodIsRefused) {
  const auto refused = [](const Method& method, const char* cause) {
    return refuses([&] { solve({Sphere{2}, ZeroCost{}, L1Norm{}}, {}, method); }, cause);
  };
  EXPECT_TRUE(refused({.start = Eigen::Vector2d(1, 1)}, "the start is off the manifold"));
  EXPECT_TRUE(refused({.start = Eigen::Vector2d(0, 0)}, "the start is off the manifold"));
  EXPECT_TRUE(refused({.start = Eigen::Vector2d(1, NAN)}, "the start: it holds NaN"));
  EXPECT_TRUE(refused({.start = Eigen::Vector3d(1, 0, 0)}, "the start: it is 3 x 1"));
  EXPECT_TRUE(refused({.start = solve({Sphere{2}, ZeroCost{}, {{L1Norm{}}, {L1Norm{}}}})}, "2 multipliers"));
  EXPECT_TRUE(refused({.steps = -1}, "steps"));
  EXPECT_TRUE(refused({.preconditioner = [](auto&, double, auto& v, Matrix& out) { out = -v; }},
                      "not positive definite"));
  EXPECT_TRUE(refused({.x_step = [](Matrix& x, double, auto) { x *= 2; }}, "the X-step is off the manifold"));
  EXPECT_TRUE(
      refused({.x_step = [](Matrix& x, double, auto) { x(0) = NAN; }}, "the X-step: it returned NaN"));
}

TEST(Mistakes, AWrongGradientStallsWithItsCause) {
  const Matrix y = gaussian(8, 1, 1);
  const CostFunction uphill{[&](const Matrix& x, Matrix& gradient) {
    gradient = y - x;
    return gradient.squaredNorm() / 2;
  }};
  for (const Solver solver : {Solver::lbfgs, Solver::conjugate_gradients, Solver::trust_regions}) {
    const Summary summary = solve({Sphere{8}, uphill}, {}, {.solver = solver}).summary;
    EXPECT_EQ(to_string(summary.stop_reason), "stalled");
    ASSERT_EQ(summary.warnings.size(), 1);
    EXPECT_NE(summary.warnings[0].find("gradient does not match"), std::string::npos) << summary.warnings[0];
  }
}

/// Σ xᵢ⁴ / 4, with one entry of its gradient and of its Hessian scaled.
Problem quartic(double gradient_factor, double hessian_factor) {
  const CostFunction cost{[=](const Matrix& x, Matrix& gradient) {
                            gradient = x.array().cube();
                            gradient(0) *= gradient_factor;
                            return x.array().square().square().sum() / 4;
                          },
                          [=](const Matrix& x, const Matrix& v, Matrix& out) {
                            out = 3 * x.array().square() * v.array();
                            out(0) *= hessian_factor;
                          }};
  return {Euclidean{50, 2}, cost};
}

TEST(Checks, FindOneWrongEntryAtAnyScale) {
  for (const double scale : {1e-8, 1.0, 1e8}) {
    const CheckSettings at{.x = Matrix::Constant(50, 2, scale)};
    EXPECT_TRUE(passes(check(quartic(1, 1), at)));
    EXPECT_TRUE(fails(check_gradient(quartic(1.01, 1), at), "gradient does not match"));
    EXPECT_TRUE(fails(check_hessian(quartic(1, 1.01), at), "Hessian does not match"));
    EXPECT_TRUE(fails(check(quartic(NAN, 1), at), "NaN"));
  }
}

TEST(Checks, PassAtAMinimum) {
  const Matrix y = gaussian(8, 2, 1);
  EXPECT_TRUE(passes(check({Euclidean{8, 2}, nearness(y)}, {.x = y})));
  const Problem problem = ring_modes();
  EXPECT_TRUE(passes(check(problem, {.x = solve(problem).x})));
}

TEST(Checks, FindAWrongAdjointAndAWrongProx) {
  const Matrix a = gaussian(6, 6, 1);
  const auto times_a = [&](const Matrix& x, Matrix& out) { out = product(a, x); };
  EXPECT_TRUE(fails(check({Sphere{6}, ZeroCost{}, L1Norm{}, LinearMap{{6, 1}, times_a, times_a}}),
                    "the adjoint of term 0"));
  for (const double factor : {0.0, 0.5, 2.0}) {
    const ProxFunction g{[](const Matrix& z) { return L1Norm{}.value(z); },
                         [=](Matrix& v, double t) { L1Norm{factor}.apply(v, t); }};
    EXPECT_TRUE(fails(check({Sphere{6}, ZeroCost{}, g}), "the prox of term 0")) << factor;
  }
  EXPECT_TRUE(fails(check_hessian({Sphere{6}, least_squares(a, a.col(0))}), "no Hessian"));
}

}  // namespace
}  // namespace madmm::test
