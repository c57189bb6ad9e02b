#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>

#include <madmm/matrix.hpp>

// The constants that steer the solver of compressed modes. They were chosen on meshes, grids and crystals of
// 10³ to 10⁶ rows. k is the number of modes, and λ the largest eigenvalue of the multiplier Λ of XᵀX = I.

namespace madmm::tuning {

// ---- Few modes and many ----

/// With fewer modes, a column for each is as quick as packing, and eigenvectors give a better start.
constexpr Index fewest_packed_modes = 33;

/// The parameters that depend on k. A few modes converge within dozens of iterations, and the slowest of them
/// sets the rate. Many relax slowly like a glass, in which some mode is always moving and λ is that of an
/// outlier.
struct ModesParameters {
  /// The penalty is ρ = penalty · λ.
  double penalty;
  /// Over-relaxation within the supports lets the modes slide faster, but damps ripples less.
  double relaxation;
  /// This share of a long streak of extrapolations survives a change of direction.
  double kept_momentum;

  /// Among few modes, one that slides slowly can pass for converged on one level and fail on the next, where
  /// iterations cost more. So the coarsest level has a tighter tolerance than the other coarse levels.
  double coarsest_tolerance;
  double coarse_tolerance;
  int most_coarse_iterations;

  /// The search for μ runs on the coarsest level on which a support has this many rows.
  double least_rows_per_support;
  int most_trial_iterations;
  /// A trial shows this share of the support by which the modes overlap. The other lobes grow later.
  double visible_overlap;

