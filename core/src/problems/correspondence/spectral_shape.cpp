#include "problems/correspondence/spectral_shape.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "geometry/geodesics.hpp"
#include "linalg/multilevel_eigensolver.hpp"

namespace madmm {

Matrix SpectralShape::coefficients(const Matrix& f) const { return gram(basis, mass.asDiagonal() * f); }

std::span<const int> SpectralShape::first_samples(Index count) const {
  return std::span(samples).first(std::min(count, std::ssize(samples)));
}

Matrix rows_of(const Matrix& matrix, std::span<const int> rows, Index cols) {
  Matrix result(std::ssize(rows), cols);
  for (Index i = 0; i < result.rows(); ++i) result.row(i) = matrix.row(rows[i]).head(cols);
  return result;
}

SpectralShape spectral_shape(const ShapeData& data, Index least_rows, Index size, Index samples) {
  Laplacian laplacian = mesh_laplacian(data.mesh);
  const Index rows = laplacian.mass.size();
  require(rows >= least_rows, "k = ", least_rows, " is more than its ", rows,
          " usable vertices: lower k, or use a finer mesh");

  SpectralShape shape;
  shape.surface = Surface(data.mesh, laplacian);
  if (data.functions.size() > 0) {
    require(data.functions.rows() == std::ssize(data.mesh.vertices), "its functions have ",
            data.functions.rows(), " rows, but need one for each of its ", data.mesh.vertices.size(),
            " vertices");
    require(data.functions.allFinite(), "its functions must be finite numbers");
    shape.functions = rows_of(data.functions, shape.surface.vertex_of_row, data.functions.cols());
  }
  shape.samples = Geodesics(shape.surface).farthest_points(samples);

  const Index found = std::min(size, rows);
  Eigenpairs pairs = lowest_eigenpairs(laplacian.stiffness, laplacian.mass, found, 1e-5);
  shape.basis = std::move(pairs.vectors);
  shape.basis.array().colwise() /= laplacian.mass.array().sqrt();
  shape.basis.conservativeResizeLike(Matrix::Zero(rows, size));
  shape.eigenvalues = pairs.values.cwiseMax(0);
  shape.eigenvalues.conservativeResizeLike(Vector::Constant(size, shape.eigenvalues[found - 1]));
  shape.mass = std::move(laplacian.mass);
  shape.repairs = std::move(laplacian.repairs);
  return shape;
}

}  // namespace madmm
