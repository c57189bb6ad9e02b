#pragma once

#include <madmm/options.hpp>

#include "base/run_context.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "problems/embedding/pair_terms.hpp"
#include "problems/embedding/tuning.hpp"

namespace madmm::embedding {

/// The X-step runs conjugate gradients on H p = −gradient, and then an exact search along p, where the cost
/// is a quartic. It takes one or two CG steps where partners are spread over all points, and as many as it
/// takes to cross the network where only neighbours are known.
class GaussNewton {
 public:
  GaussNewton(Index points, Index dimension, const tuning::Parameters& parameters,
              std::span<const int> anchored, const RunContext& run);

  /// Factorises the blocks of a sweep in place. It must be called after each sweep.
  void factorise(Sweep& sweep) const;

  /// Returns the squared dual residual Σᵢ fᵢᵀ Hᵢᵢ⁻¹ fᵢ, for the gradient f = 2 Σ λe of the Lagrangian.
  double dual_residual(const Sweep& sweep);

  /// Moves y, at which `sweep` was taken with the penalty `swept_rho`. Returns Σ c b² of the move. A long
  /// step may throw Stopped, and then leaves y alone.
  double step(PairTerms& terms, const Sweep& sweep, double swept_rho, double rho, Matrix& y);

 private:
  void solve_blocks(const Sweep& sweep, Matrix& x) const;
  void find_direction(PairTerms& terms, const Sweep& sweep, double rho);

  tuning::Parameters parameters_;
  std::span<const int> anchored_;
  const RunContext& run_;
  Matrix gradient_;
  ConjugateGradients<> cg_;
};

}  // namespace madmm::embedding