  /// A step of the finish raises ρ by at least this factor. A quicker rise widens the supports.
  double least_growth;
  /// The final projection may cost this many tolerances per mode. It raises the objective by some 30 times as
  /// much, and leaves ripples.
  double most_projection_cost;
  /// The projection drops entries below this many tolerances times the normalised constant function.
  double negligible_entry;
};

constexpr ModesParameters few_modes{.penalty = 2,
                                    .relaxation = 1,
                                    .kept_momentum = 0,
                                    .coarsest_tolerance = 5e-4,
                                    .coarse_tolerance = 1e-3,
                                    .most_coarse_iterations = 1000,
                                    .least_rows_per_support = 150,
                                    .most_trial_iterations = 1000,
                                    .visible_overlap = 1,
                                    .least_growth = 1.2,
                                    .most_projection_cost = 4e-3,
                                    .negligible_entry = 0.1};
constexpr ModesParameters many_modes{.penalty = 1.4,
                                     .relaxation = 1.6,
                                     .kept_momentum = 0.7,
                                     .coarsest_tolerance = 2e-3,
                                     .coarse_tolerance = 2e-3,
                                     .most_coarse_iterations = 100,
                                     .least_rows_per_support = 80,
                                     .most_trial_iterations = 15,
                                     .visible_overlap = 0.5,
                                     .least_growth = 1.4,
                                     .most_projection_cost = 2e-4,
                                     .negligible_entry = 0.01};

constexpr const ModesParameters& parameters_for(Index count) {
  return count < fewest_packed_modes ? few_modes : many_modes;
}

// ---- The paper's preset (Kovnatsky, Glashoff and Bronstein, 2016) ----

/// The paper's ρ has no unit, and suits its line of unit masses. With other masses it is taken times λ.
constexpr double paper_modes_penalty = 2;
/// Each X-step takes this many steps of Riemannian conjugate gradients.
constexpr int paper_modes_steps = 3;

// ---- Ranks ----

/// Fewer rows are solved in a tenth of a second, so they are not divided.
constexpr std::int64_t least_divided_rows = 20'000;
/// Divided rows start on a coarse level. The first has about a seventh of the rows, and must resolve the
/// modes.
constexpr std::int64_t least_divided_rows_per_mode = 300;
/// Ranks take whole chunks of rows. Larger chunks leave fewer undersized aggregates at their boundaries and
/// keep more levels divided, and more chunks balance the ranks better. So their size and number both grow as
/// the root of the rows, from 2,000 rows a chunk on.
inline Index chunks_for(std::int64_t rows) {
  return std::max<Index>(std::min<Index>(rows / 2000, std::llround(std::sqrt(rows) / 2)), 1);
}
/// A level with fewer rows, in all or in a chunk, is quicker to gather than to exchange halos on.
constexpr Index least_chunked_rows = 4000;
constexpr Index least_rows_per_chunk = 20;

// ---- The start and the coarse levels ----

/// The level of the start has at least this many rows. With fewer, the modes stick to the grid.
constexpr Index rows_for_a_start(Index count) { return count < 9 ? 400 : 45 * count; }
/// Cells mean little on a graph without coarse levels, so up to this many modes start from eigenvectors
/// there.
constexpr Index most_eigenvectors = 200;
/// A level resolves the modes if this share of their weight lies where it has rows to spare for their
/// wavelength.
constexpr double least_resolved_weight = 0.98;
/// The cells of a start are rounded off by this many rounds of threshold dynamics.
constexpr int rounding_rounds = 20;
/// A larger measured ratio between the energies of two successive levels is taken for noise.
constexpr double most_energy_ratio = 3;
/// A mode covers 1/k of the mass when its L1 term is about this many times the range of the k lowest
/// eigenvalues.
constexpr double l1_to_energy_range = 5;
/// A coarse level ranks starts only roughly, so one in this many goes on to the next level.
constexpr std::size_t starts_per_survivor = 4;

// ---- The search for the μ of a support ----

/// The search ends when the logarithm of the mean support is this near its target, or after so many trials.
constexpr double support_accuracy = 0.03;
constexpr int most_mu_trials = 10;
/// A trial needs only the supports, which settle long before the values do.
constexpr double mu_trial_tolerance = 3e-3;
/// A secant step changes μ by at most this factor, and its slope d log(support) / d log μ is kept within
/// these bounds, since a support that jumps or stalls gives a useless secant.
constexpr double most_mu_factor = 10;
constexpr double steepest_support_slope = -10;
constexpr double flattest_support_slope = -0.2;

// ---- The iteration ----

/// Outside the supports the multipliers creep towards their values, so they take the longest step for which
/// convex ADMM is known to converge.
constexpr double dual_step = std::numbers::phi;
/// An X-step that was halved regains its length in three iterations.
constexpr double step_recovery = 1.25;
/// 2H is about this share of λ on the modes.
constexpr double kinetic_share = 0.5;
/// A change of Λ in one step that exceeds this share of λ may be mostly the square of that step.
constexpr double most_multiplier_change = 0.1;
/// λ is estimated once in so many iterations, by so many steps of the power method.
constexpr int lambda_period = 10;
constexpr int power_iterations = 20;
/// Iterations on so few rows cost next to nothing, so the loop waits this long before it forces convergence.
constexpr Index small_problem_rows = 4000;
constexpr int small_problem_patience = 300;

/// Products on the active columns pay from this many modes on, and while at most this share is active.
constexpr Index fewest_sparse_modes = 24;
constexpr double most_sparse_share = 0.6;
/// Those products take X for Z, so no mode may be off by much. ‖X − Z‖² must be below this bound for each
/// group of so many modes, and the dual residual below the last.
constexpr double most_sparse_gap = 0.01;
constexpr double modes_per_sparse_gap = 32;
constexpr double most_sparse_dual = 0.05;

/// Wide supports oscillate under `many_modes`. A primal residual this far above its least so far shows it,
/// and the iteration then takes the penalty and the relaxation of `few_modes`.
constexpr double oscillation_rise = 1.7;
/// Supports count as wide from this many active columns on a tile. The default has four or five on a surface.
constexpr double wide_support_columns = 8;

// ---- The extrapolation ----

/// Momentum on every step is unstable, so V is extrapolated once in this many iterations.
constexpr int extrapolation_period = 4;
/// The iterates keep their direction while the cosine between their drift and their displacement exceeds
/// this.
constexpr double least_drift_cosine = 0.85;
/// A streak of fewer extrapolations is short. Short streaks in a row mean that the iterates oscillate, so
/// from the third on each is followed by a pause, which doubles until the last.
constexpr int long_streak = 4;
constexpr int short_streaks_before_pause = 3;
constexpr int most_short_streaks = 8;
/// Under a large ρ the iterates oscillate so slowly that it looks like a drift, and extrapolation would
/// sustain it. So it ends above this ρ/λ. The bound is higher once the primal residual is small.
constexpr double most_extrapolated_penalty(double primal) { return primal > 1e-4 ? 7 : 20; }

// ---- Patches and windows ----

/// Smaller patches fit the windows more closely to the modes, and so save columns. Each costs a Gram block.
constexpr double patches_per_mode = 10;
constexpr Index least_patch_rows = 16;
constexpr Index most_patch_rows = 2048;

/// Beyond this many columns per mode, gathering and scattering pairs costs more than packing saves.
constexpr double most_packed_share = 0.5;
/// With this many columns, a window reaches the centres of the mode's second neighbours on a surface at the
/// default support.
constexpr Index least_width = 16;
/// Lobes fade geometrically from one ring of neighbours to the next, so each further digit of the tolerance
/// takes this many more columns.
constexpr Index width_per_digit = 8;
/// Widths are multiples of half a register of single-precision numbers.
constexpr Index width_step = 4;
/// A window is some two and a half supports across, so each mode that overlaps on a row takes this many
/// columns.
constexpr double columns_per_overlap = 6.4;

/// The repulsion between the modes of a column falls so steeply with their distance that the nearest decides.
constexpr double repulsion_power = 6;
/// The colouring is annealed over this many sweeps, from this temperature down to zero.
constexpr int annealing_sweeps = 40;
constexpr double annealing_temperature = 1;
/// A conflict that is left after so many sweeps of local moves takes more columns.
constexpr int repair_sweeps = 30;
/// A move to another column disturbs the outskirts of two windows, so it must lower the repulsion by this
/// factor.
constexpr double gain_worth_a_move = 8;

/// Modes slide by less than a patch in so many iterations, after which the windows are updated.
constexpr int window_update_period = 10;
/// A lobe whose norm is below this many tolerances needs no room in the window.
constexpr double negligible_lobe = 1;
/// A mode may violate its optimality condition outside its window by this many tolerances.
constexpr double negligible_violation = 1;
/// A pair of modes that barely meet is corrected as if their windows covered this much, which bounds the
/// step.
constexpr double least_coverage = 0.05;

// ---- The finish ----

/// The modes are promised to be orthonormal to 1e-6, and this leaves room for their final scaling.
constexpr double orthonormality_tolerance = 8e-7;
/// ρ grows so that a step changes Λ by this share of λ, but by no more than this factor.
constexpr double finish_multiplier_change = 0.015;
constexpr double most_finish_growth = 4;
/// The last extrapolation may have left kinks, which the residuals hardly see and so many steps smooth out.
constexpr int least_finish_steps = 3;
/// ρ has long outgrown the precision of the arithmetic after so many steps.
constexpr int most_finish_steps = 300;
/// A step lowers the cost of the projection by at most this factor, which says when to estimate it again.
constexpr double fastest_cost_decay = 2.5;
/// Pairs that meet only in faint lobes feel no force through the windows. A ρ/λ above this does nothing for
/// them, so the projection is then tried at any cost.
constexpr double most_useful_penalty = 1e5;

}  // namespace madmm::tuning
