#pragma once

#include <cstdint>
#include <vector>

#include <madmm/problem.hpp>

#include "base/hash.hpp"
#include "solvers/generic/coordinates.hpp"
#include "solvers/generic/guard.hpp"
#include "solvers/generic/point.hpp"
#include "solvers/generic/term_scales.hpp"

namespace madmm {

/// A manifold that is not a product, and the first of its entries in a point of the whole.
struct Factor {
  const Manifold* manifold;
  Index offset;
};

/// The uses of random numbers besides the start, which must not meet its numbers or each other's.
enum class Stream : std::uint8_t { coordinates = 1, metric, escape, exchange };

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
  Index all_rows() const { return extents_.back().all_rows; }
  Index terms() const { return std::ssize(problem_.terms); }
  Shape term_shape(Index term) const { return term_shapes_[term]; }
  Index all_entries(Index term) const { return extents_[term].all_rows * term_shape(term).cols; }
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

  /// out ← noise of mean 0 and variance 1 in the shape of X, or of a term. It depends on the seed alone, and
  /// costs less to draw again than to keep.
  void noise(std::uint64_t seed, Matrix& out) const { fill_noise(shape(), extents_.back(), seed, out); }
  void term_noise(Index term, std::uint64_t seed, Matrix& out) const {
    fill_noise(term_shape(term), extents_[term], seed, out);
  }

  /// Room for a trial point, or for three matrices. The solvers and the probes take turns with it, so it
  /// keeps nothing from one step to the next. The preconditioner may overwrite its `cost_gradient`.
  Point& spare() { return spare_; }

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
  /// Where this rank's rows lie among all.
  struct Extent {
    Index first_row;
    Index all_rows;
  };

  Extent extent_of(Shape shape) const;
  static void fill_noise(Shape shape, Extent extent, std::uint64_t seed, Matrix& out);

  const Problem& problem_;
  Guard guard_;
  std::vector<Shape> term_shapes_;
  std::vector<Extent> extents_;  // Of each term, and last of X.
  Coordinates coordinates_;
  std::vector<TermScales> term_scales_;
  Matrix user_point_;
  Matrix user_direction_;
  Point spare_;
};

}  // namespace madmm
