#pragma once

#include <functional>

#include <madmm/modes.hpp>

// The price says what locality costs in energy. A search finds the μ at which it costs as much as the user
// allows.

namespace madmm {

/// Returns the range from eigenvalue number `first` to those just above the k-th. It is positive.
double eigenvalue_range(const Vector& values, Index first, Index count);

/// Returns the price of modes with the energy tr(ΦᴴWΦ), of which the lowest k eigenvectors hold ‖CᴴSΦ‖² =
/// `captured`. `scale` is the size of the entries of W, whose rounding makes no gap.
Price price_of(const Vector& eigenvalues, Index count, double scale, double energy, double captured);

/// Warns if the modes of a result that has its price leave a subspace that a gap sets apart.
void warn_of_lost_subspace(ModesResult& result);

/// Returns the μ at which the L1 term of modes with this norm weighs about as much as their energy above the
/// levels.
double natural_mu(const Vector& eigenvalues, Index count, double l1_norm);

/// Solves at this μ and returns the result with its price. It may go on from its last call.
using PricedSolve = std::function<ModesResult(double mu, const Options& options)>;

/// Returns the result at nearly the largest μ whose excess of energy is at most ModesSettings::energy_error.
ModesResult fit_energy_error(const ModesSettings& settings, const Vector& eigenvalues, double natural,
                             Options options, const PricedSolve& solve);

}  // namespace madmm
