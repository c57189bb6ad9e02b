#include "problems/correspondence/descriptors.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "linalg/dense.hpp"

namespace madmm {
namespace {

// By Weyl's law the eigenvalues of any surface of unit area grow by about 4π each. So the scales of the
// descriptors are fixed, and no shape of a collection has a say in those of another.
constexpr double eigenvalue_step = 4 * std::numbers::pi;
constexpr Index scales = 24;

/// Σⱼ filter(λⱼ, e) φⱼ(x)² at energies e that are spread evenly in their logarithm, less its mean.
template <class Filter>
Matrix signatures(const SpectralShape& shape, double lowest, double highest, const Filter& filter) {
  Matrix weights(shape.eigenvalues.size(), scales);
  for (Index scale = 0; scale < scales; ++scale) {
    const double energy = lowest * std::pow(highest / lowest, scale / (scales - 1.0));
    weights.col(scale) = shape.eigenvalues.unaryExpr([&](double lambda) { return filter(lambda, energy); });
  }
  Matrix values = product(shape.basis.cwiseAbs2(), weights);
  values.rowwise() -= (shape.mass.transpose() * values).eval();
  return values;
}

Matrix wave_signatures(const SpectralShape& shape) {
  constexpr double log_width = 0.25;
  return signatures(shape, eigenvalue_step, 60 * eigenvalue_step, [](double lambda, double energy) {
    return lambda > 0 ? std::exp(-std::pow(std::log(lambda / energy) / log_width, 2) / 2) : 0.0;
  });
}

Matrix heat_signatures(const SpectralShape& shape) {
  return signatures(shape, eigenvalue_step / 2, 25 * eigenvalue_step,
                    [](double lambda, double energy) { return std::exp(-lambda / energy); });
}

/// The coefficients of n · (∇f × ∇g) for pairs of signatures, a row for each. A signature is the same on the
/// left and on the right of a symmetric shape, and so says nothing about half of the eigenfunctions. This
/// changes its sign in the mirror. As a product of gradients it is rough, so its high frequencies are damped.
Matrix handedness(const SpectralShape& shape, const Matrix& signature) {
  constexpr Index used = scales / 2;
  using Slopes = Eigen::Array<double, 1, used>;
  const Matrix every_other = signature(Eigen::indexing::all, Eigen::seqN(1, used, 2));
  Matrix integrals = Matrix::Zero(signature.rows(), used * (used - 1) / 2);
  Eigen::RowVectorXd areas(integrals.cols());
  for (const auto& corners : shape.surface.triangles) {
    const Slopes first = every_other.row(corners[1]) - every_other.row(corners[0]);
    const Slopes second = every_other.row(corners[2]) - every_other.row(corners[0]);
    for (Index f = 0, pair = 0; f < used; ++f) {
      for (Index g = 0; g < f; ++g) areas[pair++] = first[f] * second[g] - second[f] * first[g];
    }
    for (const int corner : corners) integrals.row(corner) += areas;
  }
  const Vector damping = (1 + shape.eigenvalues.array() / (4 * eigenvalue_step)).pow(-0.75);
  return gram(integrals, shape.basis) * damping.asDiagonal();
}

void append_rows(const Matrix& coefficients, Matrix& rows) {
  const Index k = rows.cols();
  const Index top = rows.rows();
  rows.conservativeResize(top + coefficients.rows(), k);
  for (Index f = 0; f < coefficients.rows(); ++f) {
    const double norm = coefficients.row(f).stableNorm();
    rows.row(top + f) = coefficients.row(f).head(k) * (norm > 0 ? std::sqrt(k) / norm : 0.0);
  }
}

}  // namespace

Matrix wave_signatures(const SpectralShape& shape, std::span<const int> rows) {
  return gathered_rows(wave_signatures(shape), rows, scales);
}

FunctionRows function_rows(const SpectralShape& shape, Descriptors descriptors, Index k) {
  FunctionRows rows{Matrix(0, k), Matrix(0, k)};
  if (shape.functions.size() > 0) append_rows(shape.coefficients(shape.functions).transpose(), rows.plain);
  const auto append_signatures = [&](const Matrix& signature) {
    append_rows(shape.coefficients(signature).transpose(), rows.plain);
    append_rows(handedness(shape, signature), rows.handed);
  };
  if (descriptors == Descriptors::wave || descriptors == Descriptors::both) {
    append_signatures(wave_signatures(shape));
  }
  if (descriptors == Descriptors::heat || descriptors == Descriptors::both) {
    append_signatures(heat_signatures(shape));
  }
  return rows;
}

}  // namespace madmm
