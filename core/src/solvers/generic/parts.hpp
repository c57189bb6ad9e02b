#pragma once

#include <vector>

#include <madmm/problem.hpp>

#include "solvers/generic/guard.hpp"

namespace madmm {

/// The parts of a problem behind a guard: every output has its right shape, or an error names the culprit.
/// Values are this rank's share. All ranks make the same calls.
class Parts {
 public:
  explicit Parts(const Problem& problem);

  const Problem& problem() const { return problem_; }
  const Communicator& ranks() const { return problem_.manifold->ranks(); }
  Guard& guard() { return guard_; }

  Shape shape() const { return problem_.manifold->shape(); }
  Index terms() const { return std::ssize(problem_.terms); }
  Shape term_shape(Index term) const { return term_shapes_[term]; }
  bool is_identity(Index term) const;

  /// Throws unless x is a point of the manifold. `name` says where it came from.
  void require_point(const Matrix& x, const char* name);

  void project(const Matrix& x, Matrix& v);
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out);

  double cost(const Matrix& x, Matrix& gradient);
  void cost_hessian(const Matrix& x, const Matrix& v, Matrix& out);

  void map(Index term, const Matrix& x, Matrix& out);
  void adjoint(Index term, const Matrix& x, const Matrix& w, Matrix& out);

  double term_value(Index term, const Matrix& z);
  double prox(Index term, Matrix& v, double t);

 private:
  const Problem& problem_;
  Guard guard_;
  std::vector<Shape> term_shapes_;
};

}  // namespace madmm
