#pragma once

#include <limits>

#include "solvers/splitting.hpp"

namespace madmm {

/// The rule of a method of multipliers with inexact inner solves (Birgin and Martínez, 2014). The multipliers
/// advance when an inner solve is exact enough, and ρ doubles when the primal residual is slow to halve.
///
/// A CycleDetector cannot serve here. An iteration is a whole inner solve, whose dual residual says how early
/// it ended and nothing of ρ, and a solve is over before two windows are.
class MultiplierRule {
 public:
  /// ρ starts at `factor` times the natural penalty. The primal residual has `patience` iterations to halve.
  MultiplierRule(double tolerance, double factor, int patience)
      : tolerance_(tolerance), patience_(patience), factor_(factor) {}

  /// Whether the inner solve may end. `jump` is the dual residual that advancing the multipliers would bring.
  bool solved(Progress now, double jump) const;

  /// Call it after each iteration, and say whether its inner solve ended. Returns whether the multipliers
  /// advance.
  bool record(Progress now, bool ended);

  /// Forgets the residuals so far, as the point has moved far.
  void restart(double factor);

  /// The factor on the natural penalty.
  double factor() const { return factor_; }

  void state(const Archive& archive);

 private:
  double tolerance_;
  int patience_;
  double factor_;
  double inner_tolerance_ = 1;                                  // It bounds the dual residual.
  double reference_ = std::numeric_limits<double>::infinity();  // The primal residual that is to halve.
  int waited_ = 0;                                              // The iterations since it was set.
};

}  // namespace madmm
