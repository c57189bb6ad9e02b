#pragma once

/// The constants of the rules for the penalty ρ. The residuals that they speak of are relative.
namespace madmm::penalty_tuning {

// ---- Hysteresis: the factor by which a measured scale must move before ρ follows it.

/// A job only shifts its multigrid for a new ρ, but loses its momentum.
constexpr double narrow_band = 1.25;
/// The generic solver may have to factorise. The band is just under 2, so that each doubling gets through.
constexpr double wide_band = 1.9;

// ---- Residual balancing (He, Yang and Wang, 2000), with the values of Boyd et al. (2011), section 3.4.1.

constexpr double balance_ratio = 10;
/// The residuals take some iterations to answer a new ρ.
constexpr int balance_period = 10;

// ---- The detection of cycles.

/// Healthy runs of modes have plateaus of some dozens of iterations, which a window must outlast.
constexpr int cycle_window = 100;
/// Residuals that keep this share over so many iterations have stalled. Other windows ask for the same rate.
constexpr double stalled_share = 0.7;
/// A stall is a cycle if the primal residual is this share of the dual one. Under that it is a slow descent.
constexpr double cycling_primal_share = 1.0 / 2;
/// A slow descent seldom stalls for longer than so many windows, so a smaller share suffices after them.
constexpr int lasting_stall = 2;
constexpr double lasting_primal_share = 1.0 / 6;
/// From this primal residual on, an objective that oscillates is a cycle whatever the dual residual is.
constexpr double oscillating_primal = 0.002;
/// An objective oscillates if its total variation is this many times its decrease.
constexpr double oscillating_variation = 10;
/// A doubling of ρ that leaves this share of the residuals has not helped.
constexpr double unhelped_share = 0.9;
/// The bound keeps the length of a window from overflowing.
constexpr int longest_window = 1 << 20;

// ---- The method of multipliers.

/// Steps that take the dual residual far below the jump of the next update are wasted.
constexpr double share_of_jump = 0.3;
/// The errors of the inner solves must have a finite sum, or they can keep the iterates cycling. So their
/// tolerance falls by the first factor with every update, and is at most the second times what was reached.
constexpr double inner_tolerance_decay = 0.95;
constexpr double inner_tolerance_lag = 10;
/// Where the primal residual is under this share of the dual one, a larger ρ only stiffens the inner solve.
constexpr double least_primal_share = 0.05;
/// ρ multiplies the rounding of A(X) − Z into the dual residual, by about this for each unit of its factor.
constexpr double rounding_per_factor = 1e-14;
/// Rounding lowers the factor no further than this, which is where an unpreconditioned solve starts.
constexpr double least_lowered_factor = 2;

// ---- Continuation in the penalty.

/// From this primal residual on, the multipliers do the rest.
constexpr double closed_gap = 0.1;
/// A stage that leaves this share of the primal residual has decided nothing, so the next is left out.
constexpr double idle_share = 0.97;

// ---- The penalty of an embedding. Its ratios are those of the dual residual to the primal one.

/// The first ρ is this over the size of the squared distances, so that a step can cross a third of the map.
constexpr double first_rho = 3;
/// A start that fits already raises it at most so much, as the soft modes of a network must still move.
constexpr double most_first_rise = 20;
/// Errors below 1/ρ count as noise, so ρ times the noise need not exceed this.
constexpr double most_rho_noise = 1;
/// Above this ratio the points are still on their way, and ρ falls by the factor.
constexpr double travelling_ratio = 5;
constexpr double travelling_fall = 1.2;
/// Under this ratio only the multipliers move, and ρ rises gently.
constexpr double balanced_ratio = 1.3;
constexpr double balanced_rise = 1.15;
/// Under this one the points have settled, and ρ rises faster.
constexpr double settled_ratio = 0.5;
constexpr double settled_rise = 1.5;
/// Under this one the fit is exact but for its last digits. ρ then rises by the first factor, or by up to the
/// second while it stays under the given share of one over the noise.
constexpr double exact_ratio = 0.05;
constexpr double exact_rise = 3;
constexpr double most_exact_rise = 10;
constexpr double exact_rho_noise = 0.1;
/// Under the loop's window, an embedding cycles for too long before each doubling.
constexpr int embedding_cycle_window = 40;
/// Within this factor of the least ρ the noise is like the distances, and long dual steps are not safe.
constexpr double long_step_rho = 10;
/// The dual step is at most 2⁸, and that bound halves after every twelve long ones. So plain MADMM takes over
/// within a hundred of them if they do not settle.
constexpr double most_step_doublings = 8;
constexpr double long_steps_per_halving = 12;

}  // namespace madmm::penalty_tuning
