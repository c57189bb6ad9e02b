#pragma once

#include <cstdint>
#include <vector>

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Measures the scales of a problem near a point by probing its parts. The penalty and the stopping test are
/// made of them, and so depend on no units.
class Gauge {
 public:
  Gauge(Lagrangian& function, std::uint64_t seed);

  /// Sets the function's scale. `objective` is its value at the point, and `cold` says that there are no
  /// multipliers yet, so that subgradients of the terms must stand for them.
  void measure(const Point& point, double objective, bool cold);

  /// The root mean square of ‖A′(X)v‖ over unit vectors v.
  double gain(Index term) const { return gains_[term]; }

  void state(const Archive& archive);

 private:
  double cost_force(const Point& point, double size);
  double map_gain(const Point& point, Index term);
  double typical_subgradient(const Point& point, Index term, double size);
  double length(const Matrix& v) const;

  Lagrangian& function_;
  Parts& parts_;
  Matrix noise_;                    // Of the shape of X.
  std::vector<Matrix> term_noise_;  // Of the shapes of the terms, and of length 1.
  std::vector<double> gains_;
  std::vector<double> prox_steps_;
  double largest_size_ = 0;
  Matrix probe_;
  Matrix response_;
  Matrix tangent_;
};

}  // namespace madmm
