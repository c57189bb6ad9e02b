#pragma once

#include "kernels/block.hpp"

// The Z- and U-steps for a row-weighted L1 norm. With V = X + U and a threshold t, the new multiplier is
// U = clamp(V, −t, t) and Z = V − U, so V alone is stored. These kernels run on the calling thread, as parts
// of a pass over tiles.

namespace madmm::kernels {

/// The threshold of row i is scale · weights[i].
struct Thresholds {
  const double* weights;
  double scale;

  Thresholds operator[](Rows range) const { return {weights + range.begin, scale}; }
};

struct ShrinkSums {
  double primal;       // This is ‖X − Z‖².
  double dual;         // This is ‖Z − Z_before‖².
  double l1;           // This is Σᵢⱼ weights[i] |Xᵢⱼ|.
  double squared_gap;  // The X-step has just lowered this ‖X − Z_before + U_before‖².
};

/// The factors of relaxation apply where Z is zero, and where it is not.
struct Relaxation {
  double outside = 1;
  double inside = 1;
};

/// Sets V ← V + relaxation · (X − Z). At 1 that is X + U, which is the shrinkage and the dual update at once.
ShrinkSums shrink_and_update(Block<const double> x, Thresholds thresholds, Block<double> v,
                             Relaxation relaxation = {});

struct GradientSums {
  double energy;       // This is tr(XᵀHX).
  double squared_gap;  // The next X-step will lower this ‖X − Z + U‖².
};

/// Turns `gradient` from HX into 2(H − origin·I)X + ρ(X − Z + U).
GradientSums add_penalty_gradient(Block<const double> x, Thresholds thresholds, Block<const double> v,
                                  double rho, Block<double> gradient, double origin = 0);

/// Sets out ← z_factor · Z + u_factor · U, where out may be v.
void recombine(Block<const double> v, Thresholds thresholds, double z_factor, double u_factor,
               Block<double> out);

/// Lists the columns in which Z is not zero, and returns how many they are.
int find_active_columns(Block<const double> v, Thresholds thresholds, int* columns);

/// An extrapolation remembers where V was before its last step, and that step.
struct ExtrapolationHistory {
  Block<double> previous;
  Block<float> last_step;

  ExtrapolationHistory operator[](Rows range) const { return {previous[range], last_step[range]}; }
};

/// The inner product and the squared norms of the displacement V − previous and of the drift, which is the
/// displacement less the last step.
struct DriftSums {
  double product;
  double displacement;
  double drift;
};

DriftSums measure_drift(Block<const double> v, ExtrapolationHistory history);

/// Extrapolates V by this share of its displacement, and moves X by as much as Z moves. It renews the
/// history.
void extrapolate(double share, Thresholds thresholds, Block<double> x, Block<double> v,
                 ExtrapolationHistory history);

}  // namespace madmm::kernels
