#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>

#include <madmm/matrix.hpp>

/// The constants of the engine. They were chosen on meshes, grids and crystals of 10³ to 10⁶ rows.
namespace madmm::tuning {

// Up to here a column for each mode is as quick, and eigenvectors give a better start.
constexpr Index fewest_packed_modes = 33;
// Beyond this many columns per mode, gathering and scattering pairs costs more than packing saves.
constexpr double most_packed_share = 0.5;
// On a surface at the default support, a window then reaches the centres of the mode's second neighbours.
constexpr Index least_width = 16;
// Lobes fade geometrically from one ring of neighbours to the next, so each further digit takes this many
// more.
constexpr Index width_per_digit = 8;
// Half a register of single-precision numbers.
constexpr Index width_step = 4;

// Products on the active columns pay from this many modes on, and while at most this share is active.
constexpr Index fewest_sparse_modes = 24;
constexpr double most_sparse_share = 0.6;

// Smaller patches fit the windows more closely to the modes, and so save columns. Each costs a Gram block.
constexpr double patches_per_mode = 10;
constexpr Index least_patch_rows = 16;
constexpr Index most_patch_rows = 2048;

// The repulsion between the modes of a column falls so steeply that the nearest decides.
constexpr double repulsion_power = 6;
constexpr int annealing_sweeps = 40;
constexpr double annealing_heat = 1;
// A clash that so many sweeps of local moves leave takes more columns.
constexpr int repair_sweeps = 30;
// A move disturbs the far reaches of two windows, so it must lower the repulsion by this factor.
constexpr double gain_worth_a_move = 8;

// Modes slide by less than a patch in so many iterations.
constexpr int review_period = 10;
// In units of the tolerance: the norm under which a lobe needs no room, and that under which a mode's
// violation of optimality outside its window is let be.
constexpr double faint_lobe = 1;
constexpr double bearable_excess = 1;

// A pair that barely meets is corrected as if its windows covered this much, which bounds its step.
constexpr double least_cover = 0.05;

// Rounds in which each row goes over to the mode that is strongest there, which round off the cells of a
// start.
constexpr int rounding_rounds = 20;
// The rows on the level of the start. With fewer, the modes stick to the grid.
constexpr Index rows_for_a_start(Index count) { return count < 9 ? 400 : 45 * count; }

// Ranks take whole chunks. Larger ones leave fewer stunted aggregates at their rims and keep more levels
// divided, and more of them balance the ranks better. So both grow as the root of the rows, from 2,000 rows a
// chunk on.
inline Index chunks_for(std::int64_t rows) {
  return std::max<Index>(std::min<Index>(rows / 2000, std::llround(std::sqrt(rows) / 2)), 1);
}
// A level with fewer rows, in all or in a chunk, is quicker to gather than to exchange halos on.
constexpr Index least_chunked_rows = 4000;
constexpr Index least_rows_per_chunk = 20;

// Outside the supports the multipliers creep towards their values, and take a longer step: the bound below
// which convex ADMM is known to converge.
constexpr double dual_step = std::numbers::phi;
// A larger change of Λ in one step, over λ, may be mostly the square of that step.
constexpr double most_multiplier_change = 0.1;
// An X-step that was halved regains its length in three iterations.
constexpr double step_recovery = 1.25;

/// How the iteration is driven. A few modes settle within dozens of iterations, and the worst of them sets
/// the pace. Many relax slowly like a glass, in which some mode is always on the move and λ is that of an
/// outlier.
struct Pace {
  double penalty;  // ρ/λ.
  // Over-relaxation within the supports, which lets the modes slide faster but damps ripples less.
  double relaxation;
  double kept_momentum;  // The share of a long streak of leaps that outlives a turn of the drift.

  // On the coarse levels. Among few modes, one that slides slowly can pass for converged on one level and
  // fail on the next, where it is dearer. So the cheapest level aims lower.
  double coarsest_tolerance;
  double coarse_tolerance;
  int most_coarse_iterations;

  // In the search for μ.
  double least_rows_per_support;
  int most_trial_iterations;
  // What a trial shows of the support by which the modes overlap. The lobes that make up the rest come later.
  double crowded_support;

  // In the finish: the least factor by which ρ grows in a step, where a quicker rise widens the supports.
  double least_growth;
  // In units of the tolerance: the strain per mode that the projection may take on, which raises the
  // objective by some 30 times as much and leaves ripples, and the entries that it drops, against the
  // constant function.
  double bearable_strain;
  double negligible_entry;
};

constexpr Pace few_modes{.penalty = 2,
                         .relaxation = 1,
                         .kept_momentum = 0,
                         .coarsest_tolerance = 5e-4,
                         .coarse_tolerance = 1e-3,
                         .most_coarse_iterations = 1000,
                         .least_rows_per_support = 150,
                         .most_trial_iterations = 1000,
                         .crowded_support = 1,
                         .least_growth = 1.2,
                         .bearable_strain = 4e-3,
                         .negligible_entry = 0.1};
constexpr Pace many_modes{.penalty = 1.4,
                          .relaxation = 1.6,
                          .kept_momentum = 0.7,
                          .coarsest_tolerance = 2e-3,
                          .coarse_tolerance = 2e-3,
                          .most_coarse_iterations = 100,
                          .least_rows_per_support = 80,
                          .most_trial_iterations = 15,
                          .crowded_support = 0.5,
                          .least_growth = 1.4,
                          .bearable_strain = 2e-4,
                          .negligible_entry = 0.01};

// Wide supports spiral under the pace of many modes. A primal residual this far above its least so far shows
// it, and the iteration then takes the penalty and the relaxation of a few.
constexpr double spiral_rise = 1.7;
// Supports count as wide from this many active columns on a tile. The default has four or five on a surface.
constexpr double crowded_columns = 8;

constexpr const Pace& pace_for(Index count) { return count < fewest_packed_modes ? few_modes : many_modes; }

}  // namespace madmm::tuning
