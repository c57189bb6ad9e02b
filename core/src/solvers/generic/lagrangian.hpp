#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <madmm/solve.hpp>

#include "checkpoint/archive.hpp"
#include "kernels/tiles.hpp"
#include "solvers/generic/parts.hpp"
#include "solvers/generic/preconditioner.hpp"

namespace madmm {

using Directions = std::span<const Matrix* const>;

/// Projects onto tangent spaces, and sums the caller's numbers over the ranks on the way.
///
/// On a frame, which is a tall point of the Stiefel or the Grassmann manifold, the normal part of V is XN for
/// a small matrix N, which travels in the same reduction. Other manifolds make their own reductions first.
class Projector {
 public:
  explicit Projector(Parts& parts);

  bool on_frame() const { return kind_ != Kind::other; }

  /// Turns the Euclidean gradient of the point into the Riemannian one, sets its norm, and sums `shares`.
  /// The last of those becomes NaN if a part has failed on any rank. Returns the gradient's inner products
  /// with the directions, which are valid until the next call.
  std::span<const double> project_gradient(Point& point, Directions along, std::vector<double>& shares);

  /// How many of a reduction's numbers hold XᵀV. Off a frame, none do.
  Index overlap_size() const { return on_frame() ? parts_.shape().cols * parts_.shape().cols : 0; }
  /// Adds these rows' share of XᵀV to the last of the sums.
  void add_overlap(const Matrix& x, const Matrix& v, Rows rows, std::span<double> sums) const;
  /// N, from the totals of those sums. It is empty off a frame.
  void normal_part(std::span<const double> totals, Matrix& normal) const;

 private:
  enum class Kind : std::uint8_t { other, stiefel, grassmann };

  std::span<const double> measure(Point& point, Directions along, std::vector<double>& shares);

  Parts& parts_;
  Kind kind_ = Kind::other;
  Matrix normal_;
  std::vector<double> totals_;
  TileSums sums_;
};

/// The variables of one term.
struct Split {
  Matrix z;
  Matrix multiplier;  // Λ = ρU.
  Matrix estimate;    // Λ + ρ(A(X) − Z) at the last point evaluated: the next multiplier.
  double rho = 0;
  double value = 0;  // This rank's share of g(Z).
  Matrix pullback;   // A′(X)ᵀ times the estimate.
};

/// The sizes that make tolerances and steps relative. A force is the norm of one summand of the gradient.
struct Scale {
  double point = 1;       // The size of X.
  double gradient = 1;    // The size of the forces that balance at a solution.
  double dual_force = 1;  // The weakest force that matters, which divides the dual residual.
  double curvature = 0;   // The change in ∇f over a random step as long as X.
};

/// f(X) + Σ gᵢ(Aᵢ(X)). X meets a constraint only within the tolerance, so Z stands in there.
struct Objective {
  double value = 0;
  double mismatch = 0;       // Σ |gᵢ(Aᵢ(X)) − gᵢ(Zᵢ)|.
  double infeasibility = 0;  // About what meeting the constraints would add.
  // These two come with the same reduction over the ranks.
  double size = 0;                    // ‖X‖.
  std::vector<double> multipliers{};  // The length of each estimate.
};

/// The augmented Lagrangian f(X) + Σᵢ gᵢ(Zᵢ) + ρᵢ/2 ‖Aᵢ(X) − Zᵢ + Λᵢ/ρᵢ‖² as a function of X, which the
/// smooth solvers minimise. With Z eliminated, each evaluation first moves Z to its best value, the prox. The
/// function then has the same formula for its gradient, but is not stiff along directions that g allows.
class Lagrangian {
 public:
  Lagrangian(Parts& parts, bool eliminate_z, const Preconditioner& preconditioner, std::uint64_t seed);

  Parts& parts() { return parts_; }
  const Projector& projector() const { return projector_; }
  InverseHessian& preconditioner() { return preconditioner_; }
  const InverseHessian& preconditioner() const { return preconditioner_; }
  std::vector<Split>& splits() { return splits_; }
  const std::vector<Split>& splits() const { return splits_; }
  const Matrix& image(const Point& point, Index term) const;

  /// Calls f and the maps at point.x.
  void evaluate_parts(Point& point);
  /// Computes the value and gradient from the evaluated parts, for the present Λ and ρ. NaN from a part
  /// throws.
  void assemble(Point& point, bool move_z, Directions along = {});
  /// Assembles with Z moved if it is eliminated.
  void reassemble(Point& point, Directions along = {}) { assemble(point, eliminate_z_, along); }
  /// The inner products of the last gradient assembled with the directions that were given.
  const std::vector<double>& slopes() const { return slopes_; }
  /// Throws unless the last point assembled was in the domain, and names the part that was infinite.
  void require_finite(const Point& point, const char* where);

  /// to ← the point at t times `direction` from `from`, evaluated. Returns the slope there, which
  /// slopes() holds before those along the `others`.
  double move(const Point& from, const Matrix& direction, double t, Point& to, Directions others = {});
  /// out ← the Riemannian Hessian times v, from differences of gradients at the spare point where it is not
  /// given.
  void hessian(const Point& point, const Matrix& v, Matrix& out);

  // These two are of the point that was assembled last. The first throws if a part has failed on any rank.
  Objective objective(const Point& point);
  Matrix euclidean_gradient(const Point& point);

  double inner(const Matrix& a, const Matrix& b) const;
  /// A change of the value under this may be rounding.
  double noise(const Point& point) const;

  void state(const Archive& archive);

  Scale scale;
  double ridge = 0;  // λ of a further term λ/2 ‖X‖², during a continuation.

 private:
  double add_term(Point& point, Index term, bool move_z);
  void find_fault(const Point& point);
  void require_no_nan(PartName name, const Matrix& v, const Matrix& out) const;

  Parts& parts_;
  bool eliminate_z_;
  Projector projector_;
  InverseHessian preconditioner_;
  std::vector<Split> splits_;
  PartName infinite_part_;
  std::vector<const Matrix*> directions_;
  std::vector<double> slopes_;
  std::vector<double> totals_;
  TileSums sums_;
};

}  // namespace madmm
