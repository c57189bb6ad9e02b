#pragma once

#include <vector>

#include "problems/embedding/gauss_newton.hpp"
#include "problems/embedding/pair_sample.hpp"
#include "solvers/splitting.hpp"

namespace madmm::embedding {

/// Robust embedding as the MADMM loop sees it: f = 0, A(Y) = dist(YYᵀ) − D and g the weighted L1 norm.
class EmbeddingSplitting final : public Splitting {
 public:
  struct Units {
    double length;  // The solver's unit, in those of the input.
    double weight;
  };

  /// `start` and points() are in the solver's unit, and the objective is in those of the input.
  EmbeddingSplitting(PairTerms& terms, const PairSample& sample, Units units, Matrix start, Preset preset,
                     double tolerance, const Communicator& ranks);

  double natural_penalty(int iterations_done) override;
  void set_penalty(double rho) override { rho_ = rho; }
  void x_step() override;
  Progress z_step() override;

  const Matrix& points() const { return y_; }

 private:
  double local_scale(Distance pair) const;
  double noise_level();
  void take_sweep();

  PairTerms& terms_;
  const PairSample& sample_;
  Units units_;
  const Communicator& ranks_;
  Matrix y_;
  Sweep sweep_;
  GaussNewton gauss_newton_;
  std::vector<double> errors_;

  double least_noise_ = 0;
  double natural_rho_ = 0;
  double rho_ = 0;
  double swept_rho_ = 0;
  double move_ = 0;  // Σ c b² of the last X-step.

  // Of the last iteration. The first two are relative to multipliers at their bounds.
  double change_ = 0;
  double imbalance_ = 0;
  double noise_ = 0;
};

}  // namespace madmm::embedding
