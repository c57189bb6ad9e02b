#pragma once

namespace madmm {

class Archive;

/// What an iteration reached. The residuals are relative, and the same on every rank.
struct Progress {
  double objective = 0;
  double primal = 0;
  double dual = 0;
  bool stalled = false;      // Further iterations would change nothing.
  bool provisional = false;  // Small residuals do not count yet, as the point has still to be probed.
};

/// A problem min f(X) + g(Z) subject to Z = A(X), with its iterates X, Z and the scaled multiplier U, as the
/// MADMM loop sees it. The generic Problem implements it, and so does each job with fused kernels.
class Splitting {
 public:
  virtual ~Splitting() = default;

  /// The ρ that suits the problem's scale after this many iterations. The automatic rule asks before every
  /// iteration and follows every change, so hold the value steady unless a change is worth its cost.
  virtual double natural_penalty(int iterations_done) = 0;

  /// Whether natural_penalty() is the whole automatic rule, so that the loop does not watch for cycles.
  virtual bool has_own_penalty_rule() const { return false; }

  /// Called before the first step and whenever ρ changes. Rescales U so that ρU stays.
  virtual void set_penalty(double rho) = 0;

  /// Lowers f(X) + ρ/2 ‖A(X) − Z + U‖² over the manifold. A long step may throw Stopped on all ranks, if it
  /// leaves the state as it found it.
  virtual void x_step() = 0;

  /// V ← A(X) + U;  Z ← prox_{g/ρ}(V);  U ← V − Z.
  virtual Progress z_step() = 0;

  /// Whether the residuals may stand still for hundreds of iterations in which the objective keeps falling. A
  /// larger ρ would only slow that down.
  virtual bool relaxes_slowly() const { return false; }

  /// Lists all that one iteration hands to the next, for a checkpoint to save or to load. A splitting whose
  /// loop is never given one need not.
  virtual void state(const Archive& /*archive*/) {}

  /// Saves what any engine can start warm from, in the order of the input. Its job reads that back.
  virtual void save_stable(const Archive& /*archive*/) {}

  /// Whether the state just loaded is one of this problem, where the fingerprint cannot tell. All ranks call
  /// it.
  virtual bool fits_loaded_state() { return true; }
};

}  // namespace madmm
