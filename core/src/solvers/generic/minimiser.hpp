#pragma once

#include <memory>

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// A smooth solver on the manifold. It keeps what it has learnt from one X-step to the next.
class Minimiser {
 public:
  virtual ~Minimiser() = default;

  /// Moves an evaluated point, whose gradient is not zero, to a lower one. False if it found none.
  virtual bool step(Point& point) = 0;

  /// Assembles the point again. The multipliers or Z have changed, and with them the gradient, but hardly the
  /// curvature.
  virtual void shift(Point& point) = 0;

  /// The preconditioner has changed, perhaps in its units.
  virtual void rescaled() {}

  virtual void state(const Archive& archive) = 0;
};

std::unique_ptr<Minimiser> make_gradient_descent(Lagrangian& function);
std::unique_ptr<Minimiser> make_conjugate_gradients(Lagrangian& function);
std::unique_ptr<Minimiser> make_lbfgs(Lagrangian& function);
std::unique_ptr<Minimiser> make_trust_regions(Lagrangian& function);
/// Trust regions for the last digits, down to this tolerance. With Z eliminated, the Hessian is that of the
/// active set. It is damped by the gradient, so that directions in which nothing changes do no harm.
std::unique_ptr<Minimiser> make_newton(Lagrangian& function, double tolerance);

}  // namespace madmm
