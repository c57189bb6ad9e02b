#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Looks for a way down from a stationary point before the solve may end there: along negative curvature, and
/// then in the other component of each square Stiefel factor. Each attempt is an iteration of its own.
class Escape {
 public:
  /// A start that was given keeps its components, and is the more likely to lead to a saddle, unless it is
  /// the result of an earlier solve.
  Escape(Lagrangian& function, double tolerance, std::uint64_t seed, bool given_start, bool warm);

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
  double last_saddle_ = std::numeric_limits<double>::infinity();  // Its objective.
};

}  // namespace madmm
