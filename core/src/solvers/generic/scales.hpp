#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "solvers/generic/lagrangian.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {

inline bool is_time_to_measure(int iterations_done) {
  return iterations_done < tuning::measuring_period || iterations_done % tuning::measuring_period == 0;
}

/// Measures the scales of a problem near a point by probing its parts. The penalty and the stopping test are
/// made of them, and so depend on no units.
class ScaleEstimator {
 public:
  ScaleEstimator(Lagrangian& function, double tolerance, std::uint64_t seed);

  /// Sets the function's scale. `cold` says that there are no multipliers yet, so that subgradients of the
  /// terms must stand for them.
  void measure(const Point& point, const Objective& objective, bool cold);

  /// The root mean square of ‖A′(X)v‖ over unit vectors v.
  double gain(Index term) const { return gains_[term]; }

  /// The force in X that the term's penalty must match.
  double force(Index term) const { return forces_[term]; }

  bool is_constraint(Index term) const { return subgradients_[term] == 0; }
  bool has_constraint() const { return std::ranges::count(subgradients_, 0.0) > 0; }

  /// No step lowers the objective any more, so it is as near to zero as rounding lets it come.
  void note_rounding_level() { at_rounding_level_ = true; }

  void state(const Archive& archive);

 private:
  struct CostForces {
    double balanced = 0;   // The size of the parts of ∇f that cancel at a solution.
    double curvature = 0;  // The change in ∇f over a random step as long as X.
    double ambient = 0;    // The same as `balanced`, with the parts normal to the manifold.
  };

  CostForces cost_forces(const Point& point, double size);
  double dual_force(const Point& point, double objective, const Scale& scale, const CostForces& cost);
  double map_gain(const Point& point, Index term);
  double typical_subgradient(const Point& point, Index term, double size);
  double length(const Matrix& v) const;

  Lagrangian& function_;
  Parts& parts_;
  double tolerance_;
  std::uint64_t seed_;
  bool measured_ = false;
  bool at_rounding_level_ = false;
  std::vector<double> gains_;
  std::vector<double> forces_;
  std::vector<double> subgradients_;  // The typical length for each term, or zero for a constraint.
  std::vector<double> prox_steps_;
  double largest_size_ = 0;
  Matrix& probe_ = parts_.spare().cost_gradient;
  Matrix& response_ = parts_.spare().x;
  Matrix& tangent_ = parts_.spare().gradient;
};

}  // namespace madmm
