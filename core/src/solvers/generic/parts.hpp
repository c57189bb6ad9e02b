#pragma once

#include <cstdint>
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
  /// Whether any rank has more than an empty matrix.
  bool is_given(const Matrix& x) const;
  /// `given` if it is a point, or a random one if it is not given.
  Matrix given_or_random(const Matrix& given, std::uint64_t seed, const char* name);

  void place(Matrix& x);
  void project(const Matrix& x, Matrix& v);
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out);
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v, Matrix& product);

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
