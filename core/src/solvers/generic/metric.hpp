#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <madmm/solve.hpp>

#include "solvers/generic/frame_metric.hpp"
#include "solvers/generic/structure.hpp"

namespace madmm {

/// The preconditioner of the smooth solvers, about (∇²f + Σ ρᵢAᵢᵀAᵢ)⁻¹. It is the user's, or else the
/// manifold's, or else is made of the matrices that the parts show and the diagonals that probes find.
class Metric {
 public:
  Metric(Parts& parts, const Preconditioner& given, std::uint64_t seed);

  /// Lets it make its own, if neither the user nor the manifold has one.
  void make_automatic(const Point& point, bool fixed_size, const RunContext& run);

  /// Call it before each iteration, with the penalty of each term and the curvature that they add together.
  /// Returns whether the preconditioner has changed.
  bool update(const Point& point, std::span<const double> penalties, double stiffness, int iterations_done);

  /// out ← the preconditioner times v, not yet projected. Returns ⟨v, out⟩.
  double apply(const Point& point, const Matrix& v, Matrix& out);

  /// The same without an exchange of its own. A caller that finds ⟨v, out⟩ not positive must call apply().
  void apply_unchecked(const Point& point, const Matrix& v, Matrix& out);

  /// Whether it costs as much as an evaluation, or more.
  bool is_dear() const { return given_ || inverted_; }
  /// Whether it takes up the stiffness of f.
  bool is_strong() const { return given_ || (structure_ && structure_->holds(Structure::cost)); }
  /// Whether it is in the units of the inverse Hessian, so that it tells the length of a Newton step.
  bool has_units() const { return inverted_ || uneven_ || frame_.active(); }

  /// Whether it is the inverse of a sparse matrix, such as the Laplacian of a graph.
  bool is_sparse_inverse() const { return inverted_ && structure_->is_sparse(); }

  void state(const Archive& archive);

  bool use_manifold = true;  // Whether the manifold's own metric counts.

 private:
  void learn(const Point& point);
  Vector learn_cost(const Matrix& x);
  bool follow_ritz_values(const Point& point);
  void assemble();
  PartName name() const { return {given_ ? "the preconditioner" : "the manifold's metric"}; }
  void apply_own(const Point& point, const Matrix& v, Matrix& out);

  Parts& parts_;
  const Preconditioner& given_;
  std::uint64_t seed_;
  std::optional<Structure> structure_;  // Set if it is automatic.
  FrameMetric frame_;
  std::vector<double> penalties_;  // As of the last assembly.
  Matrix hidden_;                  // A row of diagonal entries for the cost, and one for each term.
  double shift_ = 0;               // See follow_ritz_values().
  bool inverted_ = false;
  bool uneven_ = false;    // Whether the diagonal is used alone.
  bool outdated_ = false;  // Whether it was loaded, and has still to be assembled.
  Vector inverse_diagonal_;
};

}  // namespace madmm
