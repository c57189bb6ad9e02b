#pragma once

#include <madmm/matrix.hpp>

// The constants that steer the jobs on orbitals, and the price of locality.

namespace madmm::tuning {

// ---- Which solver an operator gets ----

/// An operator is solved as a dense one only between these sizes. Above, all its eigenvectors take more than
/// some seconds.
constexpr Index least_dense_rows = 12;
constexpr Index most_dense_rows = 2000;
/// Its rows must be half full, or have this many entries, which no mesh or grid has.
constexpr Index long_row = 100;
/// It is no Laplacian if this share of its couplings is positive. Obtuse triangles give less.
constexpr double least_positive_share = 0.1;
/// All eigenpairs of a pencil cost less than a sparse factor up to this many rows, or rows per mode.
constexpr Index small_pencil_rows = 200;
constexpr Index small_pencil_rows_per_mode = 6;

// ---- The start ----

/// The start turns each column at random by this length, so that no symmetry holds the solve on a saddle.
constexpr double start_perturbation = 1e-2;
/// A solve that only ranks starts or tries a μ ends after so many iterations.
constexpr int most_rough_iterations = 200;

// ---- The search for the μ of a support ----

/// A trial needs only the supports, so it stops at a loose tolerance.
constexpr double support_trial_tolerance = 1e-2;
/// Such a trial has not settled the lobes under this share of a mode's peak, so they are not counted.
constexpr double faint_lobe = 0.02;
/// In d dimensions the support falls as μ to the power 2d/(4 + d). This lies between the line and the plane.
constexpr double usual_support_power = 0.6;
/// A step changes μ by at most this factor, since that power is only a guess.
constexpr double most_support_step = 5;
/// The search ends when the logarithm of the support is this near its target, or after so many trials.
constexpr double orbital_support_accuracy = 0.1;
constexpr int most_support_trials = 5;

// ---- The price of locality ----

/// So many eigenvalues above the k-th tell a gap from the ordinary spacing.
constexpr Index levels_above_gap = 7;
/// A gap exceeds this many mean spacings above it. The levels of a free particle reach 2.
constexpr double gap_spacings_above = 3;
/// It also exceeds the range of the upper half of the levels below it, or at most this many of their
/// spacings.
constexpr Index most_gap_spacings_below = 8;
/// Modes that leave the subspace below a gap by more than this share earn a warning.
constexpr double most_leakage = 0.01;
/// The eigenvectors for a price cost no more than some seconds up to this n, and this n·k².
constexpr double most_priced_rows = 50'000;
constexpr double most_priced_products = 2e8;
/// A factorisation with more operations than this gives way to LOBPCG.
constexpr double most_factor_work = 1e9;

// ---- The search for the μ of an energy error ----

/// The search ends once the modes use this share of the error that is allowed, or after so many trials.
constexpr double least_error_share = 0.7;
constexpr int most_error_trials = 12;
/// Beyond this many times the natural μ, the modes shrink no further.
constexpr double largest_relative_mu = 1e3;
/// Across a gap the excess of energy grows as μ², and without one more slowly. The first step takes this
/// power, and the secants are kept between the next two.
constexpr double usual_error_power = 1.8;
constexpr double least_error_power = 0.5;
constexpr double most_error_power = 2.5;
/// A step changes μ by at most this factor, since the power holds only nearby.
constexpr double most_error_step = 30;
/// A bracket that is narrower than this factor holds a jump from one local minimum to another.
constexpr double closed_bracket = 1.02;

// ---- The solves ----

/// Only the zeros of Z feel ρ, and they hold about this share of a rotation within the span.
constexpr double zero_share = 0.5;
/// The solver measures the problem anew after each iteration, which costs as much as a step or two. So an
/// iteration on the spread takes this many steps.
constexpr int spread_steps = 30;
/// The solver weighs the gradient against the stiffest rotations, which grow with the size of the system, but
/// the softest, between neighbours, decide the spread. So the tolerance is multiplied by this share of an
/// orbital's relative size, which counts as no less than the second number.
constexpr double softest_share = 0.3;
constexpr double least_relative_size = 1e-3;
/// The preconditioner takes the squared distance of two centres to be at least this share of a typical
/// spread.
constexpr double nearest_centres = 0.5;

// ---- The exact zeros ----

/// The modes are promised to be orthonormal to 1e-6, and this leaves room for rounding.
constexpr double orbital_orthonormality = 4e-7;
/// When the defect stalls, the pairs of columns with this share of the largest defect gain an entry.
constexpr double widened_share = 0.3;
/// The square of a step stays below the defect by this factor, so that it does not bring the defect back.
constexpr double defect_per_squared_step = 60;

}  // namespace madmm::tuning
