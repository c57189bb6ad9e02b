#pragma once

#include <cstdint>
#include <string>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/problem.hpp>

// Numerical tests of the parts that users write. Each takes some tens of evaluations. A part that returns NaN
// or a wrong shape fails its check.

namespace madmm {

/// The outcome of a check. It converts to true if the check passed.
struct Verdict {
  bool passed = false;
  std::string message;  ///< What was tested or what is wrong, with the error measured.

  explicit operator bool() const { return passed; }
};

/// Where a check is made.
struct CheckSettings {
  Matrix x{};  ///< A point of the manifold; by default a random one. Give one if your X is far from size 1.
  std::uint64_t seed = 0;
};

/// Whether the gradient of the cost agrees with differences of its values along the manifold.
MADMM_EXPORT Verdict check_gradient(const Problem& problem, const CheckSettings& settings = {});

/// Whether the Hessian of the cost agrees with differences of its gradients. It fails if there is none.
MADMM_EXPORT Verdict check_hessian(const Problem& problem, const CheckSettings& settings = {});

/// Whether the adjoint of each term's map agrees with differences of the map.
MADMM_EXPORT Verdict check_adjoint(const Problem& problem, const CheckSettings& settings = {});

/// Whether the prox of each term minimises g(z) + ‖z − v‖² / 2t, for the g that its value gives.
MADMM_EXPORT Verdict check_prox(const Problem& problem, const CheckSettings& settings = {});

/// Whether a manifold keeps the promises of its interface: placing, projection, the order of the retraction,
/// transport, the Hessian and its symmetry, and the natural metric.
MADMM_EXPORT Verdict check_manifold(const Part<Manifold>& manifold, const CheckSettings& settings = {});

/// All of the above that apply. Returns the first failure.
MADMM_EXPORT Verdict check(const Problem& problem, const CheckSettings& settings = {});

}  // namespace madmm
