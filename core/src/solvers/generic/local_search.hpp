#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "base/run_context.hpp"
#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Looks for a way down from a stationary point before the solve may end there: along negative curvature, and
/// then in the other component of each square Stiefel factor. Each attempt is an iteration of its own.
class SaddleEscape {
 public:
  /// A start that was given keeps its components, and is the more likely to lead to a saddle, unless it is
  /// the result of an earlier solve.
  SaddleEscape(Lagrangian& function, double tolerance, std::uint64_t seed, bool given_start, bool warm);

  /// Whether all attempts from the present point have been made.
  bool exhausted() const { return probed_ && next_reflection_ >= reflections(); }

  /// Makes the next attempt, and returns whether it moved the point. It leaves the point assembled.
  bool attempt(Point& point);

  /// The solver has moved the point.
  void moved() { probed_ = false; }

  void state(const Archive& archive);

 private:
  Index reflections() const;
  double least_gain(const Point& point) const;
  bool leave_saddle(Point& point);
  bool reflect(Point& point);

  Lagrangian& function_;
  double tolerance_;
  std::uint64_t seed_;
  // These three are saved, as a solve that began from a checkpoint's stable part is resumed without a start.
  bool warm_;
  bool may_reflect_;
  int most_products_;
  std::vector<Factor> squares_;  // The factors that may be reflected.
  bool probed_ = false;
  Index next_reflection_ = 0;
  double last_saddle_ = std::numeric_limits<double>::infinity();  // The objective there.
};

/// A local search among the minima of a frame whose term selects rows, as an L2,1 norm does. A descent lets
/// each column settle on rows of its own, though columns that share rows pay less. So an exchange drops one
/// of the costliest columns, grows another from the rows that the rest use, and keeps it if that is lower. It
/// runs while the terms are smoothed, where a descent is short and its values can be compared.
class ColumnExchange {
 public:
  ColumnExchange(Lagrangian& function, std::uint64_t seed, const RunContext& run)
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
  int patience_ = 0;  // The failures in a row that are still allowed.
};

}  // namespace madmm
