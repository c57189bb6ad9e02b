#pragma once

#include <madmm/options.hpp>

#include "base/run_context.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {

/// The X-step: conjugate gradients on H p = −gradient, then an exact search along p, where the cost is a
/// quartic. They take one or two steps where partners are spread over all points, and as many as it takes to
/// cross the network where only neighbours are known.
class GaussNewton {
 public:
  /// The tuned preset preconditions by the blocks of H. The paper's takes two plain steps.
  GaussNewton(Index points, Index dimension, Preset preset, std::span<const int> anchored,
              const RunContext& run);

  /// Factorises the blocks of a sweep in place. Call it after each.
  void factorise(Sweep& sweep) const;

  /// Σᵢ fᵢᵀ Hᵢᵢ⁻¹ fᵢ for the gradient f = 2 Σ λe of the Lagrangian.
  double imbalance(const Sweep& sweep);

  /// Moves y, at which `sweep` was taken with the penalty `swept_rho`. Returns Σ c b² of the move. A long
  /// step may throw Stopped, and then leaves y alone.
  double step(PairTerms& terms, const Sweep& sweep, double swept_rho, double rho, Matrix& y);

 private:
  void solve_blocks(const Sweep& sweep, Matrix& x) const;
  void find_direction(PairTerms& terms, const Sweep& sweep, double rho);

  Preset preset_;
  std::span<const int> anchored_;
  const RunContext& run_;
  Matrix gradient_;
  ConjugateGradients<> cg_;
};

}  // namespace madmm::embedding
