#include <madmm/checks.hpp>

#include <algorithm>
#include <cmath>

#include "linalg/entrywise.hpp"
#include "solvers/generic/probe.hpp"

namespace madmm {
namespace {

constexpr int directions = 3;

/// Holds a gradient against differences of a function, of which each rank gives its share.
void test_slopes(Probe& probe, const Matrix& gradient, const std::function<double(const Matrix&)>& share,
                 const std::string& fault) {
  const auto value = [&](const Matrix& y) -> Matrix {
    return Matrix::Constant(1, 1, sum_over(probe.parts().ranks(), share(y)));
  };
  for (int trial = 0; trial < directions; ++trial) {
    const Matrix v = probe.random_tangent();
    const Difference measured = probe.differentiate(v, value);
    const double claimed = probe.inner(gradient, v);
    probe.expect_small(std::abs(claimed - measured.value(0)),
                       std::max(std::abs(claimed), std::abs(measured.value(0))), measured.uncertainty, fault);
  }
}

void test_gradient(Probe& probe) {
  Matrix gradient;
  Matrix unused;
  probe.parts().cost(probe.x(), gradient);
  test_slopes(
      probe, gradient, [&](const Matrix& y) { return probe.parts().cost(y, unused); },
      "the cost's gradient does not match its value");
}

void test_hessian(Probe& probe) {
  const auto gradient_at = [&](const Matrix& y) {
    Matrix gradient;
    probe.parts().cost(y, gradient);
    return probe.projected(probe.x(), gradient);
  };
  for (int trial = 0; trial < directions; ++trial) {
    const Matrix v = probe.random_tangent();
    Matrix claimed;
    probe.parts().cost_hessian(probe.x(), v, claimed);
    const Difference measured = probe.differentiate(v, gradient_at);
    probe.expect_small(probe.distance(probe.projected(probe.x(), claimed), measured.value),
                       probe.length(claimed) + probe.length(measured.value), measured.uncertainty,
                       "the cost's Hessian does not match its gradient");
  }
}

void test_adjoints(Probe& probe) {
  Parts& parts = probe.parts();
  Matrix image;
  Matrix pulled;
  for (Index term = 0; term < parts.terms(); ++term) {
    const Matrix w = probe.random(parts.term_shape(term));
    parts.adjoint(term, probe.x(), w, pulled);
    const auto share = [&](const Matrix& y) {
      parts.map(term, y, image);
      return dot(w, image);
    };
    test_slopes(probe, pulled, share, concat(PartName{"the adjoint", term}, " does not match its map"));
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
void test_prox_step(Probe& probe, Index term, const Matrix& v, double t) {
  Parts& parts = probe.parts();
  const std::string name = concat(PartName{"the prox", term});
  const double rounding = 1e-14 * probe.inner(v, v);
  const Proximal best = proximal(parts, term, v, t);
  if (const double value = sum_over(parts.ranks(), parts.term_value(term, best.z)); !std::isinf(value)) {
    const double at_v = sum_over(parts.ranks(), parts.term_value(term, v));
    probe.expect_small(std::abs(value - best.value),
                       std::abs(value) + (std::isinf(at_v) ? 0 : std::abs(at_v)), 0,
                       name + " returns another value than value() gives");
  }
  const Matrix pull = v - best.z;
  for (const Proximal& rival : {proximal(parts, term, v, 0.9 * t), proximal(parts, term, v, 1.1 * t),
                                proximal(parts, term, 0.9 * v, t), proximal(parts, term, 1.1 * v, t)}) {
    const Matrix offset = rival.z - best.z;
    const double excess = probe.inner(pull, offset) - t * (rival.value - best.value);
    const double scale = probe.length(pull) * probe.length(offset) + t * std::abs(rival.value - best.value);
    const double uncertainty = rounding + 1e-12 * t * (std::abs(rival.value) + std::abs(best.value));
    probe.expect_small(std::max(excess - uncertainty, 0.0), scale, 0,
                       name + " does not minimise g(z) + |z - v|^2 / 2t");
  }
}

void test_proxes(Probe& probe) {
  for (Index term = 0; term < probe.parts().terms(); ++term) {
    Matrix v;
    probe.parts().map(term, probe.x(), v);
    v += std::max(probe.length(v), probe.size()) * probe.random(shape_of(v));
    // Which steps move v part of the way depends on the units of g.
    for (int power = -12; power <= 12; power += 2) test_prox_step(probe, term, v, std::pow(10.0, power));
  }
}

}  // namespace

Verdict check_gradient(const Problem& problem, const CheckSettings& settings) {
  return verdict(problem, settings, "the cost's gradient matches its value", test_gradient);
}

Verdict check_hessian(const Problem& problem, const CheckSettings& settings) {
  return verdict(problem, settings, "the cost's Hessian matches its gradient", test_hessian);
}

Verdict check_adjoint(const Problem& problem, const CheckSettings& settings) {
  return verdict(problem, settings, "each adjoint matches its map", test_adjoints);
}

Verdict check_prox(const Problem& problem, const CheckSettings& settings) {
  return verdict(problem, settings, "each prox matches its value", test_proxes);
}

Verdict check(const Problem& problem, const CheckSettings& settings) {
  if (Verdict manifold = check_manifold(problem.manifold, settings); !manifold) return manifold;
  return verdict(problem, settings, "all parts pass their checks", [&](Probe& probe) {
    test_gradient(probe);
    if (problem.cost->has_hessian()) test_hessian(probe);
    test_adjoints(probe);
    test_proxes(probe);
  });
}

}  // namespace madmm
