#pragma once

#include <cmath>
#include <span>
#include <string>

#include <madmm/embedding.hpp>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/run_context.hpp"
#include "checkpoint/fingerprint.hpp"
#include "kernels/triangle.hpp"

namespace madmm::embedding {

/// This rank's share of the pairs, from a table or a list, and the ranks that hold the rest.
class KnownPairs {
 public:
  /// All ranks call these. They refuse sizes that disagree, and shares that do not make up one table.
  KnownPairs(const DistanceTable& table, std::span<const std::string> labels, const RunContext& run);
  KnownPairs(const DistanceList& list, std::span<const std::string> labels, const RunContext& run);

  Index points() const { return points_; }
  const Communicator& ranks() const { return ranks_; }
  const RunContext& run() const { return run_; }

  /// Null for a list.
  const DistanceTable* table() const { return table_; }
  Rows table_rows() const { return rows_; }
  bool weighted() const { return !weights_.empty(); }

  /// What a message calls a point.
  std::string name(Index point) const;

  /// The first few of these points, as a message lists them.
  std::string names(std::span<const int> some) const;

  void describe(Fingerprint& input) const;

  /// Calls visit(distance, weight) for each known pair, in the order of the input. It asks the run, and so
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
    const auto offer = [&](int a, int b, double value, Index entry) {
      const double weight = weights != nullptr ? weights[entry] : 1;
      if (!std::isnan(value) && weight != 0) visit(Distance{a, b, value}, weight);
    };
    if (table_ == nullptr) {
      const Index end = std::ssize(list_) * (part + 1) / parts;
      for (Index entry = std::ssize(list_) * part / parts; entry < end; ++entry) {
        offer(list_[entry].a, list_[entry].b, list_[entry].value, entry);
      }
      return;
    }
    const Triangle triangle{points_};
    const Rows rows = triangle.share(rows_, part, parts);
    const double* const values = table_->distances.data();
    Index entry = triangle.pairs({rows_.begin, rows.begin});
    for (int a = rows.begin; a < rows.end; ++a) {
      for (int b = a + 1; b < triangle.points; ++b, ++entry) offer(a, b, values[entry], entry);
    }
  }

 private:
  void check_sizes(std::size_t distances) const;

  Index points_;
  const DistanceTable* table_ = nullptr;
  Rows rows_{0, 0};
  std::span<const Distance> list_;
  std::span<const double> weights_;
  std::span<const std::string> labels_;
  const RunContext& run_;
  const Communicator& ranks_;
};

}  // namespace madmm::embedding
