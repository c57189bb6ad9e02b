#include "solvers/generic/probe.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

namespace madmm {

Probe::Probe(const Problem& problem, const CheckSettings& settings)
    : parts_(problem), seed_(settings.seed), x_(parts_.given_or_random(settings.x, seed_, "the point")) {
  if (const double size = length(x_); size > 0) size_ = size;
}

double Probe::length(const Matrix& v) const { return norm(v, parts_.ranks()); }

double Probe::inner(const Matrix& a, const Matrix& b) const { return dot(a, b, parts_.ranks()); }

double Probe::distance(const Matrix& a, const Matrix& b) const { return length(a - b); }

Matrix Probe::random(Shape shape) {
  const Matrix v = gaussian_rows(shape, ++seed_, parts_.ranks());
  return v / length(v);
}

Matrix Probe::random_tangent() {
  const Matrix v = projected(x_, random(parts_.shape()));
  const double kept = length(v);
  return (kept < 1e-10 ? 0 : 1 / kept) * v;
}

Matrix Probe::projected(const Matrix& at, Matrix v) {
  parts_.project(at, v);
  return v;
}

Matrix Probe::moved(const Matrix& v, double t) {
  Matrix y;
  parts_.retract(x_, v, t, y);
  return y;
}

Difference Probe::differentiate(const Matrix& v, const std::function<Matrix(const Matrix& y)>& function) {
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

void Probe::expect_small(double error, double scale, double uncertainty, const std::string& fault) {
  parts_.guard().check();
  require(std::isfinite(error + scale + uncertainty), fault, ": it holds NaN or infinity near the point");
  require(error <= 1e-6 * scale + 10 * uncertainty, fault, " (relative error ", error / scale, ")");
  if (scale > 0) largest_error_ = std::max(largest_error_, error / scale);
}

Verdict verdict(const Problem& problem, const CheckSettings& settings, const char* claim,
                const std::function<void(Probe&)>& tests) {
  try {
    Probe probe(problem, settings);
    tests(probe);
    probe.parts().guard().check();
    return {true, concat(claim, " (relative error ", probe.largest_error(), ")")};
  } catch (const InputError& failure) {
    return {false, failure.what()};
  }
}

}  // namespace madmm
