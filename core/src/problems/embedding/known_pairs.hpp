#pragma once

#include <cmath>
#include <span>
#include <string>

#include <madmm/embedding.hpp>

#include "kernels/triangle.hpp"

namespace madmm::embedding {

/// This rank's share of the pairs, from a table or a list, and the ranks that hold the rest.
class KnownPairs {
 public:
  /// All ranks call these. They refuse sizes that disagree, and shares that do not make up one table.
  KnownPairs(const DistanceTable& table, std::span<const std::string> labels, const Communicator& ranks);
  KnownPairs(const DistanceList& list, std::span<const std::string> labels, const Communicator& ranks);

  Index points() const { return points_; }
  const Communicator& ranks() const { return ranks_; }

  /// Null for a list.
  const DistanceTable* table() const { return table_; }
  Rows table_rows() const { return rows_; }
  bool weighted() const { return !weights_.empty(); }

  /// What a message calls a point.
  std::string name(Index point) const;

  /// The first few of these points, as a message lists them.
  std::string names(std::span<const int> some) const;

  /// Calls visit(distance, weight) for each known pair, in the order of the input.
  template <class Visit>
  void for_each(const Visit& visit) const {
    std::size_t entry = 0;
    const auto offer = [&](Distance pair) {
      const double weight = weights_.empty() ? 1 : weights_[entry];
      if (!std::isnan(pair.value) && weight != 0) visit(pair, weight);
      ++entry;
    };
    for (const Distance& pair : list_) offer(pair);
    for (int a = rows_.begin; a < rows_.end; ++a) {
      for (int b = a + 1; b < points_; ++b) offer({a, b, table_->distances[entry]});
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
  const Communicator& ranks_;
};

/// The entries of a matrix, as a communicator takes them.
template <class Dense>
std::span<double> entries(Dense& matrix) {
  return {matrix.data(), static_cast<std::size_t>(matrix.size())};
}

}  // namespace madmm::embedding
