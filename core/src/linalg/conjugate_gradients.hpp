#pragma once

#include <utility>

#include "linalg/entrywise.hpp"

namespace madmm {

/// How far to go along a search direction, and whether to end there.
struct ConjugateStep {
  double length;
  bool last = false;
};

/// Preconditioned conjugate gradients for A x = b (Hestenes and Stiefel, 1952). It keeps its four vectors, so
/// only the first solve of a size allocates. A type other than Matrix brings its own set_scaled and set_sum.
template <class Value = Matrix>
struct ConjugateGradients {
  /// Starts from x = 0, with b in `residual`.
  /// - multiply(p, out) sets out ← Ap and returns pᵀAp, and precondition(r, out) sets out ← M⁻¹r and returns
  ///   the size rᵀM⁻¹r. So the inner product is the caller's, and may run across ranks.
  /// - proceed(steps_taken, size) is the stopping rule.
  /// - choose(size, curvature) gives the step, which a trust region may cut short.
  template <class Multiply, class Precondition, class Proceed, class Choose>
  void solve(const Multiply& multiply, const Precondition& precondition, const Proceed& proceed,
             const Choose& choose) {
    set_scaled(solution, 0, residual);
    double last_size = 0;
    for (int steps = 0;; ++steps) {
      const double size = precondition(residual, scratch);
      if (!proceed(steps, size)) return;
      steps == 0 ? set_scaled(search, 1, scratch) : set_sum(search, size / last_size, search, 1, scratch);
      last_size = size;
      const ConjugateStep step = choose(size, multiply(search, scratch));
      set_sum(solution, 1, solution, step.length, search);
      if (step.last) return;
      set_sum(residual, 1, residual, -step.length, scratch);
    }
  }

  /// Solves with exact steps. A direction without positive curvature is not followed.
  template <class Multiply, class Precondition, class Proceed>
  void solve(const Multiply& multiply, const Precondition& precondition, const Proceed& proceed) {
    solve(multiply, precondition, proceed,
          [](double size, double curvature) { return ConjugateStep{curvature > 0 ? size / curvature : 0}; });
  }

  Value solution;
  Value residual;
  Value search;
  Value scratch;  // It holds M⁻¹r when `proceed` is asked.
};

}  // namespace madmm
