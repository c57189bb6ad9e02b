#include "problems/correspondence/spectral_shape.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base/require.hpp"
#include "geometry/cotangent.hpp"
#include "geometry/geodesics.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

Matrix relief_of(const SpectralShape& shape) {
  const Matrix& positions = shape.surface.positions;
  Matrix values(positions.rows(), std::ssize(tuning::relief_times));
  for (Index i = 0; i < values.cols(); ++i) {
    const Vector damping = (-tuning::relief_times[i] * shape.eigenvalues).array().exp();
    Vector height = (positions - product(shape.basis, damping.asDiagonal() * shape.position_coefficients))
                        .rowwise()
                        .norm();
    height.array() -= shape.mass.dot(height);
    const double deviation =
        std::max(std::sqrt(shape.mass.dot(height.cwiseAbs2())), tuning::least_relief_deviation);
    values.col(i) = height / (deviation * std::sqrt(values.cols()));
  }
  return values;
}

void find_eigenpairs(const Laplacian& laplacian, Index size, const RunContext& run, SpectralShape& shape) {
  const Index rows = shape.mass.size();
  const Index found = std::min(size, rows);
  Eigenpairs pairs = lowest_eigenpairs(laplacian.stiffness, shape.mass, found, 1e-5, run);
  shape.basis = std::move(pairs.vectors);
  shape.basis.array().colwise() /= shape.mass.array().sqrt();
  shape.basis.conservativeResizeLike(Matrix::Zero(rows, size));
  shape.eigenvalues = pairs.values.cwiseMax(0);
  shape.eigenvalues.conservativeResizeLike(Vector::Constant(size, shape.eigenvalues[found - 1]));
}

}  // namespace

Matrix SpectralShape::coefficients(const Matrix& f) const { return gram(basis, mass.asDiagonal() * f); }

std::span<const int> SpectralShape::first_samples(Index count) const {
  return std::span(samples).first(std::min(count, std::ssize(samples)));
}

void SpectralShape::state(const Archive& archive) {
  archive("basis", basis);
  archive("eigenvalues", eigenvalues);
  archive.list("samples", samples);
  archive.check("samples", !samples.empty() && std::all_of(samples.begin(), samples.end(), [&](int row) {
                  return row >= 0 && row < basis.rows();
                }));
}

SpectralShape spectral_shape(const ShapeData& data, Index least_rows, Index size, Index samples,
                             const RunContext& run, const Archive* saved) {
  run.check();
  RepairedMesh repaired = repair_mesh(data.mesh, Fragments::drop, run);
  Laplacian laplacian = cotangent_laplacian(repaired, run);
  const Index rows = laplacian.mass.size();
  require(rows >= least_rows, "k = ", least_rows, " is more than its ", rows,
          " usable vertices: lower k, or use a finer mesh");

  SpectralShape shape;
  shape.surface = Surface(data.mesh, std::move(repaired), laplacian.mass);
  if (data.functions.size() > 0) {
    require(data.functions.rows() == std::ssize(data.mesh.vertices), "its functions have ",
            data.functions.rows(), " rows, but need one for each of its ", data.mesh.vertices.size(),
            " vertices");
    require(data.functions.allFinite(), "its functions must be finite numbers");
    shape.functions = gathered_rows(data.functions, shape.surface.vertex_of_row, data.functions.cols());
  }
  const double mean_edge = std::sqrt(4 / std::numbers::sqrt3 / std::ssize(shape.surface.triangles));
  shape.pieces = laplacian.components;
  shape.boundary = laplacian.boundary_edges * mean_edge;
  shape.mass = std::move(laplacian.mass);
  shape.repairs = std::move(laplacian.repairs);
  if (saved != nullptr) {
    shape.basis.resize(rows, size);
    shape.eigenvalues.resize(size);
    shape.state(*saved);
  } else {
    shape.samples = Geodesics(shape.surface).farthest_points(samples, run);
    find_eigenpairs(laplacian, size, run, shape);
  }
  shape.tangents = Tangents(shape.surface, shape.samples);
  shape.position_coefficients = shape.coefficients(shape.surface.positions);
  shape.relief = relief_of(shape);
  return shape;
}

namespace {

// By Weyl's law the eigenvalues of any surface of unit area grow by about 4π each. So the scales of the
// descriptors are fixed, and no shape of a collection has a say in those of another.
constexpr double eigenvalue_step = 4 * std::numbers::pi;

/// Returns Σⱼ filter(λⱼ, e) φⱼ(x)², less its mean, at energies e that are spread evenly in their logarithm.
template <class Filter>
Matrix signatures(const SpectralShape& shape, double lowest, double highest, const Filter& filter) {
  Matrix weights(shape.eigenvalues.size(), tuning::signature_scales);
  for (Index scale = 0; scale < tuning::signature_scales; ++scale) {
    const double energy = lowest * std::pow(highest / lowest, scale / (tuning::signature_scales - 1.0));
    weights.col(scale) = shape.eigenvalues.unaryExpr([&](double lambda) { return filter(lambda, energy); });
  }
  Matrix values = product(shape.basis.cwiseAbs2(), weights);
  values.rowwise() -= (shape.mass.transpose() * values).eval();
  return values;
}

/// Returns the wave kernel signatures of Aubry, Schlickewei and Cremers (2011).
Matrix wave_signatures(const SpectralShape& shape) {
  return signatures(shape, eigenvalue_step, 60 * eigenvalue_step, [](double lambda, double energy) {
    return lambda > 0 ? std::exp(-std::pow(std::log(lambda / energy) / tuning::wave_band_width, 2) / 2) : 0.0;
  });
}

/// Returns the heat kernel signatures of Sun, Ovsjanikov and Guibas (2009).
Matrix heat_signatures(const SpectralShape& shape) {
  return signatures(shape, eigenvalue_step / 2, 25 * eigenvalue_step,
                    [](double lambda, double energy) { return std::exp(-lambda / energy); });
}

/// Returns the coefficients of n · (∇f × ∇g) for pairs of signatures, a row for each. A signature is the same
/// on the left and on the right of a symmetric shape, and so says nothing about half of the eigenfunctions.
/// This changes its sign in the mirror. As a product of gradients it is rough, so its high frequencies are
/// damped.
Matrix orientation_descriptors(const SpectralShape& shape, const Matrix& signature) {
  constexpr Index used = tuning::signature_scales / 2;
  using Differences = Eigen::Array<double, 1, used>;
  const Matrix every_other = signature(Eigen::indexing::all, Eigen::seqN(1, used, 2));
  Matrix integrals = Matrix::Zero(signature.rows(), used * (used - 1) / 2);
  Eigen::RowVectorXd areas(integrals.cols());
  for (const auto& corners : shape.surface.triangles) {
    const Differences first = every_other.row(corners[1]) - every_other.row(corners[0]);
    const Differences second = every_other.row(corners[2]) - every_other.row(corners[0]);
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
  return gathered_rows(wave_signatures(shape), rows, tuning::signature_scales);
}

FunctionRows function_rows(const SpectralShape& shape, Descriptors descriptors, Index k) {
  FunctionRows rows{Matrix(0, k), Matrix(0, k)};
  if (shape.functions.size() > 0) append_rows(shape.coefficients(shape.functions).transpose(), rows.plain);
  const auto append_signatures = [&](const Matrix& signature) {
    append_rows(shape.coefficients(signature).transpose(), rows.plain);
    append_rows(orientation_descriptors(shape, signature), rows.antisymmetric);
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
