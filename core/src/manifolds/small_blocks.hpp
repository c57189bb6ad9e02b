#pragma once

#include <cmath>

#include <madmm/matrix.hpp>

// The steps of the manifolds that products have by the thousand, on entries in place and without allocation.
// They give what Stiefel and Sphere give, up to rounding.

namespace madmm {

/// Orthogonal matrices of size 2 or 3, at which a tangent vector is XΩ with a skew Ω.
template <int size>
struct OrthogonalBlock {
  using Square = Eigen::Matrix<double, size, size, Eigen::RowMajor>;

  static void project(Index /*entries*/, const double* x, double* v) {
    const Square turn = Square::Map(x).transpose() * Square::Map(v);
    Square::Map(v) = Square::Map(x) * (0.5 * (turn - turn.transpose()));
  }

  /// At these sizes Ω³ = −θ²Ω, so the polar factor of I + Ω is I + Ω/s + Ω²/(s² + s), with s² = 1 + θ².
  static void retract(Index /*entries*/, const double* x, const double* v, double t, double* out) {
    const Square turn = Square::Map(x).transpose() * Square::Map(v);
    const Square skew = 0.5 * t * (turn - turn.transpose());
    const double s = std::sqrt(1 + skew.squaredNorm() / 2);
    const Square moved = Square::Map(x) * (Square::Identity() + skew / s + skew * skew / (s * s + s));
    // One Newton–Schulz step keeps rounding from adding up.
    Square::Map(out) = moved * (1.5 * Square::Identity() - 0.5 * moved.transpose() * moved);
  }

  static void convert_hessian(Index entries, const double* x, const double* gradient, const double* v,
                              double* product) {
    const Square multiplier = Square::Map(x).transpose() * Square::Map(gradient);
    Square::Map(product) -= Square::Map(v) * (0.5 * (multiplier + multiplier.transpose()));
    project(entries, x, product);
  }
};

/// Unit vectors.
struct SphereBlock {
  static void project(Index entries, const double* x, double* v) {
    Vector::Map(v, entries) -= Vector::Map(x, entries).dot(Vector::Map(v, entries)) * Vector::Map(x, entries);
  }

  static void retract(Index entries, const double* x, const double* v, double t, double* out) {
    Vector::Map(out, entries) = Vector::Map(x, entries) + t * Vector::Map(v, entries);
    Vector::Map(out, entries).normalize();
  }

  static void convert_hessian(Index entries, const double* x, const double* gradient, const double* v,
                              double* product) {
    const double multiplier = Vector::Map(x, entries).dot(Vector::Map(gradient, entries));
    Vector::Map(product, entries) -= multiplier * Vector::Map(v, entries);
    project(entries, x, product);
  }
};

/// Entries without a constraint.
struct EuclideanBlock {
  static void project(Index /*entries*/, const double* /*x*/, double* /*v*/) {}

  static void retract(Index entries, const double* x, const double* v, double t, double* out) {
    Vector::Map(out, entries) = Vector::Map(x, entries) + t * Vector::Map(v, entries);
  }

  static void convert_hessian(Index /*entries*/, const double* /*x*/, const double* /*gradient*/,
                              const double* /*v*/, double* /*product*/) {}
};

}  // namespace madmm
