#pragma once

#include <cmath>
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

namespace madmm::embedding {

constexpr double largest_value = 1e100;  // So that Σ w d² is finite.

/// A known pair. The value of one with bounds is a guess within them, for starts and scales.
struct Pair : Distance {
  double lower = value;
  double upper = value;

  static Pair within(int a, int b, Bounds bounds);

  /// The given distance, or what the bounds allow that is nearest to the fitted one.
  double nearest(double fitted) const { return std::min(std::max(fitted, lower), upper); }
  /// Only such a pair holds its points together.
  bool is_bounded_above() const { return upper <= largest_value; }
};

/// The lists of all ranks one after another, on every rank.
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
  /// All ranks call these. They refuse sizes that disagree, and shares that do not make up one table.
  KnownPairs(const DistanceTable& table, const EmbeddingSettings& settings, const RunContext& run);
  KnownPairs(const DistanceList& list, const EmbeddingSettings& settings, const RunContext& run);

  Index points() const { return points_; }
  const Communicator& ranks() const { return ranks_; }
  const RunContext& run() const { return run_; }

  /// Null for a list.
  const DistanceTable* table() const { return table_; }
  Rows table_rows() const { return rows_; }
  bool weighted() const { return !weights_.empty(); }
  /// Whether any rank has bounds.
  bool bounded() const { return bounded_; }
  /// NaN if no other value means unknown.
  double missing() const { return missing_; }

  /// The points that are fixed, in rising order.
  std::span<const int> anchored() const { return anchored_; }
  bool is_anchored(Index point) const { return !is_anchored_.empty() && is_anchored_[point]; }

  /// The pair of two points of a table, with a < b. Its value is NaN if it is unknown, and 0 on other ranks.
  double table_value(Index a, Index b) const;
  /// This rank's pairs between some rising points, which take the numbers that they have in `numbers`. That
  /// is −1 for the others. Pairs with no upper bound are left out.
  std::vector<Pair> among(std::span<const int> some, std::span<const int> numbers) const;

  /// What a message calls a point.
  std::string name(Index point) const;

  /// The first few of these points, as a message lists them.
  std::string names(std::span<const int> some) const;

  void describe(Fingerprint& input) const;

  /// Calls visit(pair, weight) for each known pair, in the order of the input. It asks the run, and so
  /// belongs inside fail_together().
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index part = 0; part < parts; ++part) for_each_in(part, visit);
  }

  /// The same for one of `parts` runs of the pairs, for threads to share.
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

}  // namespace madmm::embedding
