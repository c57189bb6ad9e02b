#include <madmm/checks.hpp>

#include <cmath>

#include "solvers/generic/probe.hpp"

namespace madmm {
namespace {

void test_on_manifold(Probe& probe, const Matrix& y, const char* fault) {
  Matrix placed = y;
  probe.parts().place(placed);
  probe.expect_small(probe.distance(placed, y), probe.length(y), 0, fault);
}

void test_projection(Probe& probe) {
  const Matrix a = probe.random(probe.parts().shape());
  const Matrix b = probe.random(probe.parts().shape());
  const Matrix tangent = probe.projected(probe.x(), a);
  probe.expect_small(probe.distance(probe.projected(probe.x(), tangent), tangent), 1, 0,
                     "the manifold's projection moves a tangent vector");
  probe.expect_small(std::abs(probe.inner(tangent, b) - probe.inner(a, probe.projected(probe.x(), b))), 1, 0,
                     "the manifold's projection is not orthogonal");
}

/// It starts at x with velocity v, and stays on the manifold for a long step.
void test_retraction(Probe& probe) {
  const Matrix v = probe.random_tangent();
  probe.expect_small(probe.distance(probe.moved(v, 0), probe.x()), probe.size(), 0,
                     "the manifold's retraction moves the point by a zero step");
  const Difference velocity = probe.differentiate(v, [](const Matrix& y) { return y; });
  probe.expect_small(probe.distance(velocity.value, v), 1, velocity.uncertainty,
                     "the manifold's retraction does not set out along the projected vector");
  test_on_manifold(probe, probe.moved(v, probe.size() / 2), "the manifold's retraction leaves the manifold");
}

/// How a fixed vector's projection changes as x moves along v.
Difference turning(Probe& probe, const Matrix& v, const Matrix& fixed) {
  return probe.differentiate(v, [&](const Matrix& y) { return probe.projected(y, fixed); });
}

/// To first order, a tangent vector that travels by projection changes only in normal directions.
void test_transport(Probe& probe) {
  const Matrix v = probe.random_tangent();
  const Difference change = turning(probe, v, probe.random_tangent());
  probe.expect_small(probe.length(probe.projected(probe.x(), change.value)), 1 / probe.size(),
                     change.uncertainty, "transport by the manifold's projection turns a tangent vector");
}

/// Of a linear cost. The normal part of its gradient is one that the manifold's own bending gives, so that
/// the cost also suits a quotient.
void test_manifold_hessian(Probe& probe) {
  const Matrix u = probe.random_tangent();
  const Matrix v = probe.random_tangent();
  const Matrix gradient = probe.random_tangent() + probe.size() * turning(probe, u, u).value;
  const auto hessian = [&](const Matrix& direction) {
    Matrix product = 0 * direction;
    probe.parts().convert_hessian(probe.x(), gradient, direction, product);
    return product;
  };
  const Matrix along_v = hessian(v);
  const Difference measured = turning(probe, v, gradient);
  const double scale = (1 + probe.length(gradient)) / probe.size();
  probe.expect_small(probe.distance(along_v, probe.projected(probe.x(), measured.value)), scale,
                     measured.uncertainty, "the manifold's Hessian does not match its projection");
  probe.expect_small(std::abs(probe.inner(u, along_v) - probe.inner(v, hessian(u))), scale, 0,
                     "the manifold's Hessian is not symmetric");
}

void test_metric(Probe& probe) {
  const auto image = [&](Matrix v) {
    probe.parts().guard().fill({"the manifold's metric"}, v, probe.parts().shape(),
                               [&] { probe.parts().problem().manifold->precondition(probe.x(), v); });
    return v;
  };
  const Matrix u = probe.random_tangent();
  const Matrix v = probe.random_tangent();
  const Matrix of_v = image(v);
  probe.expect_small(std::abs(probe.inner(u, of_v) - probe.inner(v, image(u))), probe.length(of_v), 0,
                     "the manifold's metric is not symmetric");
  require(probe.inner(v, of_v) > 0 || probe.length(v) == 0, "the manifold's metric is not positive");
}

}  // namespace

Verdict check_manifold(const Part<Manifold>& manifold, const CheckSettings& settings) {
  return verdict({manifold, ZeroCost{}}, settings, "the manifold passes its checks", [](Probe& probe) {
    test_on_manifold(probe, probe.x(), "the manifold's place() moves a point that it has placed");
    test_projection(probe);
    test_retraction(probe);
    test_transport(probe);
    test_manifold_hessian(probe);
    test_metric(probe);
  });
}

}  // namespace madmm
