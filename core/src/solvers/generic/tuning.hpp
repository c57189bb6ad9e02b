#pragma once

#include <madmm/matrix.hpp>

/// The constants of the generic solver. They were chosen on the planted problems of bench/generic_suite.
/// Those of the method of multipliers are in solvers/penalty/tuning.hpp.
namespace madmm::tuning {

// ---- The iteration.

/// An iteration takes at most this many gradient steps. Waits are counted in such rounds, whatever the
/// solver.
constexpr int steps_per_round = 10;
/// The paper's iteration takes this many between two Z-steps.
constexpr int alternating_steps = 3;
/// After so many X-steps in a row without a lower point, no update of the multipliers will bring one.
constexpr int most_stalls = 5;
/// Beyond this size, squares would soon overflow.
constexpr double divergence_bound = 1e100;

// ---- The penalty.

/// Under the natural penalty, a gap as large as X pulls this many times harder than the problem's own forces.
constexpr double stiffness = 3;
/// These are the first factors on it. A larger ρ steadies the multipliers and stiffens the inner solves, and
/// a preconditioner takes up that stiffness.
constexpr double plain_factor = 2;
constexpr double preconditioned_factor = 8;
/// The primal residual has so many rounds to halve, which lets two or three inner solves end.
constexpr int rounds_to_halve = 4;

// ---- Continuation.

/// Under this factor and without multipliers, the terms are smooth enough to have far fewer local minima.
constexpr double smoothing_factor = 0.2;
constexpr int rounds_to_smooth = 40;
/// A stage only has to pick the basin for the next one, so it ends at this dual residual.
constexpr double stage_tolerance = 0.01;
/// Constraints on a compact manifold decide among many local minima, at a penalty that may be far from the
/// natural one. So theirs doubles over six decades, and each stage has time for the soft modes to follow.
constexpr double first_constraint_factor = 1e-4;
constexpr int constraint_stages = 20;
constexpr int rounds_per_constraint_stage = 16;
/// A frame first finds the span that f alone asks for, since a term that acts earlier can trap its columns.
/// The factor then doubles up to about 1, where the terms have set most entries to zero.
constexpr double first_frame_factor = 0.01;
constexpr int frame_stages = 8;
constexpr int rounds_per_frame_stage = 8;
/// The ridge halves so often, which lets in singular values down to a thousandth of the largest.
constexpr int ridge_stages = 10;
constexpr int rounds_per_ridge = 5;
/// A stage ends when the gradient is this share of the ridge's. A column that has only begun to grow is a
/// small part of both, and if the ridge falls before it has grown, it may settle on a single entry.
constexpr double ridge_tolerance = 0.02;

// ---- The start.

/// A random start shrinks by this ratio while the objective falls by this share. The bound on the rounds
/// covers 24 decades.
constexpr double shrink_ratio = 0.25;
constexpr double least_shrink_gain = 0.1;
constexpr int most_shrinks = 40;
/// The spectral start need only be free of twists, so rough eigenvectors serve.
constexpr int inverse_iterations = 10;

// ---- The Newton finish.

/// From this residual on the active set is mostly settled, and Newton steps pay if the tolerance is far
/// below.
constexpr double finishing_residual = 1e-4;
constexpr double finishing_tolerance = 1e-7;
/// An iteration takes so many, which mostly end an inner solve.
constexpr int newton_steps = 3;
/// Differences of gradients resolve no curvature under this, which is therefore the least damping.
constexpr double least_damping = 1e-7;

// ---- Line searches, with the usual constants of Nocedal and Wright (2006), chapter 3.

constexpr double sufficient_decrease = 1e-4;
/// The slope must shrink to these shares. A quasi-Newton step is seldom worth a second trial, while a first
/// step must find its scale, and conjugate directions need a nearly exact search.
constexpr double quasi_newton_slope = 0.9;
constexpr double first_step_slope = 0.5;
constexpr double conjugate_slope = 0.3;
constexpr double steepest_slope = 0.7;
/// Each trial cuts a tenth off the bracket at least, and mostly far more.
constexpr int most_trials = 30;
/// These two are in sizes of X. A longer step than the second says nothing on a curved manifold.
constexpr double first_step = 0.3;
constexpr double longest_step = 10;

// ---- L-BFGS.

/// Where X is small, many pairs make the steps nearly independent of its scales. All their s together then
/// have at most so many entries, which stay in cache.
constexpr Index cached_pair_entries = 16384;
constexpr Index least_pairs = 5;
constexpr Index most_pairs = 30;
/// From so many entries of X on, the pairs are most of the memory and of its traffic, and fewer are kept.
constexpr Index large_entries = 100'000;
constexpr Index pairs_when_large = 3;
/// Scaling the preconditioner takes one more call of it, so an expensive one is scaled once in so many steps.
constexpr Index steps_per_scaling = 10;
/// The retraction of a frame drops a small normal part of the step. A step up to this length has no other.
constexpr double short_frame_step = 1;
/// A normal part up to this many times the gradient neither cancels digits nor spoils the slopes.
constexpr double most_normal_part = 3;

// ---- Trust regions, with the thresholds of Absil, Baker and Gallivan (2007).

/// A step is taken if it gains the first share of what the model promised, and widens the region if it gains
/// the second.
constexpr double acceptance_ratio = 0.1;
constexpr double expansion_ratio = 0.75;
/// The bound keeps a step short enough for the limits of the run to be polled.
constexpr int most_inner_products = 200;

// ---- Scales.

/// The scales change quickly in so many first iterations, and are later measured only once in as many.
constexpr int measuring_period = 10;
/// This relative step of a difference of gradients leaves ten digits.
constexpr double difference_step = 1e-6;
/// Forces within this factor of each other count as one scale.
constexpr double comparable_forces = 5;
/// The multipliers of an exact fit may all vanish, so they count as this share of a typical subgradient.
constexpr double least_multiplier = 0.01;
/// Rounding leaves these shares of the strongest force in the gradient, and of its work in the objective.
constexpr double gradient_rounding = 1e-13;
constexpr double value_rounding = 1e-12;
/// A mean of as many squares is seldom off by a factor of ten.
constexpr Index samples_per_row = 12;

// ---- Equilibration.

/// The curvature of f changes from place to place, so it must be very uneven before it counts as units.
constexpr double uneven_cost = 1e3;
/// Once begun, the scaling goes on to this ratio, which is within the noise of its probes.
constexpr double even_enough = 8;
/// Each round of Ruiz's scaling takes the root of the spread, so these suffice for any.
constexpr int scaling_rounds = 7;
/// Each mixed entry costs a probe, and a pass over X in every evaluation. The second bounds all those passes.
constexpr Index most_mixed_entries = 64;
constexpr double most_mixing_work = 1e5;
/// To be worth that, a shear must lower the curvature of the other entries by the first factor, and a
/// whitening must remove a condition number of the second.
constexpr double worthwhile_shear = 30;
constexpr double worthwhile_whitening = 1e4;
/// Eigenvalues under this share of the largest are rounding.
constexpr double singular_share = 1e-13;
/// One penalty serves all rows of a term while the diagonal of AᵀA stays within this ratio.
constexpr double uneven_map = 1e5;
/// Each level of the penalty costs a call of the prox, so it serves rows within a factor of 2³.
constexpr int octaves_per_level = 3;

// ---- The preconditioner.

/// Under this ratio in a diagonal, the noise of the probes would do more harm than the scaling does good.
constexpr double uneven_diagonal = 30;
/// Each round takes the root of the diagonal's spread, so these bring 1e16 under 2.
constexpr int diagonal_rounds = 6;
/// Under this ratio among the curvatures of a frame, the solver's own memory is cheaper.
constexpr double uneven_frame = 50;
/// A new shift costs a factorisation, so it waits until the old one is off by this factor.
constexpr double most_shift_change = 10;
/// The same holds for a penalty. The multigrid is the cheaper to update.
constexpr double most_multigrid_change = 1.5;
constexpr double most_factor_change = 3;
/// A step makes about so many passes over X, in the manifold, the terms and the solver.
constexpr double passes_per_step = 30;
/// A factorisation may cost as much as the first number of steps, and a solve with it as the second.
constexpr double steps_per_inversion = 300;
constexpr double steps_per_solve = 10;
/// So few multiplications are never too many.
constexpr double negligible_work = 1e8;
/// A singular matrix gets this share of a typical diagonal entry added.
constexpr double relative_damping = 1e-8;
/// Paths and rings factorise without fill, and small meshes faster than they coarsen.
constexpr double least_multigrid_neighbours = 3;
constexpr Index least_multigrid_rows = 2000;
/// A Laplacian may have this share of positive couplings, as obtuse triangles give a few.
constexpr double most_positive_couplings = 0.1;
/// Small rotations between blocks of up to so many rows pass for a Laplacian. But they add up to null vectors
/// that are not constant, as the multigrid takes them to be.
constexpr Index largest_block = 16;
/// Smaller problems are solved before a hidden matrix is found.
constexpr Index least_probed_rows = 256;

// ---- Local search.

/// The search for negative curvature takes so many products. A random start seldom ends at a saddle.
constexpr int products_after_random_start = 12;
constexpr int products_after_given_start = 60;
/// The first step along it is this share of X, and each further one a third of the last.
constexpr double first_escape_step = 0.5;
constexpr int escape_trials = 6;
/// After a reflection, the other factors get so many steps to follow it.
constexpr int steps_per_reflection = 40;
/// Each reflection of a single factor costs those steps, so larger products try only the joint one.
constexpr Index most_single_reflections = 64;
/// Columns are exchanged under the natural penalty, where the terms have chosen their rows and are smooth.
constexpr double exchange_factor = 1;
/// So many of the costliest columns take turns, and the search ends once each has failed five times in a row.
constexpr Index costliest_columns = 3;
constexpr int most_failed_exchanges = 15;
constexpr int most_exchanges = 100;
/// A trial descends for so many steps or to this dual residual, after which its value can be compared.
constexpr int steps_per_exchange = 80;
constexpr double exchange_tolerance = 3e-3;
/// A gain under this share of what the smoothing takes off the terms may be the same minimum, better solved.
constexpr double least_exchange_gain = 1e-3;

}  // namespace madmm::tuning
