#pragma once

#include <cstdint>
#include <initializer_list>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

namespace madmm {

/// A smooth set of matrices. Points and tangent vectors have one shape, and their inner product is that of
/// their entries. Tangent vectors travel between points by projection.
///
/// A manifold of your own needs place() and project(); check_manifold() tests it.
class MADMM_EXPORT Manifold {
 public:
  virtual ~Manifold() = default;

  /// Of a point, or of this rank's rows of it.
  Shape shape() const { return shape_; }
  /// The ranks that share the rows of a point, in the order of their rows. All of them make every call.
  const Communicator& ranks() const { return *ranks_; }

  /// Moves a matrix to a point near it. A point stays where it is.
  virtual void place(Matrix& x) const = 0;

  /// Replaces v by its orthogonal projection onto the tangent space at x.
  virtual void project(const Matrix& x, Matrix& v) const = 0;

  /// out ← the point reached from x by t times the tangent vector v. By default, x + tv placed.
  virtual void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const;

  /// Turns `product`, the Euclidean Hessian of a cost times the tangent vector v, into the Riemannian one.
  /// `gradient` is the cost's Euclidean gradient. By default, from differences of project().
  virtual void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                               Matrix& product) const;

  /// Turns a gradient into that of the manifold's natural metric, where it has a better one than that of the
  /// entries. Solvers use it unless they are given a preconditioner. By default it does nothing.
  virtual void precondition(const Matrix& x, Matrix& v) const;

  /// The same point for the same seed, however the rows are spread over ranks.
  Matrix random_point(std::uint64_t seed) const;

 protected:
  /// `ranks` must outlive the manifold and its copies.
  explicit Manifold(Shape shape, const Communicator& ranks = single_process());

 private:
  Shape shape_;
  const Communicator* ranks_;
};

// Where a manifold takes `ranks`, `rows` is the number of rows that this rank owns, which may be zero.

/// All matrices of a shape.
class MADMM_EXPORT Euclidean : public Manifold {
 public:
  explicit Euclidean(Index rows, Index cols = 1, const Communicator& ranks = single_process());

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
};

/// Matrices whose rows, or whose columns, have unit length.
class MADMM_EXPORT Oblique : public Manifold {
 public:
  Oblique(Index rows, Index cols, Groups unit = Groups::rows, const Communicator& ranks = single_process());

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;

 private:
  Groups unit_;
};

/// Columns of unit length.
class MADMM_EXPORT Sphere final : public Oblique {
 public:
  explicit Sphere(Index rows, const Communicator& ranks = single_process());
};

/// Matrices with orthonormal columns: XᵀX = I. Steps on a square one keep the sign of its determinant.
class MADMM_EXPORT Stiefel : public Manifold {
 public:
  Stiefel(Index rows, Index cols, const Communicator& ranks = single_process());

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
};

/// Subspaces, each held as an orthonormal basis X. The objective must not depend on which basis that is.
class MADMM_EXPORT Grassmann final : public Stiefel {
 public:
  Grassmann(Index rows, Index cols, const Communicator& ranks = single_process());

  void project(const Matrix& x, Matrix& v) const override;
};

/// Orthogonal matrices of determinant 1.
class MADMM_EXPORT Rotations final : public Stiefel {
 public:
  explicit Rotations(Index size);

  void place(Matrix& x) const override;
};

/// The rows × cols matrices LRᵀ of a given rank, which are never formed. A point is the factor L on top of
/// the factor R: (rows + cols) × rank. Its natural metric makes steps independent of the singular values.
class MADMM_EXPORT FixedRank final : public Euclidean {
 public:
  FixedRank(Index rows, Index cols, Index rank);

  void place(Matrix& x) const override;
  void precondition(const Matrix& x, Matrix& v) const override;

 private:
  Index left_rows_;
};

/// The positive semidefinite matrices YYᵀ of a given rank. A point is the factor Y: size × rank.
class MADMM_EXPORT FixedRankPsd final : public Euclidean {
 public:
  FixedRankPsd(Index size, Index rank);

  void place(Matrix& x) const override;
  void precondition(const Matrix& x, Matrix& v) const override;
};

/// Symmetric positive definite matrices. The natural metric is the affine-invariant one.
class MADMM_EXPORT PositiveDefinite final : public Manifold {
 public:
  explicit PositiveDefinite(Index size);

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
  void precondition(const Matrix& x, Matrix& v) const override;
};

/// A small manifold, such as a rotation, of which every rank holds the same point. It can join distributed
/// rows in a Product. Each rank gives its share of a value and of a gradient, and the shares are added up.
class MADMM_EXPORT Shared final : public Manifold {
 public:
  /// `whole` is the same on all ranks, and has no ranks of its own.
  Shared(Part<Manifold> whole, const Communicator& ranks);

  /// The manifold of each copy.
  const Manifold& whole() const { return *whole_; }

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
  void precondition(const Matrix& x, Matrix& v) const override;

 private:
  Part<Manifold> whole_;
};

/// One point of each factor, laid end to end: stacked if all have the same number of columns, and otherwise
/// as one long column. factor() views each in its own shape.
class MADMM_EXPORT Product final : public Manifold {
 public:
  explicit Product(std::vector<Part<Manifold>> factors);
  Product(std::initializer_list<Part<Manifold>> factors);
  /// `count` copies of one manifold.
  Product(const Part<Manifold>& factor, Index count);

  /// The part of a point, gradient or tangent vector that belongs to factor i.
  Eigen::Map<Matrix> factor(Matrix& x, Index i) const;
  Eigen::Map<const Matrix> factor(const Matrix& x, Index i) const;
  /// The manifolds of the factors.
  const std::vector<Part<Manifold>>& factors() const { return factors_; }

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
  void precondition(const Matrix& x, Matrix& v) const override;

 private:
  enum class Kernel : std::uint8_t;

  static Kernel kernel_of(const Manifold& factor);
  Index offset(const Matrix& x, Index i) const;
  template <class Call, class... Inputs>
  void update_factors(const std::vector<Index>& chosen, Matrix& updated, const Call& call,
                      const Inputs&... inputs) const;
  template <class Call, class... Operands>
  void run_kernels(const Call& call, Operands&... operands) const;

  std::vector<Part<Manifold>> factors_;
  std::vector<Index> offsets_;
  std::vector<Kernel> kernels_;  // Small factors of the library's own have one.
  std::vector<Index> without_kernel_;
};

}  // namespace madmm
