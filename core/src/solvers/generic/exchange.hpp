#pragma once

#include <cstdint>

#include "base/run_context.hpp"
#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// A local search among the minima of a frame whose term selects rows, as an L2,1 norm does. A descent lets
/// each column settle on rows of its own, though columns that share rows pay less. So an exchange drops one
/// of the dearest columns, grows another from the rows that the rest use, and keeps it if that is lower. It
/// runs while the terms are smoothed, where a descent is short and its values can be compared.
class Exchange {
 public:
  Exchange(Lagrangian& function, std::uint64_t seed, const RunContext& run)
      : function_(function), seed_(seed), run_(run) {}

  /// Starts the search, if a term selects rows at the point that was assembled last.
  void begin();
  bool running() const { return patience_ > 0; }

  /// Tries one exchange, and leaves the point assembled. If the run must stop, it throws Stopped and leaves
  /// the point.
  void attempt(Point& point);

  void state(const Archive& archive);

 private:
  Matrix with_new_column(const Point& point) const;

  Lagrangian& function_;
  std::uint64_t seed_;
  const RunContext& run_;
  int attempts_ = 0;
  int patience_ = 0;  // The failures in a row that it will still bear.
};

}  // namespace madmm
