#pragma once

#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>
#include <madmm/modes.hpp>
#include <madmm/operator.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

// Localised orbitals. Both jobs hold their columns dense, so a step costs n·k². Where several ranks make a
// call, each passes the same arguments and gets the same result, and the first does the work.

namespace madmm {

/// A Hermitian operator in a basis that need not be orthonormal.
struct Hamiltonian {
  Operator matrix;     ///< W, such as a Fock or a stiffness matrix. It may be indefinite.
  Operator overlap{};  ///< S, positive definite. Without it, S = diag(m).
  Vector mass{};       ///< m, in the place of an overlap. Without them, all are 1.
};

/// @cond
namespace detail {
MADMM_EXPORT ModesResult make_compressed_orbitals(const Hamiltonian& hamiltonian,
                                                  const ModesSettings& settings, const Options& options,
                                                  const Communicator& ranks);
}  // namespace detail
/// @endcond

/// Compressed modes in any basis: minimises tr(ΦᴴWΦ) + μ Σᵢⱼ mᵢ|Φᵢⱼ| subject to ΦᴴSΦ = I. The zeros are exact
/// in the basis that is given. If W or S is complex, Φ is ModesResult::complex_modes.
inline ModesResult compressed_orbitals(const Hamiltonian& hamiltonian, const ModesSettings& settings,
                                       const Options& options = {},
                                       const Communicator& ranks = single_process()) {
  ModesResult result = detail::make_compressed_orbitals(hamiltonian, settings, options, ranks);
  detail::adopt(result.sparse_modes);
  return result;
}

/// What localise() knows of the basis. With `positions` or `coordinates` it minimises the spread, and else
/// the L1 norm of S^½Φ.
struct LocaliseSettings {
  Operator overlap{};                 ///< S, under which the orbitals are orthonormal. Without it, S = I.
  std::vector<Operator> positions{};  ///< The matrices of x, y and z in the basis, or of fewer axes.
  /// The matrix of r², with `positions`. It changes no orbital, but without it the spreads lack the part that
  /// lies outside the span.
  Operator second_moment{};
  Matrix coordinates{};  ///< In the place of `positions` on a grid: a row for each of its points.
  int starts = 1;        ///< The best of this many starts is kept.
};

/// What localise() returns. The orbitals are ordered by their spread or their L1 norm, whose sum is the
/// objective.
struct LocaliseResult {
  Matrix modes{};                 ///< Φ, a column for each orbital. It is empty if any input is complex.
  ComplexMatrix complex_modes{};  ///< Φ in that case.
  Vector l1_norms{};              ///< The L1 norm of each column of S^½Φ, where they are minimised.
  Vector spreads{};  ///< ⟨r²⟩ − ‖⟨r⟩‖² of each orbital, where they are minimised.
  Matrix centres{};  ///< ⟨r⟩, likewise: a row for each orbital.
  Summary summary{};
};

/// The orthogonal or unitary mix of orthonormal columns that is most local: that of the least L1 norm, or of
/// the least spread as Foster and Boys define it. It keeps their span.
MADMM_EXPORT LocaliseResult localise(const Operator& orbitals, const LocaliseSettings& settings = {},
                                     const Options& options = {},
                                     const Communicator& ranks = single_process());

}  // namespace madmm
