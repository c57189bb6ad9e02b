#pragma once

#include <functional>
#include <span>
#include <vector>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/options.hpp>
#include <madmm/problem.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// Where a term g(A(X)) ended.
struct TermResult {
  Matrix z;           ///< Equal to A(X) within the tolerance, but with the exact zeros, rank or bounds of g.
  Matrix multiplier;  ///< The Lagrange multiplier of A(X) = Z, a subgradient of g at z.
};

/// What solve() returns. It also serves as the Start of a later solve.
struct Result {
  Matrix x;  ///< On the manifold, whether or not the solve converged.
  Matrix z;  ///< The Z of the first term. It is empty for a smooth problem.
  std::vector<TermResult> terms;
  Summary summary;
};

/// Where a solve starts. By default at a random point for Options::seed, shrunk if it dwarfs the data.
struct Start {
  Start() = default;
  /// At a point of the manifold.
  template <class Dense>
  Start(const Eigen::MatrixBase<Dense>& point) : x(point) {}
  /// Warm: with the point and the multipliers of a problem of the same shapes.
  Start(const Result& earlier) : x(earlier.x) {
    for (const TermResult& term : earlier.terms) multipliers.push_back(term.multiplier);
  }

  Matrix x;
  std::vector<Matrix> multipliers;  ///< One per term, or none.
};

/// The smooth solver that takes the X-steps, or the whole of a smooth problem.
enum class Solver { lbfgs, conjugate_gradients, gradient_descent, trust_regions };

/// out ← about (∇²f(x) + ρAᵀA)⁻¹ v, by a symmetric positive definite operator. The solver projects the
/// result. ρ changes seldom, and is zero in a smooth problem.
using Preconditioner = std::function<void(const Matrix& x, double rho, const Matrix& v, Matrix& out)>;

/// Replaces x by a point that lowers, or at best minimises, f(X) + ρ/2 Σᵢ ‖Aᵢ(X) − targets[i]‖².
using XStep = std::function<void(Matrix& x, double rho, std::span<const Matrix> targets)>;

/// How a generic problem is solved. The defaults adapt to its scales and its structure.
struct Method {
  Start start{};
  Solver solver = Solver::lbfgs;
  /// The most steps of the solver in one iteration; 0 leaves it to the library.
  int steps = 0;
  /// Lets Z follow X within an X-step, which then minimises over both. Without it, and under a fixed or
  /// balanced penalty, the iteration is the paper's, which alternates between them and may take far longer.
  /// It has no preconditioner of its own, no continuation and no probes.
  bool eliminate_z = true;
  /// Takes the place of the one that the library makes from the parts.
  Preconditioner preconditioner{};
  /// Takes the place of the solver, as for a closed form. The iteration then alternates.
  XStep x_step{};
  /// Solves from this many starts, and returns the best result. The first is `start`, and the others are
  /// random, for the seeds that follow Options::seed. They run on several threads at once, so the parts must
  /// allow that. The callback sees the iterations of all of them, one at a time. There is no checkpoint.
  int starts = 1;
  /// Ranks that share the starts. Each holds the whole problem, makes the same call, and gets the same
  /// result.
  const Communicator* start_ranks = nullptr;
};

/// Finds a stationary point of the problem by MADMM. Sizes that do not fit, a start off the manifold and NaN
/// from a part throw an InputError that names it. With distributed rows, all ranks of the manifold call this
/// with the same options, and each gets its own rows back.
MADMM_EXPORT Result solve(const Problem& problem, const Options& options = {}, const Method& method = {});

}  // namespace madmm
