#pragma once

#include <functional>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

namespace madmm {

/// A convex function g, which need not be smooth or finite, given by its value and its proximal operator.
/// With distributed rows, each rank sees its own rows and returns its share of the value.
class MADMM_EXPORT Prox {
 public:
  virtual ~Prox() = default;

  /// g(z), which is +∞ outside a constraint.
  virtual double value(const Matrix& z) const = 0;

  /// Replaces v by the z that minimises g(z) + ‖z − v‖² / 2t, and returns g(z).
  virtual double apply(Matrix& v, double t) const = 0;

  /// Whether it must see all rows at once. Such a term is refused with distributed rows.
  virtual bool couples_rows() const;
};

/// μ Σ wᵢⱼ|zᵢⱼ|.
class MADMM_EXPORT L1Norm final : public Prox {
 public:
  explicit L1Norm(double mu = 1);
  /// `weights` has the shape of z, or is a column with a weight per row, or a row with one per column.
  L1Norm(double mu, Matrix weights);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  double mu_;
  Matrix weights_;
};

/// μ times the sum of the lengths of the rows, or of the columns.
class MADMM_EXPORT L21Norm final : public Prox {
 public:
  explicit L21Norm(double mu = 1, Groups groups = Groups::rows);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;
  bool couples_rows() const override;

 private:
  double mu_;
  Groups groups_;
};

/// μ times the sum of the singular values.
class MADMM_EXPORT NuclearNorm final : public Prox {
 public:
  explicit NuclearNorm(double mu = 1);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;
  bool couples_rows() const override;

 private:
  double mu_;
};

/// μ max |zᵢⱼ|.
class MADMM_EXPORT LInfNorm final : public Prox {
 public:
  explicit LInfNorm(double mu = 1);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;
  bool couples_rows() const override;

 private:
  double mu_;
};

/// Σ (l1 |zᵢⱼ| + l2 zᵢⱼ² / 2).
class MADMM_EXPORT ElasticNet final : public Prox {
 public:
  ElasticNet(double l1, double l2);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  double l1_;
  double l2_;
};

/// μ Σ h(zᵢⱼ), where h(z) is z² / 2 up to |z| = δ, and δ(|z| − δ / 2) beyond.
class MADMM_EXPORT Huber final : public Prox {
 public:
  Huber(double mu, double delta);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  double mu_;
  double delta_;
};

/// The constraint lower ≤ zᵢⱼ ≤ upper. A bound may be infinite, and the two may be equal.
class MADMM_EXPORT Box : public Prox {
 public:
  Box(double lower, double upper);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  double lower_;
  double upper_;
};

/// The constraint zᵢⱼ ≥ 0.
class MADMM_EXPORT NonNegative final : public Box {
 public:
  NonNegative();
};

/// g(z − offset), for any g.
class MADMM_EXPORT Offset final : public Prox {
 public:
  Offset(Part<Prox> g, Matrix offset);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;
  bool couples_rows() const override;

 private:
  Part<Prox> g_;
  Matrix offset_;
};

/// A term from two functions: value(z) gives g(z), and apply(v, t) replaces v by its proximal point.
class MADMM_EXPORT ProxFunction final : public Prox {
 public:
  using Value = std::function<double(const Matrix& z)>;
  using Apply = std::function<void(Matrix& v, double t)>;

  ProxFunction(Value value, Apply apply);

  double value(const Matrix& z) const override;
  double apply(Matrix& v, double t) const override;

 private:
  Value value_;
  Apply apply_;
};

}  // namespace madmm
