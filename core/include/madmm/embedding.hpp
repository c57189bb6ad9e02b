#pragma once

#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// A view of the distances between all pairs of points. The solve reads them in place.
struct DistanceTable {
  Index points = 0;
  /// The upper triangle row by row, as SciPy's pdist gives it: d₀₁, d₀₂, …, d₁₂, …. NaN means unknown.
  std::span<const double> distances{};
  std::span<const double> weights{};  ///< Empty, or one per distance. Zero means unknown.
  /// Among several ranks, each holds whole rows from this one on, and each row is on exactly one rank.
  Index first_row = 0;
};

/// A distance between two different points, numbered from 0.
struct Distance {
  int a = 0;
  int b = 0;
  double value = 0;
};

/// What is known of a distance that was not measured.
struct Bounds {
  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
};

/// A view of the distances between some pairs. A pair that recurs counts as that many measurements. Among
/// several ranks, each holds any part of the list.
struct DistanceList {
  Index points = 0;
  std::span<const Distance> distances{};  ///< NaN means unknown.
  std::span<const double> weights{};      ///< Empty, or one per distance. Zero means unknown.
  /// Empty, or one per distance, in place of its value. A pair then pays for how far it lies outside.
  std::span<const Bounds> bounds{};
};

/// The error of a fitted distance f against the given one, d, whose weighted sum is minimised.
enum class Loss {
  squared,   ///< |f² − d²|, as in the paper.
  plain,     ///< |f − d|.
  relative,  ///< |log f/d|.
};

/// What robust_embedding() is to find.
struct EmbeddingSettings {
  Index dimension = 2;  ///< k, from 1 to the number of points.
  Preset preset = Preset::tuned;
  std::span<const std::string> labels{};  ///< Empty, or what the messages call each point.
  Loss loss = Loss::squared;
  std::optional<double> missing{};  ///< A value that means unknown, as NaN does.
  /// Empty, or a row per point: where it is fixed, or NaN if it is free. The result is then in their frame.
  Matrix anchors{};
  Matrix start{};  ///< Empty, or a row per point.
  /// Minimises the loss as it stands, with no robust weights and no smooth finish, as the paper's preset
  /// does.
  bool loss_only = false;

  /// Throws an InputError that names the first setting out of range. The solve calls it.
  MADMM_EXPORT void validate() const;
};

/// A pair whose given distance the fit rejects.
struct RejectedPair {
  int a = 0;
  int b = 0;
  double given = 0;  ///< For bounds, this is the one that is broken.
  double fitted = 0;
};

/// How the distances of one point are fitted.
struct PointError {
  Index pairs = 0;
  Index rejected = 0;
  double median_error = 0;  ///< The median of |f − d|, over a sample of its pairs in a large problem.
};

/// The usual figures of a fit, without weights.
struct Stress {
  double all = 0;                    ///< Kruskal's stress-1: the root of Σ (f − d)² / Σ f².
  double kept = 0;                   ///< The same without the rejected pairs.
  double rms_error = 0;              ///< The root mean square of f − d over the pairs kept.
  double median_relative_error = 0;  ///< The median of |f − d| / d, on a sample of the pairs.
};

/// What robust_embedding() returns.
struct EmbeddingResult {
  /// Y: a row per point, on every rank. Without anchors it is centred and on principal axes, the longest
  /// first.
  Matrix points;
  /// The pairs of this rank whose error is far above the noise of the others, in the order of the input.
  std::vector<RejectedPair> outliers;
  /// The points with too few distances to be pinned down: at most k, where more could be known.
  std::vector<int> loose_points;
  Summary summary;                         ///< Its objective is the loss at `points`.
  std::vector<PointError> point_errors{};  ///< One per point. Empty if the run ended before they were found.
  Stress stress{};
  /// What was used beside the loop, such as "screened start", "robust weights" or "biweight finish".
  std::vector<std::string> methods{};
};

/// Throws the InputError that robust_embedding() would for these distances, and solves nothing.
MADMM_EXPORT void check_distances(const DistanceTable& table, const EmbeddingSettings& settings = {});
/// The same for a list.
MADMM_EXPORT void check_distances(const DistanceList& list, const EmbeddingSettings& settings = {});

/// Robust Euclidean embedding: minimises Σ wᵢⱼ |dᵢⱼ² − ‖yᵢ − yⱼ‖²| over the known pairs, that is
/// ‖D − dist(B)‖₁ over the positive semidefinite B = YYᵀ of rank k, or another Loss. The distances d are
/// plain, not squared. Known distances must link all the points. All ranks call it, each with its share of
/// the pairs.
MADMM_EXPORT EmbeddingResult robust_embedding(const DistanceTable& table,
                                              const EmbeddingSettings& settings = {},
                                              const Options& options = {},
                                              const Communicator& ranks = single_process());

/// The same for a list, in time and memory that follow its length.
MADMM_EXPORT EmbeddingResult robust_embedding(const DistanceList& list,
                                              const EmbeddingSettings& settings = {},
                                              const Options& options = {},
                                              const Communicator& ranks = single_process());

}  // namespace madmm
