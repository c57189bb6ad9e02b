#pragma once

#include <cstdint>

#include <madmm/solve.hpp>

#include "checkpoint/fingerprint.hpp"
#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Checks the start, or draws one, and sets Z = A(X) and the multipliers. If it `may_equilibrate`, it first
/// gives the parts coordinates that suit them. Returns the evaluated point.
Point start_point(Lagrangian& function, const Start& start, std::uint64_t seed, bool may_equilibrate);

/// Moves a random point of a product to the lowest eigenvectors of a sparse preconditioner, placed on the
/// manifold, if the Lagrangian is lower there. For rotations on a graph that is the spectral method of Singer
/// (2011), which is free of the twists that trap a descent.
void try_spectral_start(Lagrangian& function, Point& point);

/// Whether the manifold takes a multiple of the point x back to x, as the compact ones do.
bool has_fixed_size(Parts& parts, const Matrix& x);

/// The parts are opaque, so a checkpoint knows them by what they give at the start. The items, and the point
/// at which they are taken, must stay those of release 0.1. All ranks call it.
void describe(const Problem& problem, const Options& options, const Method& method, Fingerprint& input);

}  // namespace madmm
