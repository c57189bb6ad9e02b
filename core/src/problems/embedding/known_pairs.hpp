#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <madmm/embedding.hpp>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/run_context.hpp"
#include "checkpoint/fingerprint.hpp"
#include "kernels/triangle.hpp"
#include "problems/embedding/anchors.hpp"
#include "problems/embedding/tuning.hpp"

namespace madmm::embedding {

constexpr double largest_value = 1e100;  // Up to this value, Σ w d² is finite.

/// A known pair. The value of one with bounds is a guess within them, for starts and scales.
struct Pair : Distance {
  double lower = value;
  double upper = value;

  static Pair within(int a, int b, Bounds bounds);

  /// Returns the given distance, or what the bounds allow that is nearest to the fitted one.
  double nearest(double fitted) const { return std::min(std::max(fitted, lower), upper); }
  /// Only a pair with an upper bound holds its points together.
  bool is_bounded_above() const { return upper <= largest_value; }
};

/// Returns the lists of all ranks one after another, on every rank.
template <class Plain>
std::vector<Plain> gathered_on_all(std::vector<Plain> own, const Communicator& ranks) {
  if (ranks.size() == 1) return own;
  const std::vector<double> counts = from_each_rank(ranks, own.size());
  std::vector<Plain> all;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    const std::size_t first = all.size();
    fail_together(ranks, [&] { all.resize(first + static_cast<std::size_t>(counts[rank])); });
    if (rank == ranks.rank()) std::copy(own.begin(), own.end(), all.begin() + first);
    ranks.broadcast(std::as_writable_bytes(std::span(all).subspan(first)), rank);
  }
  return all;
}

/// This rank's share of the pairs, from a table or a list, and the ranks that hold the rest.
class KnownPairs {
 public:
  /// All ranks construct their shares together. That refuses sizes that disagree, and shares that do not make
  /// up one table.
  KnownPairs(const DistanceTable& table, const EmbeddingSettings& settings, const RunContext& run);
  KnownPairs(const DistanceList& list, const EmbeddingSettings& settings, const RunContext& run);

  Index points() const { return points_; }
  const Communicator& ranks() const { return ranks_; }
  const RunContext& run() const { return run_; }

  /// Returns null for a list.
  const DistanceTable* table() const { return table_; }
  Rows table_rows() const { return rows_; }
  bool weighted() const { return !weights_.empty(); }
  /// Returns whether any rank has bounds.
  bool bounded() const { return bounded_; }
  /// Returns the value that means unknown, which is NaN if the caller named none.
  double missing() const { return missing_; }

  /// Returns the points that are fixed, in rising order.
  std::span<const int> anchored() const { return anchored_; }
  bool is_anchored(Index point) const { return !is_anchored_.empty() && is_anchored_[point]; }

  /// Returns the distance of the points a < b of a table. It is NaN if it is unknown, and 0 on other ranks.
  double table_value(Index a, Index b) const;
  /// Returns this rank's pairs between some rising points, which take the numbers that they have in
  /// `numbers`. That is −1 for the others. Pairs with no upper bound are left out.
  std::vector<Pair> among(std::span<const int> some, std::span<const int> numbers) const;

  /// Returns what a message calls a point.
  std::string name(Index point) const;

  /// Returns the first few of these points, as a message lists them.
  std::string names(std::span<const int> some) const;

  void describe(Fingerprint& input) const;

