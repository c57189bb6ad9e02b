#pragma once

#include <array>
#include <cstddef>

#include <madmm/matrix.hpp>
#include <madmm/options.hpp>

// The constants that steer the matching of shapes. Lengths and eigenvalues are those of a surface of unit
// area. docs/performance.md says on which collections they were tried.

namespace madmm::tuning {

// ---- The presets ----

struct MatchPreset {
  /// The rotations start from the synchronised fits of the links, or else from the identity.
  bool synchronises;
  /// Maps are searched for where the landmarks are too few to settle them.
  bool searches;
  /// Shapes, spectra and data are all scaled to order 1, so one ρ suits every collection.
  double penalty;
  /// The matches of a search are all a little off, and none far. On those, 2 takes under half the iterations
  /// of 5.
  double penalty_after_search;
  bool adapts_penalty;
  /// An X-step takes this many steps of Riemannian conjugate gradients. With none, it minimises a majorant.
  int descent_steps;
};

constexpr MatchPreset tuned_match{.synchronises = true,
                                  .searches = true,
                                  .penalty = 5,
                                  .penalty_after_search = 2,
                                  .adapts_penalty = true,
                                  .descent_steps = 0};
/// These are the choices of Kovnatsky, Glashoff and Bronstein (2016).
constexpr MatchPreset paper_match{.synchronises = false,
                                  .searches = false,
                                  .penalty = 1,
                                  .penalty_after_search = 1,
                                  .adapts_penalty = false,
                                  .descent_steps = 4};

constexpr const MatchPreset& match_preset(Preset preset) {
  return preset == Preset::paper ? paper_match : tuned_match;
}

// ---- The data ----

/// Descriptors join the landmarks if a shape has fewer than this many for each coupled eigenfunction.
constexpr Index landmarks_per_eigenfunction = 3;
/// A link with this many landmarks, which is more than a person would click, needs no search.
constexpr std::size_t decisive_landmarks = 12;
/// Descriptors are made of this many eigenfunctions, which is as many as refinement takes by default.
constexpr Index descriptor_basis_size = 100;
/// Each kind of signature is taken at this many energies.
constexpr Index signature_scales = 24;
/// A wave signature's band has this width in the logarithm of the energy, so that neighbouring bands overlap.
constexpr double wave_band_width = 0.25;
/// Relief is measured against the shape after heat has smoothed it for each of these times.
constexpr std::array relief_times{0.001, 0.004};
/// On a shape without relief, such as a sphere, noise must not be scaled up in its place.
constexpr double least_relief_deviation = 0.002;
/// A link joins mirror images if its landmarks and its antisymmetric descriptors correlate below minus this.
/// They are compared on a band of this half width, as a functional map is nearly diagonal.
constexpr double mirror_correlation = 0.1;
constexpr Index mirror_band = 2;

// ---- The start ----

/// The fit of a link mixes only eigenfunctions whose √(λ/λₖ) differ by about this much.
constexpr double frequency_width = 0.08;
/// The fits are averaged over so many sweeps, and made orthogonal again once in so many.
constexpr int averaging_sweeps = 30;
constexpr int sweeps_per_projection = 10;

// ---- The joint coordinates ----

/// These weigh the spatial coordinates against the spectral ones, whose norm is about 1.
constexpr double relief_weight = 0.2;
constexpr double position_weight = 2;
constexpr double normal_weight = 0.4;
/// Eigenfunctions have nearly their full weight up to this eigenvalue, which is about the fifth.
constexpr double full_weight_eigenvalue = 50;

// ---- The candidates of the search ----

/// A round of upsampling matches so many samples, with so many eigenfunctions.
struct Resolution {
  Index size;
  Index samples;
};

/// Candidates end with this many eigenfunctions and samples.
constexpr Index candidate_size = 40;
constexpr Index candidate_samples = 600;
// clang-format off
constexpr std::array<Resolution, 14> resolutions{{
    {7, 128}, {8, 128}, {9, 128}, {10, 128},
    {12, 256}, {14, 256}, {16, 256}, {18, 256}, {20, 256},
    {23, 400}, {26, 400}, {30, 400}, {35, candidate_samples}, {candidate_size, candidate_samples}}};
// clang-format on
/// A map that may be twisted starts at the first of these resolutions, and one that may be nearly right at
/// the second. All starts come as far as the third, and only the best go on.
constexpr std::size_t loose_level = 3;
constexpr std::size_t close_level = 6;
constexpr std::size_t pruning_level = 8;

/// Every pattern of signs of this many eigenfunctions after the constant is a start.
constexpr int signed_functions = 5;
/// This many pairings of tips are starts, which is the number of ways to pair four limbs.
constexpr Index tip_starts = 24;
/// A head and four limbs are paired. The reference offers more tips, as those of two shapes come in other
/// orders.
constexpr Index paired_tips = 5;
constexpr Index known_tips = 7;
/// This many rigid fits of each orientation are starts.
constexpr Index rigid_starts = 3;
/// In a rigid fit these weigh normals and relief against positions. They keep the two sides of a thin part
/// apart, and a cusp off a pit.
constexpr double rigid_normal_weight = 0.1;
constexpr double rigid_relief_weight = 0.03;
/// Closest points are iterated so many times on few samples from all alignments, and again on more from the
/// best.
constexpr int rigid_rounds = 8;
constexpr Index rough_rigid_samples = 96;
constexpr Index fine_rigid_samples = 256;
/// Rotations that differ by less than this in the Frobenius norm, or 20°, are the same fit.
constexpr double least_rigid_difference = 0.5;

/// So many candidates of each orientation are kept. Mirror images are the rarer.
constexpr Index kept_same = 6;
constexpr Index kept_mirrored = 3;
/// Candidates that are closer than this in joint coordinates are the same map.
constexpr double least_candidate_distance = 0.15;

// ---- The choice among the candidates ----

/// Features are compared at this many samples, and only with so many of the linked shapes, the most similar.
constexpr Index compared_samples = 256;
constexpr Index similar_shapes = 3;
/// Once all shapes have chosen in turn, they choose again together this many times.
constexpr int free_rounds = 3;
/// A candidate misses a landmark at this gap. It is wider than refinement allows, as candidates are coarser.
constexpr double missed_gap = 0.6;
/// Two candidates that swap a pair of limbs are about this far apart.
constexpr double other_map_distance = 0.35;
/// A symmetric shape is mirrored only if that meets this much more of its landmarks.
constexpr double mirror_advantage = 0.25;
/// These are added to gaps and disagreements, so that exact copies compare by the other terms.
constexpr double score_floor = 1e-3;
constexpr double rigid_floor = 1e-4;
/// A collection is chiral if one orientation fits this many times better. People and animals give up to 1.2,
/// and teeth from 1.5.
constexpr double chiral_preference = 1.35;
/// A symmetric shape has a gap under this to its own mirror image, most of it from the sampling.
constexpr double symmetric_gap = 0.067;
/// The solve gets this many of the chosen matches for each eigenfunction. More only slow it.
constexpr Index matches_per_eigenfunction = 2;

// ---- The refinement ----

/// A round enlarges the basis by this factor.
constexpr double basis_growth = 1.1;
/// Refinement up to `size` eigenfunctions works on this many samples of each shape.
constexpr Index refinement_samples(Index size) { return 20 * (size > 50 ? size : 50); }
/// All landmarks of a shape together have this weight against all its matched samples.
constexpr double landmark_weight = 0.5;
/// A landmark with a larger relative gap is left out of a round.
constexpr double trusted_gap = 0.4;
/// Landmarks couple the fits of linked shapes, which so many Jacobi sweeps settle.
constexpr int landmark_sweeps = 3;
/// A shape is a mirror image if this share of so many samples is reversed. It is over a half, since a mirror
/// image is rarer than a poor start.
constexpr double mirrored_share = 0.6;
constexpr Index orientation_samples = 600;

// ---- The diagnosis ----

/// The residual of a link is measured at this many samples of either shape.
constexpr Index probe_count = 200;
/// A landmark is rejected at this share of the diameter. It is midway between the error of a good map and the
/// tenth at which a landmark is plainly wrong.
constexpr double rejection_distance = 0.06;
/// A shape is suspect if its residual is this many times that of the median shape, and above the floor.
constexpr double suspect_ratio = 1.6;
constexpr double suspect_floor = 0.15;
/// It is suspect in any case above this residual, or with this share of its area reversed.
constexpr double unrelated_residual = 0.3;
constexpr double most_reversed = 0.2;
/// Maps with fewer eigenfunctions cannot follow thin limbs, and good ones reach 0.3. So the last two bounds
/// are then raised by the slack.
constexpr Index least_fine_size = 50;
constexpr double coarse_slack = 0.15;
/// A shape is suspect if another map scored less than this many times worse than the chosen one.
constexpr double least_margin = 1.1;
/// Open edges count as a defect from this length on, which is about the girth of a person's wrist.
constexpr double long_boundary = 0.1;
/// With fewer accepted landmarks and no search, some limb is likely to have none.
constexpr Index fewest_landmarks = 6;

}  // namespace madmm::tuning
