#pragma once

// The parts of problems in complex matrices, and the generalised Stiefel manifold, which may be real too.
//
// The solver sees a complex matrix of n × k as a real one of n × 2k, which as_complex() views. The inner
// product is then Re tr(AᴴB), and the gradient of a real f is ∂f/∂Re X + i ∂f/∂Im X. Sizes given to the
// parts here count complex entries. All complex matrices are Euclidean{n, 2k}.

#include <madmm/costs.hpp>
#include <madmm/export.hpp>
#include <madmm/manifolds.hpp>
#include <madmm/maps.hpp>
#include <madmm/operator.hpp>
#include <madmm/prox.hpp>

namespace madmm {

/// Matrices with XᴴSX = I, for a Hermitian positive definite overlap S, dense or sparse. A projection costs a
/// product with S, n·k², and the eigenvectors of a k × k matrix.
class MADMM_EXPORT GeneralisedStiefel : public Manifold {
 public:
  /// X is complex if S is, or if `scalars` says so. An S that is nearly singular is refused.
  GeneralisedStiefel(const Operator& overlap, Index cols, Scalars scalars = Scalars::real);

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;

 protected:
  /// Complex, with S = I.
  GeneralisedStiefel(Index rows, Index cols, const Communicator& ranks);

 private:
  Scalars scalars_;
  Operator overlap_;
};

/// Complex matrices with orthonormal columns: XᴴX = I.
class MADMM_EXPORT ComplexStiefel : public GeneralisedStiefel {
 public:
  ComplexStiefel(Index rows, Index cols, const Communicator& ranks = single_process());
};

/// Unitary matrices.
class MADMM_EXPORT Unitary final : public ComplexStiefel {
 public:
  explicit Unitary(Index size);
};

/// Complex columns of unit length.
class MADMM_EXPORT ComplexSphere final : public ComplexStiefel {
 public:
  explicit ComplexSphere(Index rows, const Communicator& ranks = single_process());
};

/// Complex matrices whose entries all have the modulus 1.
class MADMM_EXPORT UnitPhases final : public Manifold {
 public:
  explicit UnitPhases(Index rows, Index cols = 1, const Communicator& ranks = single_process());

  void place(Matrix& x) const override;
  void project(const Matrix& x, Matrix& v) const override;
  void convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                       Matrix& product) const override;
};

/// μ Σ wᵢ|zᵢⱼ| of the moduli of complex entries.
class MADMM_EXPORT ComplexL1Norm final : public Prox {
 public:
  /// `weights` is empty, or has one for each row.
  explicit ComplexL1Norm(double mu = 1, Vector weights = {});

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  double weight_of_row(Index row) const { return weights_.size() > 0 ? mu_ * weights_[row] : mu_; }
  void check_shape(const Matrix& z) const;

  double mu_;
  Vector weights_;
};

/// X ↦ aX for a complex X. The matrix a may be real too.
class MADMM_EXPORT ComplexMap final : public Map {
 public:
  explicit ComplexMap(const Operator& a);

  Shape output_shape(Shape input) const override;
  void apply(const Matrix& x, Matrix& out) const override;
  void adjoint(const Matrix& x, const Matrix& w, Matrix& out) const override;

 private:
  Operator a_;
  Operator adjoint_;
};

/// f(X) = Re tr(XᴴhX), for a square matrix h, which as a rule is Hermitian.
class MADMM_EXPORT HermitianForm final : public Cost {
 public:
  explicit HermitianForm(const Operator& h);

  double evaluate(const Matrix& x, Matrix& gradient) const override;
  bool has_hessian() const override;
  void hessian(const Matrix& x, const Matrix& v, Matrix& out) const override;

 private:
  Operator hermitian_;
};

}  // namespace madmm