  /// Calls visit(pair, weight) for each known pair, in the order of the input. It asks the run, and so
  /// belongs inside fail_together().
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index part = 0; part < parts; ++part) for_each_in(part, visit);
  }

  /// Visits the known pairs in one of `parts` runs, which threads can share.
  static constexpr Index parts = 64;
  template <class Visit>
  void for_each_in(Index part, const Visit& visit) const {
    run_.check(1.0 * part / parts);
    const double* const weights = weighted() ? weights_.data() : nullptr;
    const auto offer = [&, missing = missing_](const Pair& pair, Index entry) {
      const double weight = weights != nullptr ? weights[entry] : 1;
      if (!std::isnan(pair.value) && pair.value != missing && weight != 0) visit(pair, weight);
    };
    if (table_ == nullptr) {
      const Index end = std::ssize(list_) * (part + 1) / parts;
      for (Index entry = std::ssize(list_) * part / parts; entry < end; ++entry) {
        offer(bounds_.empty() ? Pair{list_[entry]}
                              : Pair::within(list_[entry].a, list_[entry].b, bounds_[entry]),
              entry);
      }
      return;
    }
    const Triangle triangle{points_};
    const Rows rows = triangle.share(rows_, part, parts);
    const double* const values = table_->distances.data();
    Index entry = triangle.pairs({rows_.begin, rows.begin});
    for (int a = rows.begin; a < rows.end; ++a) {
      for (int b = a + 1; b < triangle.points; ++b, ++entry) offer({{a, b, values[entry]}}, entry);
    }
  }

 private:
  void take(const EmbeddingSettings& settings, std::size_t distances);

  Index points_;
  const DistanceTable* table_ = nullptr;
  Rows rows_{0, 0};
  std::span<const Distance> list_;
  std::span<const double> weights_;
  std::span<const Bounds> bounds_;
  bool bounded_ = false;
  double missing_ = NAN;
  std::vector<int> anchored_;
  std::vector<bool> is_anchored_;
  std::span<const std::string> labels_;
  const RunContext& run_;
  const Communicator& ranks_;
};

/// What is known of the pairs of all ranks together.
struct PairStatistics {
  double pairs = 0;
  double mean_weight = 0;
  double largest_weight = 0;
  double root_mean_square = 0;  // It is taken over the distances.
  bool weighted = false;        // This is true if the weights differ.
  Vector partners;              // This has the number of distances of each point.
  Vector weights;               // This has the sum of the weights of each point.
};

/// Refuses distances and weights out of range, and groups of points with no distance between them.
PairStatistics checked_statistics(const KnownPairs& pairs);

/// Returns the free points with at most `dimension` distances, where more could be known.
std::vector<int> loose_points(const KnownPairs& pairs, const PairStatistics& statistics, Index dimension);

/// Returns the number of coordinates that the pairs decide.
double degrees_of_freedom(const KnownPairs& pairs, Index dimension);

/// A few thousand pairs that stand for all in medians. Every rank has the same ones, ordered by distance, and
/// they do not depend on how the pairs are shared.
class PairSample {
 public:
  PairSample(const KnownPairs& pairs, const PairStatistics& statistics, Index dimension, std::uint64_t seed);

  std::span<const Pair> pairs() const { return pairs_; }

  /// Returns the median of the distances that are not zero, or 1 if there are none.
  double typical_distance() const { return positive_quantile(0.5); }
  /// Returns the distance that a tenth of the positive ones do not exceed.
  double short_distance() const { return positive_quantile(0.1); }
  /// Returns whether the points lie in clusters that are so far apart that no one scale suits all pairs.
  bool has_wide_range() const { return tuning::wide_range * short_distance() < positive_quantile(0.7); }

  /// Returns the share of the errors that a fit has the freedom to make zero.
  double exact_share() const { return exact_share_; }

  /// Returns the sample without the pairs of the points that have a 0 in `included`.
  PairSample among(std::span<const double> included) const;

  /// Returns the median of a fit's errors, but for those that it has the freedom to make zero. It reorders
  /// them.
  double typical_error(std::span<double> errors) const;

 private:
  double positive_quantile(double share) const;

  std::vector<Pair> pairs_;
  double exact_share_;
};

/// Returns a random number for each point. The sum of two, modulo 2³², is a hash of their pair.
std::vector<std::uint32_t> point_hashes(Index points, std::uint64_t seed);

inline double fitted_square(const Matrix& y, Distance pair) {
  const double* a = y.data() + pair.a * y.cols();
  const double* b = y.data() + pair.b * y.cols();
  double square = 0;
  for (Index axis = 0; axis < y.cols(); ++axis) square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return square;
}

}  // namespace madmm::embedding
