#pragma once

#include <functional>

#include <madmm/embedding.hpp>

#include "checkpoint/archive.hpp"
#include "kernels/pair_list.hpp"

namespace madmm::embedding {

inline double dot(const Matrix& a, const Matrix& b) { return a.cwiseProduct(b).sum(); }

inline kernels::NonsmoothLoss kernel_loss(Loss loss) {
  if (loss == Loss::squared) return kernels::NonsmoothLoss::squared;
  return loss == Loss::plain ? kernels::NonsmoothLoss::plain : kernels::NonsmoothLoss::relative;
}

/// What a Z-step leaves for the X-step, summed over the ranks. The symbols are those of
/// kernels/pair_losses.hpp.
struct Sweep {
  Sweep(Index points, Index k) : forces(points, 2 * k), blocks(points, k * (k + 1) / 2) {}

  Matrix forces;  // A row holds [Σ λe, Σ Δλ e] of a point.
  Matrix blocks;  // A row holds the lower triangle of a k×k block on the diagonal of H.
  kernels::PairSums sums;
  double free_share = 1;  // This bounds the part of H that comes from pairs with a free multiplier.
};

/// One pair of the points a < b, with its D and its w.
struct Term {
  int a;
  int b;
  double square;
  double weight;
};

/// The terms w |‖yᵢ − yⱼ‖² − D| of the cost with their multipliers, in the solver's unit of length and with
/// weights of mean 1. All ranks make each call, with the same arguments.
///
/// The X-step minimises ½ Σ c (‖e‖² − D − Z + U)². Its model of the Hessian is H, the sum over the pairs of
/// 4c eeᵀ + w/ρ I. The first term is Gauss–Newton's. The second stands for the rest, about 2cU I with |cU| ≤
/// w/ρ and of either sign, and keeps H definite where the points lie flat.
class PairTerms {
 public:
  virtual ~PairTerms() = default;

  /// Returns the size σᵢ of the squared distances at a point. A pair's c is in inverse proportion to σᵢ + σⱼ.
  virtual double local_scale(Index point) const = 0;

  /// Returns Σ w²/c, the squared norm of multipliers that are all at their bounds.
  virtual double squared_bound_norm() const = 0;

  /// Returns the work of all passes so far, as the number of pairs of a table that could have been swept with
  /// it.
  double work() const { return work_; }

  virtual void clear_multipliers() = 0;

  /// Takes the Z-step at y, which the calls below then refer to.
  virtual void sweep(const Matrix& y, double rho, Sweep& out) = 0;

  /// Sets out to H p.
  virtual void curvature(const Matrix& p, double rho, Matrix& out) = 0;

  virtual kernels::LineSums along(const Matrix& p) = 0;

  /// Returns whether the loss is the squared one and there are no bounds.
  virtual bool is_unmodified() const = 0;
  /// Calls visit(term, multiplier) for each of this rank's terms, always in the same order.
  virtual void for_each_term(const std::function<void(const Term&, double&)>& visit) = 0;

  /// Evaluates a smooth loss like kernels::smooth_pass(), over the pairs of all ranks.
  virtual double smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                             Matrix& blocks) = 0;

  /// Moves the points, if any, that have a better place which descent cannot reach.
  virtual void relocate(Matrix& /*y*/) {}

  /// Lists the multipliers, which stay on their rank, and what the last sweep left for the calls that follow
  /// it.
  void state(const Archive& archive) {
    archive("work", work_);
    state_of_pairs(archive);
  }

 protected:
  virtual void state_of_pairs(const Archive& archive) = 0;

  void add_work(double pairs) { work_ += pairs; }

 private:
  double work_ = 0;
};

}  // namespace madmm::embedding
