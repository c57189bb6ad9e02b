#pragma once

#include <array>
#include <cstddef>

#include <madmm/matrix.hpp>
#include <madmm/options.hpp>

// The constants that steer robust embedding. They were chosen on tables, sensor networks and proteins of 10²
// to 10⁵ points. Unless a comment says otherwise, a distance is in units of the median of the given ones.

namespace madmm::embedding::tuning {

// ---- The presets ----

struct Parameters {
  /// If positive, ρ is fixed at this value, and the unit is the root mean square of the distances.
  double fixed_penalty;
  /// Wild distances are shortened for the start and downweighted, and a smooth finish follows the loop.
  bool is_robust;
  /// Further starts are tried, and points are moved out of mirror images.
  bool searches;
  /// A slow run is refined by Newton or quasi-Newton steps, and a small one ends with a rise of ρ.
  bool refines;

  /// Classical scaling finds its eigenvectors to this tolerance.
  double scaling_tolerance;
  /// A list takes enough landmarks for so many shortest paths, beside the few that it needs.
  Index path_lengths;
  /// A network of neighbours is mapped in patches.
  bool joins_patches;

  /// The X-step is preconditioned by a block for each point, and a list has a penalty for each local scale.
  bool preconditions;
  int most_cg_steps;
  /// The squared residual must fall by these factors, within `early_cg_steps` or after them. Where it falls
  /// slowly the network bends easily, and a rough step would leave that out.
  double early_cg_reduction;
  double late_cg_reduction;
};

constexpr int early_cg_steps = 4;

inline constexpr Parameters tuned{.fixed_penalty = 0,
                                  .is_robust = true,
                                  .searches = true,
                                  .refines = true,
                                  .scaling_tolerance = 1e-3,
                                  .path_lengths = 0,
                                  .joins_patches = true,
                                  .preconditions = true,
                                  .most_cg_steps = 600,
                                  .early_cg_reduction = 0.2 * 0.2,
                                  .late_cg_reduction = 0.08 * 0.08};

inline constexpr Parameters paper{.fixed_penalty = 10,
                                  .is_robust = false,
                                  .searches = false,
                                  .refines = false,
                                  .scaling_tolerance = 1e-8,
                                  .path_lengths = 4'000'000,
                                  .joins_patches = false,
                                  .preconditions = false,
                                  .most_cg_steps = 2,
                                  .early_cg_reduction = 1e-20,
                                  .late_cg_reduction = 1e-20};

constexpr const Parameters& parameters_of(Preset preset) { return preset == Preset::paper ? paper : tuned; }

// ---- The input ----

/// So many pairs give a median to about 2%, and cost little beside an iteration.
constexpr double sample_size = 4096;
/// Clusters that lie this many times their size apart have no scale in common.
constexpr double wide_range = 100;
/// A list of more pairs is not gathered on one rank, as the copy would raise its peak of memory.
constexpr double most_gathered_pairs = 2e6;
/// A value that fewer pairs have may repeat by chance, and is not taken for a code for unknown.
constexpr Index fewest_code_repeats = 6;
/// Anchors lie in a plane if their variance across it is under this share of that along it.
constexpr double flat_anchors = 1e-12;

// ---- Tables ----

/// The closed form of the Hessian counts every pair in full. It is too poor a model where under this share of
/// the pairs is known, or where the largest weight is over so many times the mean.
constexpr double least_known_share = 0.75;
constexpr double widest_weight_ratio = 8;
/// That model would hold back a point that knows under this share of the others, so it is set aside.
constexpr double least_partner_share = 0.5;
/// A point is set aside too if its median distance is over this. Each of its pairs is as stiff as 36 others.
constexpr double remote_radius = 6;
/// At most one point in so many is set aside, and only in a table of some size, so that the rest fix the map.
constexpr Index points_per_set_aside = 8;
constexpr Index fewest_points_to_set_aside = 32;
/// A point's median distance is taken over so many others, of which a few may be wild.
constexpr Index pivots = 31;
/// The free multipliers are counted among so many, as they can be under a hundredth of all.
constexpr Index free_pair_sample = 8192;
/// The first writing of so many multipliers takes about a tenth of a second, and then the run is asked.
constexpr double pairs_between_checks = 2e7;

// ---- Lists ----

/// A pair of this many times the geometric mean of the weights is fitted exactly already.
constexpr double heaviest_weight = 200;
/// In a local scale, a distance counts as within this factor of a typical one, so that wild ones count
/// little.
constexpr double widest_length_range = 1e6;
/// Under the plain and relative losses, a short pair is up to this many times as stiff as its neighbours.
constexpr double shortest_pair_stiffening = 16;
/// Beyond this distance the weight of a pair falls with its square, so that a code for unknown cannot pull.
constexpr double long_distance = 10;
/// A pair that the search found too short keeps this share of its weight, so that it can come back.
constexpr double least_weight_factor = 1e-5;
/// A pair that is too long pushes no harder for its error, and so keeps much more.
constexpr double long_pair_weight_factor = 0.2;
/// The search is no more exact than this relative error in every corner of a map.
constexpr double least_search_noise = 0.01;
/// So many rounds of reweighting, each with a quarter of the smoothing, come close to the L1 fit of a point.
constexpr int relocation_rounds = 8;
/// The loop relocates a point only if some pairs gain this many times what the others lose.
constexpr double least_relocation_gain = 2;
/// Relocation costs several iterations, so it is tried after this many, and then after each doubling.
constexpr unsigned first_relocation = 16;

// ---- The start from shortest paths ----

/// Where the median path is this many typical distances long, only neighbours are known.
constexpr double least_network_hops = 4;
/// Such a network is cut into so many patches, each of which is small enough not to bend around a hole.
constexpr Index network_landmarks = 128;
/// The screen for short cuts ends with a pair after so many triangles or partners, which bounds its cost.
constexpr int enough_triangles = 12;
constexpr Index enough_screened_partners = 100;
/// A triangle is broken if a side is this many times the sum of the others, which allows for their noise.
constexpr double triangle_slack = 1.2;
/// Where the median pair has fewer triangles, a true pair often has none, and common partners say nothing.
constexpr int fewest_usual_triangles = 3;
/// A pair passes a screen if its ends have this share of the usual number of common partners. Two false pairs
/// of one point can make a triangle, which passes a lenient screen, and a strict one may cut a sparse network
/// too thin. So they take turns.
inline constexpr std::array screens{0.3, 0.55, 0.3, 0.8};

// ---- The start by building up ----

/// A point fits if its errors are under this. The rounding of exact data grows to it along a chain.
constexpr double build_up_error = 3e-3;
/// Misfits under this differ only by rounding.
constexpr double build_up_rounding = 1e-16;
/// A branch whose misfit is this many times the best has taken a wrong mirror image.
constexpr double hopeless_misfit = 1e6;
/// This beam holds five open choices of mirror images. It is tripled where that is too few.
constexpr std::size_t first_beam_width = 32;
/// Noise seldom lets so many pairs fit that no point needed, so the data is then taken to be exact.
constexpr Index convincing_spare_pairs = 30;
/// These limits hold the beams to a few seconds and 160 MB.
constexpr double most_placings = 5e5;
constexpr double most_beam_values = 2e7;
constexpr int most_beams = 8;
/// A wrong mirror image depends on the order of the points, so a few orders are tried.
constexpr int most_build_ups = 4;
/// A built-up map whose errors are all under this is the answer.
constexpr double rounding_error = 1e-6;

// ---- The search ----

/// So many entries take about half a second. The search ends after one to four such budgets, the more the
/// more doubtful its map is. Unlike a time, a count of work is repeatable.
constexpr double search_budget = 5e7;
constexpr int most_search_attempts = 12;
/// A fit of the search needs only to find its basin, so it ends at this relative gain or after these steps.
constexpr double least_search_gain = 3e-3;
constexpr int most_search_steps = 400;
/// A fit also ends at errors of this size, as the loop asks for no more digits.
constexpr double negligible_error = 1e-11;
/// Weights over this many times their median would tie the nearest points so stiffly that no fit moves them.
constexpr double heaviest_search_weight = 30;
/// A pair that looks like a short cut has this weight. It still holds a point that has no better pairs.
constexpr double short_cut_weight = 0.1;
/// The first fit of a start assumes this noise: a share of a short distance, and a share of its own.
constexpr double rough_noise = 0.1;
constexpr double rough_noise_share = 0.05;
/// A start is perturbed by this share of a short distance, to part the points that have equal paths.
constexpr double start_jitter = 1e-3;
/// The loss narrows to the noise for up to so many rounds, while each leaves under this share of it.
constexpr int most_annealing_rounds = 10;
constexpr double annealing_progress = 0.7;
/// The loss narrows no further than this relative noise. From there the loop is quicker to the last digits.
constexpr double narrowest_noise = 2e-3;
/// An error is large beyond so many standard deviations, as 0.3% of normal errors are.
constexpr double large_error = 3;
/// Two maps count as the same if their costs differ by under this share.
constexpr double same_cost = 0.003;
/// Two fits of one map differ by up to this share, through their loose ends. A fold costs more.
constexpr double near_cost = 0.04;
/// A map with under this relative noise, and under this share of large errors, cannot be bettered.
constexpr double low_noise = 0.03;
constexpr double chance_share = 0.01;
/// A point may lie in a fold if its share of large errors is this much over twice the usual one.
constexpr double fold_share = 0.3;
/// The extra coordinates of a lift have this size, so that a mirrored part can turn over.
constexpr double lift = 0.5;
/// Under more relative noise than this, trilateration strays.
constexpr double most_regrown_noise = 0.06;
/// A smaller gain in the misfit of one point is within the noise.
constexpr double least_misfit_gain = 2;
/// So many partners suffice to compare the places of a point.
constexpr Index most_relocation_partners = 60;
/// A point is relocated if its share of large errors is this much over 1.5 times the median, or over the
/// second share in any case.
constexpr double relocation_share = 0.2;
constexpr double highest_relocation_share = 0.6;
/// A point tries so many subsets of its partners, so that some subset is free of wrong pairs. An ambiguous
/// point needs the most, as its spheres leave it a whole surface to choose from.
constexpr int regrowth_draws = 16;
constexpr int ambiguous_draws = 48;
constexpr int relocation_draws = 8;
/// Neighbours on the rim may be mirrored together, and one that turns back shows up the next.
constexpr int most_rim_rounds = 3;
/// Two maps can exchange parts if the median gap between them is under this distance.
constexpr double widest_graft_gap = 0.25;
/// They differ at a point whose gap is over this many times the median.
constexpr double graft_gaps = 4;

// ---- The loop ----

/// Exact data counts as having this much noise, relative to its squared distances, which gives ten digits.
/// The second value holds where ρ cannot rise fast enough for those.
constexpr double fine_noise = 1e-7;
constexpr double coarse_noise = 1e-4;
/// What so many steps leave of the errors of an exact start lies in soft modes, which would take minutes.
constexpr unsigned polishing_steps = 8;
/// The tolerance times the noise must stay above this, or rounding would keep the loop from converging.
constexpr double least_residual = 1e-13;
/// An X-step asks the run only after this much work, a tenth of a second. A shorter one is better finished.
constexpr double work_between_checks = 5e7;
/// A small problem has false minima, and can afford further starts within this work of PairTerms, which is
/// about a tenth of a second.
constexpr double trial_budget = 5e7;
constexpr int most_trials = 16;
constexpr int trial_iterations = 2000;
/// A smaller gain for each pair is the same minimum again, and rounding must not choose between its copies.
constexpr double least_trial_gain = 1e-7;
/// A small problem ends with ρ raised by this factor, which calms the last swings about its minimum. That
/// gets its own work, and is left out if it would have to be done in too few steps.
constexpr double final_penalty_rise = 1e3;
constexpr double final_rise_budget = 2e7;
constexpr int fewest_rise_steps = 100;
constexpr int most_rise_steps = 1000;

// ---- Refinements within the loop ----

/// Most runs end before these iterations. A slower one is refined there, and after each doubling.
constexpr unsigned first_active_set_step = 512;
constexpr unsigned first_quasi_newton_step = 256;
/// A dense Newton step is affordable up to so many coordinates.
constexpr Index most_dense_unknowns = 1600;
/// The smoothing falls by this factor at a time, which a few Newton steps can follow.
constexpr double active_set_narrowing = 5;
/// These limits end a Newton iteration that makes no progress.
constexpr int most_newton_steps = 150;
constexpr int most_newton_halvings = 30;
/// The kinks are at first smoothed over at most this share of the noise, so that the minimum stays near.
constexpr double widest_smoothing = 1.0 / 50;
/// The smoothing falls by this factor from stage to stage, for up to so many stages.
constexpr double smoothing_narrowing = 10;
constexpr int most_smoothing_stages = 10;
/// L-BFGS aims at this share of the tolerance, so that the loop's residuals then pass.
constexpr double refinement_margin = 0.7;
/// A loss with narrow kinks is ill-conditioned, so L-BFGS keeps many secant pairs for it.
constexpr std::size_t refinement_memory = 20;

// ---- Smooth fits ----

/// More secant pairs would cost more than the passes over a sparse list that they save.
constexpr std::size_t smooth_fit_memory = 8;
/// A step that has been quartered so often without a gain has reached the rounding errors.
constexpr int most_step_cuts = 8;
/// Both ends of a pair move, so a whole block-Jacobi step of each would overshoot.
constexpr double jacobi_damping = 0.7;
/// The loop itself leaves this relative noise, so data with less is exact and needs no finish.
constexpr double exact_noise = 1e-7;
/// It takes so many pairs to show whether the noise is normal.
constexpr double fewest_finished_pairs = 1000;
/// With a larger share of errors in the tail, the L1 norm suits better. Normal noise has 0.003.
constexpr double heaviest_tail = 0.02;
/// Each degree of freedom holds about 1/pairs of the cost. The finish of a table ends at a gain of this share
/// of them all. A list has soft ones, which count for most, so it goes on to a share of a single one.
constexpr double table_finish_gain = 0.05;
constexpr double list_finish_gain = 0.1;
constexpr int most_finish_steps = 1000;
/// Another round of the finish is worthwhile, up to a limit, while the last left under this share of the
/// noise.
constexpr double finish_progress = 0.8;
constexpr int most_finish_rounds = 20;
/// A round narrows the loss by at most this factor, so that the points that lag behind keep their pairs.
constexpr double most_finish_narrowing = 5;

// ---- Outliers and warnings ----

/// An outlier's error is this many times the median one. That of normal noise is 0.67σ, so this is 4.7σ or
/// more.
constexpr double outlier_multiple = 7;
/// Errors under this share of the distance, or under the second share of a typical square, are rounding or
/// the solver's own.
constexpr double least_outlier_share = 1e-3;
constexpr double least_outlier_square = 1e-9;
/// A point's median error is taken over at least so many of its pairs, and over all while the total stays
/// within the second number, which takes some milliseconds.
constexpr double least_errors_per_point = 64.0;
constexpr double sampled_errors = 3e5;
/// A value stands out if it is this many times as frequent as its neighbours.
constexpr Index code_prominence = 4;
/// The map bears out a repeated value if it fits it to this relative error, as that of a grid does.
constexpr double confirming_error = 1e-3;
/// A pair has collapsed if it is fitted at under the first share of a short distance and given at over the
/// second. Fewer such pairs than the third number may be plain outliers.
constexpr double collapsed_distance = 0.03;
constexpr double distinct_distance = 0.3;
constexpr Index fewest_collapsed_pairs = 5;
/// At most this share of the maps whose errors strike at random gets a warning that they gather.
constexpr double false_alarm_rate = 1e-3;
/// The share of faulty pairs must also be this much over the usual one, at a point or around it, since real
/// errors are never quite independent.
constexpr double point_excess = 0.25;
constexpr double seam_excess = 0.05;
/// Sparse networks with 15% of their pairs wrong come out right, and some with 30% fold unseen.
constexpr double most_rejected_share = 0.25;
/// A wrong place can fit up to this many times k pairs by chance, since neighbours lie close together.
constexpr Index most_chance_fits = 3;
/// A median relative error over the first value is a poor fit, and one under the second needs no more
/// dimensions.
constexpr double poor_error = 0.15;
constexpr double negligible_relative_error = 1e-4;
/// In between, so many pairs are fitted in one more dimension. Mere noise does not fall by this factor there.
constexpr double dimension_trial_pairs = 4000;
constexpr double clear_dimension_gain = 2;

}  // namespace madmm::embedding::tuning
