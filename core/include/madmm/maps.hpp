#pragma once

#include <functional>
#include <memory>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

namespace madmm {

/// The smooth map A of a term g(A(X)), linear or not.
class MADMM_EXPORT Map {
 public:
  virtual ~Map() = default;

  /// The shape of A(X). Throws an InputError if the map cannot take an X of this shape.
  virtual Shape output_shape(Shape input) const = 0;

  /// out ← A(x).
  virtual void apply(const Matrix& x, Matrix& out) const = 0;

  /// out ← A′(x)ᵀw, which is the gradient of ⟨w, A(x)⟩ in x.
  virtual void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const = 0;
};

/// X ↦ X.
class MADMM_EXPORT Identity final : public Map {
 public:
  Shape output_shape(Shape input) const override;
  void apply(const Matrix& x, Matrix& out) const override;
  void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const override;
};

/// X ↦ aX.
class MADMM_EXPORT DenseMap final : public Map {
 public:
  explicit DenseMap(Matrix a);

  /// The matrix a.
  const Matrix& matrix() const { return a_; }

  Shape output_shape(Shape input) const override;
  void apply(const Matrix& x, Matrix& out) const override;
  void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const override;

 private:
  Matrix a_;
};

/// X ↦ aX.
class MADMM_EXPORT SparseMap final : public Map {
 public:
  explicit SparseMap(const SparseMatrix& a);

  /// The matrix a.
  const SparseMatrix& matrix() const { return *a_; }

  Shape output_shape(Shape input) const override;
  void apply(const Matrix& x, Matrix& out) const override;
  void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const override;

 private:
  // Behind pointers, so that the library frees them, whatever allocator the host's Eigen has.
  std::shared_ptr<const SparseMatrix> a_;
  std::shared_ptr<const SparseMatrix> transposed_;
};

/// A smooth map from two functions, which mirror Map::apply() and Map::adjoint(). Each finds `out` zeroed.
class MADMM_EXPORT NonlinearMap : public Map {
 public:
  using Apply = std::function<void(const Matrix& x, Matrix& out)>;
  using Adjoint = std::function<void(const Matrix& x, const Matrix& w, Matrix& out)>;

  NonlinearMap(Shape output, Apply apply, Adjoint adjoint);

  Shape output_shape(Shape input) const override;
  void apply(const Matrix& x, Matrix& out) const override;
  void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const override;

 private:
  Shape output_;
  Apply apply_;
  Adjoint adjoint_;
};

/// A matrix-free linear or affine map: apply(x, out) gives Ax, and adjoint(w, out) gives Aᵀw.
class MADMM_EXPORT LinearMap final : public NonlinearMap {
 public:
  LinearMap(Shape output, Apply apply, Apply adjoint);
};

}  // namespace madmm
