#pragma once

#include <string_view>
#include <vector>

#include "problems/embedding/gauss_newton.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "solvers/penalty/noise_adaptive_penalty.hpp"
#include "solvers/splitting.hpp"

namespace madmm::embedding {

/// The solver's units, expressed in those of the input.
struct Units {
  double length;
  double weight;
  Loss loss;

  double cost() const {
    return weight * (loss == Loss::relative ? 1 : length) * (loss == Loss::squared ? length : 1);
  }
};

/// What every start of one call has in common.
struct FitContext {
  const PairSample& sample;
  double pairs;  // This is the number of known pairs.
  Units units;
  tuning::Parameters parameters;
  Options options;
  const Communicator& ranks;
  std::span<const int> anchored;
  bool is_start_fitted = false;  // The search has fitted the start, which a low ρ would undo.
};

/// Robust embedding as the MADMM loop sees it: f = 0, A(Y) = dist(YYᵀ) − D and g the weighted L1 norm.
///
/// The primal residual is the root mean square of A(Y) − Z over the noise, which is the median error of the
/// fit. The dual one is the larger of the Lagrangian's gradient and ρ times the last move, relative to
/// multipliers at their bounds. So the first says that the fit is sharp, and the second that it is not
/// frozen.
class EmbeddingSplitting final : public Splitting {
 public:
  /// `start` and points() are in the solver's unit, and the objective is in those of the input.
  EmbeddingSplitting(PairTerms& terms, const FitContext& context, Matrix start, const RunContext& run);

  double natural_penalty(int /*iterations_done*/) override { return penalty_rule_.rho(); }
  bool has_own_penalty_rule() const override { return true; }
  void set_penalty(double rho) override { rho_ = rho; }
  void x_step() override;
  Progress z_step() override;
  void state(const Archive& archive) override;
  void save_stable(const Archive& archive) override;

  /// Raises ρ over these steps, which calms the last swings about a minimum that the loop has reached.
  /// Returns the objective.
  double finish(int steps);

  /// Lets a slow run be refined now and then: a small one with a tight tolerance by its active set, and one
  /// under another loss than the paper's by a QuasiNewtonRefinement.
  void allow_refinement();
  /// Returns the name of the refinement, or nothing if none was used.
  std::string_view refined_by() const;

  const Matrix& points() const { return y_; }
  /// Returns whether most pairs are fitted to the solver's precision.
  bool is_exact() const { return noise_ <= least_noise(); }
  /// Returns the work of this run, in the units of PairTerms::work().
  double work() const { return terms_.work() - work_before_; }

 private:
  enum class Refinement { none, active_set, quasi_newton };

  unsigned first_refinement() const {
    return refinement_ == Refinement::active_set ? tuning::first_active_set_step
                                                 : tuning::first_quasi_newton_step;
  }
  void refine();
  double local_scale(Distance pair) const;
  double mean_fitted_square() const;
  double least_noise() const;
  double measure_noise();
  void take_sweep(double dual_step);

  PairTerms& terms_;
  const FitContext& context_;
  const RunContext& run_;
  Refinement refinement_ = Refinement::none;
  Matrix y_;
  Sweep sweep_;
  GaussNewton gauss_newton_;
  NoiseAdaptivePenalty penalty_rule_;
  std::vector<double> errors_;
  double start_square_;  // This is the mean of the fitted squares at the start.
  double work_before_;
  double noise_ = 0;
  double rho_ = 0;
  double swept_rho_ = 0;
  double move_ = 0;  // The weighted sum of squares of the last X-step's changes to the squared distances.
  unsigned steps_ = 0;
  bool began_exact_ = false;
};

}  // namespace madmm::embedding
