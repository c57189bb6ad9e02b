#pragma once

#include <functional>

#include <madmm/export.hpp>
#include <madmm/maps.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

namespace madmm {

/// The smooth cost f. Its derivatives are the Euclidean ones, of its formula in the entries of X.
class MADMM_EXPORT Cost {
 public:
  virtual ~Cost() = default;

  /// Returns f(x) and sets gradient ← ∇f(x). Outside the domain of f, return +∞, and the solver steps back.
  /// With distributed rows, each rank returns its share of the sum, and its rows of the gradient.
  virtual double evaluate(const Matrix& x, Matrix& gradient) const = 0;

  /// Whether hessian() is there. Without it, trust regions take differences of gradients.
  virtual bool has_hessian() const;

  /// out ← ∇²f(x) v.
  virtual void hessian(const Matrix& x, const Matrix& v, Matrix& out) const;
};

/// f = 0.
class MADMM_EXPORT ZeroCost final : public Cost {
 public:
  double evaluate(const Matrix& x, Matrix& gradient) const override;
};

/// f(X) = tr(XᵀhX), for a square matrix h, sparse or dense.
class MADMM_EXPORT QuadraticForm final : public Cost {
 public:
  template <class Sparse>
  explicit QuadraticForm(const Eigen::SparseMatrixBase<Sparse>& h)
      : gradient_(gradient_map(SparseMatrix(h))) {}
  template <class Dense>
  explicit QuadraticForm(const Eigen::MatrixBase<Dense>& h) : gradient_(gradient_map(Matrix(h))) {}

  /// The map from X to the gradient (h + hᵀ)X, which is a SparseMap or a DenseMap.
  const Map& gradient() const { return *gradient_; }

  double evaluate(const Matrix& x, Matrix& gradient) const override;
  bool has_hessian() const override;
  void hessian(const Matrix& x, const Matrix& v, Matrix& out) const override;

 private:
  static Part<Map> gradient_map(const SparseMatrix& h);
  static Part<Map> gradient_map(const Matrix& h);

  Part<Map> gradient_;  // h + hᵀ.
};

/// A cost from functions that mirror Cost::evaluate() and Cost::hessian(). Each finds its output zeroed.
class MADMM_EXPORT CostFunction final : public Cost {
 public:
  using Evaluate = std::function<double(const Matrix& x, Matrix& gradient)>;
  using Hessian = std::function<void(const Matrix& x, const Matrix& v, Matrix& out)>;

  explicit CostFunction(Evaluate evaluate, Hessian hessian = {});

  double evaluate(const Matrix& x, Matrix& gradient) const override;
  bool has_hessian() const override;
  void hessian(const Matrix& x, const Matrix& v, Matrix& out) const override;

 private:
  Evaluate evaluate_;
  Hessian hessian_;
};

}  // namespace madmm
