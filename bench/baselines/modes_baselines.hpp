#pragma once

#include <memory>

#include <madmm/laplacian.hpp>

#include "linalg/hierarchy.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/start.hpp"

// Published methods for compressed modes, on madmm's kernels. Each begins at the orthonormal `start`.

namespace madmm::bench {

/// A problem on its finest level alone, with the localised eigenvectors of that level.
struct OneLevel {
  OneLevel(const Laplacian& laplacian, Index count, double mu)
      : domain(without_coarse_levels({laplacian.stiffness, laplacian.mass, 0})),
        problem{domain, 0, mu, 0},
        start(multilevel_from_eigenvectors(domain, count, RunContext()).start(mu)) {}

  static ModesDomain without_coarse_levels(ModesDomain domain) {
    domain.levels.erase(domain.levels.begin() + 1, domain.levels.end());
    return domain;
  }

  ModesDomain domain;
  ModesProblem problem;
  ModesIterate start;
};

class ModesBaseline {
 public:
  virtual ~ModesBaseline() = default;

  virtual void iterate() = 0;
  /// The iterate that is orthonormal.
  virtual const Matrix& point() const = 0;
};

/// Splitting of orthogonality constraints (Lai and Osher, 2014), with the fixed penalty r.
std::unique_ptr<ModesBaseline> soc(const ModesProblem& problem, const Matrix& start, double r);

/// The ADMM of Neumann et al. (2014). The penalty begins at `rho`, and balances the residuals if asked to.
std::unique_ptr<ModesBaseline> neumann(const ModesProblem& problem, const Matrix& start, double rho,
                                       bool balance);

/// The manifold proximal gradient method with adaptive steps (Chen, Ma, So and Zhang, 2020). The step begins
/// at 1/L, and grows by this factor after each full one.
std::unique_ptr<ModesBaseline> manpg(const ModesProblem& problem, const Matrix& start, double growth);

/// tr(XᵀHX) + μ Σᵢⱼ √mᵢ |Xᵢⱼ|.
double modes_objective(const ModesProblem& problem, const Matrix& x);

/// v ← prox of `step` times the L1 term at v.
void shrink(const ModesProblem& problem, double step, Matrix& v);

}  // namespace madmm::bench
