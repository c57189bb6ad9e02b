#pragma once

#include <cstdint>
#include <vector>

#include <madmm/problem.hpp>

#include "base/hash.hpp"
#include "solvers/generic/coordinates.hpp"
#include "solvers/generic/guard.hpp"
#include "solvers/generic/term_scales.hpp"

namespace madmm {

/// A manifold that is not a product, and the first of its entries in a point of the whole.
struct Factor {
  const Manifold* manifold;
  Index offset;
};

/// The uses of random numbers besides the start, which must not meet its numbers or each other's.
enum class Stream : std::uint8_t { coordinates = 1, metric, escape };

inline std::uint64_t derived_seed(std::uint64_t seed, Stream stream) {
  return scramble(seed, static_cast<std::uint64_t>(stream));
}

/// The parts of a problem behind a guard: every output has its right shape, or an error names the culprit.
/// Values are this rank's share. All ranks make the same calls. Points and terms are in the solver's units.
class Parts {
 public:
  explicit Parts(const Problem& problem);

  const Problem& problem() const { return problem_; }
  const Communicator& ranks() const { return problem_.manifold->ranks(); }
  Guard& guard() { return guard_; }
  Coordinates& coordinates() { return coordinates_; }
  TermScales& term_scales(Index term) { return term_scales_[term]; }

  Shape shape() const { return problem_.manifold->shape(); }
  Index terms() const { return std::ssize(problem_.terms); }
  Shape term_shape(Index term) const { return term_shapes_[term]; }
  /// Whether f is known to be zero. Among several ranks it is not, as each has a cost of its own.
  bool has_no_cost() const;
  bool is_identity(Index term) const;
  /// The manifold, taken apart for as long as it is a product.
  std::vector<Factor> factors() const;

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
  Coordinates coordinates_;
  std::vector<TermScales> term_scales_;
  Matrix user_point_;
  Matrix user_direction_;
};

}  // namespace madmm
