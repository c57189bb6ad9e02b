#pragma once

#include <optional>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>
#include <madmm/handover.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/operator.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// Modes in compressed rows: a row per input vertex and a column per mode.
using SparseModes = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The share of the domain for each mode, where neither it nor μ is given: together they cover it twice.
inline double default_support(Index count) { return count <= 4 ? 0.5 : 2.0 / static_cast<double>(count); }

/// Which modes to compute. Give one of `mu`, `support` and `energy_error`, or none for the default support.
struct ModesSettings {
  Index count = 0;                  ///< k, from 1 to the number of rows.
  std::optional<double> mu{};       ///< The weight μ of the L1 term. Zero gives the eigenvectors.
  std::optional<double> support{};  ///< Picks μ so that a mode covers about this share of the mass.
  int starts = 1;                   ///< Starts end a few percent apart, and the best of this many is kept.
  Preset preset = Preset::tuned;
  /// Whether to fill ModesResult::modes. Without it, time and memory hardly grow with the number of modes.
  bool dense = true;
  SparseModes start{};  ///< Empty, or as many modes on the same vertices, to go on from.
  /// Picks nearly the largest μ at which tr(ΦᵀWΦ) is at most this much over the sum of the lowest
  /// eigenvalues.
  std::optional<double> energy_error{};
  bool price = false;             ///< Asks for ModesResult::price, if the eigenvectors take seconds at most.
  ComplexMatrix complex_start{};  ///< In the place of `start`, for a complex operator.

  /// Throws an InputError that names the first setting out of range. The solve calls it.
  MADMM_EXPORT void validate() const;
};

/// What the locality of k modes costs, beside the k lowest eigenvectors C.
struct Price {
  double eigenvalue_sum = 0;  ///< The least energy that k orthonormal functions can have.
  double energy_excess = 0;   ///< tr(ΦᵀWΦ) less that sum, in the units of W.
  double leakage = 0;         ///< The share of the modes that lies outside the span of C.
  double gap = 0;  ///< From the k-th eigenvalue to the next, if that stands out from their spacing, or 0.
};

/// What compressed_modes() returns.
struct ModesResult {
  /// Φ: a row per input vertex and a column per mode, ordered by energy and mostly positive. It is exactly
  /// zero outside a mode's support, and orthonormal to 1e-6. It is empty unless ModesSettings::dense.
  Matrix modes;
  Vector energies;  ///< φᵀWφ + μ Σᵢ mᵢ|φᵢ| of each mode. They sum to the objective.
  Vector supports;  ///< The share of the mass on which each mode is not zero.
  double mu = 0;    ///< The μ that was given, or picked.
  Summary summary;
  /// How far the modes are from a stationary point, by the operator as it was given: the length of a proximal
  /// gradient step, per mode. It is an upper bound, and some times the tolerance in a converged solve.
  double stationarity = 0;
  SparseModes sparse_modes{};     ///< Φ again, without its zeros.
  ComplexMatrix complex_modes{};  ///< Φ of a complex operator, in the place of both.
  std::optional<Price> price{};   ///< Where it was asked for, or the solve needed the eigenvectors anyway.
};

/// @cond
namespace detail {
MADMM_EXPORT ModesResult make_compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                               const Options& options, const Communicator& ranks);
}  // namespace detail
/// @endcond

/// Compressed modes: minimises tr(ΦᵀWΦ) + μ Σᵢⱼ mᵢ|Φᵢⱼ| subject to Φᵀ diag(m) Φ = I.
///
/// Several ranks share the starts. Each passes the same arguments and gets the same result, which does not
/// depend on their number.
inline ModesResult compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                    const Options& options = {},
                                    const Communicator& ranks = single_process()) {
  ModesResult result = detail::make_compressed_modes(laplacian, settings, options, ranks);
  detail::adopt(result.sparse_modes);
  return result;
}

}  // namespace madmm
