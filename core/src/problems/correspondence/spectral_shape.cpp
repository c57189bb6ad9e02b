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

namespace madmm {
namespace {

Matrix relief_of(const SpectralShape& shape) {
  constexpr std::array<double, relief_scales> times{0.001, 0.004};
  // On a shape without relief, such as a sphere, noise must not be scaled up in its place.
  constexpr double least_deviation = 0.002;
  const Matrix& positions = shape.surface.positions;
  Matrix values(positions.rows(), std::ssize(times));
  for (Index i = 0; i < values.cols(); ++i) {
    const Vector damping = (-times[i] * shape.eigenvalues).array().exp();
    Vector height = (positions - product(shape.basis, damping.asDiagonal() * shape.outline)).rowwise().norm();
    height.array() -= shape.mass.dot(height);
    const double deviation = std::max(std::sqrt(shape.mass.dot(height.cwiseAbs2())), least_deviation);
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
  shape.outline = shape.coefficients(shape.surface.positions);
  shape.relief = relief_of(shape);
  return shape;
}

}  // namespace madmm
