#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include <madmm/checks.hpp>

#include "solvers/generic/parts.hpp"

namespace madmm {

/// A derivative from central differences.
struct Difference {
  Matrix value;
  double uncertainty = 0;  // A bound on the length of its error, which owes nothing to the claim under test.
};

/// The point and the random numbers of a check. A test that fails throws an InputError on all ranks, and
/// verdict() turns that into its result.
class Probe {
 public:
  Probe(const Problem& problem, const CheckSettings& settings);

  Parts& parts() { return parts_; }
  const Matrix& x() const { return x_; }
  /// The length of x, or 1 at zero.
  double size() const { return size_; }

  double length(const Matrix& v) const;
  double inner(const Matrix& a, const Matrix& b) const;
  double distance(const Matrix& a, const Matrix& b) const;

  /// Of length 1.
  Matrix random(Shape shape);
  /// Of length 1, or zero where the manifold has no dimensions.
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

/// Runs tests on a probe. `claim` is what they show if they pass.
Verdict verdict(const Problem& problem, const CheckSettings& settings, const char* claim,
                const std::function<void(Probe&)>& tests);

}  // namespace madmm
