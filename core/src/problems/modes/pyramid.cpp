#include "problems/modes/pyramid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/lists.hpp"
#include "base/random.hpp"
#include "kernels/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/polar.hpp"

namespace madmm {
namespace {

/// The Ritz pairs of prolonged eigenvectors, after the ripples of the interpolation are relaxed away.
Eigenpairs relaxed(std::span<const Level> levels, const Matrix& prolonged, double shift) {
  const Rows all{0, prolonged.rows()};
  Multigrid preconditioner(levels, prolonged.cols());
  preconditioner.set_shift(shift);
  Matrix vectors = orthonormalised(prolonged);
  Matrix image = product(levels.front().matrix, vectors);
  for (int step = 0; step < 2; ++step) {
    kernels::multiply_add(vectors, Matrix(-gram(vectors, image)), image);
    preconditioner.set_rhs(all, image);
    preconditioner.cycle();
    vectors = orthonormalised(vectors - preconditioner.solution(all).cast<double>());
    image = product(levels.front().matrix, vectors);
  }
  const Eigenpairs ritz = symmetric_eigenpairs(gram(vectors, image));
  return {ritz.values, product(vectors, ritz.vectors)};
}

/// The rotation that makes orthonormal columns local. Pivoted QR picks k rows that are large and far apart,
/// and their polar factor gives each column one of them (Damle, Lin and Ying, 2015).
Matrix localising_rotation(const Matrix& vectors) {
  const Index k = vectors.cols();
  Matrix pivots(k, k);
  Matrix directions = Matrix::Zero(k, k);
  Vector left = vectors.rowwise().squaredNorm();  // What the directions so far leave of each row.
  for (Index j = 0; j < k; ++j) {
    Index row = 0;
    left.maxCoeff(&row);
    pivots.col(j) = vectors.row(row).transpose();
    Matrix direction = pivots.col(j);
    for (int pass = 0; pass < 2; ++pass) direction -= product(directions, gram(directions, direction));
    directions.col(j) = direction / direction.norm();
    left -= product(vectors, directions.col(j)).cwiseAbs2();
  }
  return nearest_orthogonal(pivots);
}

/// The scale of a level's roughest functions. It is a median, as a mean would follow the needle triangles.
double typical_row(const Level& level) { return median(Vector(level.kinetic_diagonal.cwiseAbs())); }

/// Where there are several components, a column may be constant on its own, which is stationary for every μ.
/// This tilts those that are: by a ramp, which lasts on a large component, and by noise for a small one.
void tilt_flat_columns(const Level& level, Matrix& x) {
  const Matrix slope = product(level.matrix, x) - level.potential.asDiagonal() * x;
  const double scale = typical_row(level);
  Random random(0);
  bool tilted = false;
  for (Index j = 0; j < x.cols(); ++j) {
    if (!(std::abs(x.col(j).dot(slope.col(j))) < 1e-9 * scale)) continue;
    for (Index i = 0; i < x.rows(); ++i) x(i, j) *= 1 + 1.0 * i / x.rows() + random.uniform() / 5;
    tilted = true;
  }
  if (tilted) x = orthonormalised(x);
}

/// The largest eigenvalue of sym(Xᵀ(2HX + μ√m sign X)), with entries under 1% of the largest taken for zero.
double multiplier_scale(const ModesProblem& problem, const Matrix& x) {
  const Vector& root_mass = problem.level().root_mass;
  const Matrix values = root_mass.cwiseInverse().asDiagonal() * x;
  const Matrix sign =
      (values.array().abs() > 1e-2 * values.cwiseAbs().maxCoeff()).select(values.array().sign(), 0);
  const Matrix gradient = 2 * (product(problem.level().matrix, x) - problem.lowest_eigenvalue * x) +
                          problem.mu * root_mass.asDiagonal() * sign;
  // The L1 term alone gives at least this, whatever rounding does to the rest.
  return std::max(symmetric_eigenvalues(gram(x, gradient)).maxCoeff(), problem.mu * root_mass.minCoeff());
}

}  // namespace

Pyramid::Pyramid(const Hierarchy& levels, Index count, const RunContext& run)
    : levels_(levels), count_(count) {
  auto [depth, pairs] = coarse_spectrum(levels, std::min(count + 1, levels.front().size()), run);
  spectrum_ = std::move(pairs);
  scales_.assign(depth + 1, {spectrum_.values[0], 1});
  if (depth > 0) measure_scales();
}

// A Galerkin operator overstates the energy of smooth functions by a nearly uniform factor, which would give
// a coarse problem the wrong μ. A few eigenvectors are carried up the levels to measure it.
void Pyramid::measure_scales() {
  const Index highest = std::min<Index>(count_, 3);
  Eigenpairs probes{Vector(highest + 1), Matrix(spectrum_.vectors.rows(), highest + 1)};
  probes.values << spectrum_.values[0], spectrum_.values.tail(highest);
  probes.vectors << spectrum_.vectors.col(0), spectrum_.vectors.rightCols(highest);
  const auto spread = [&] { return probes.values.mean() - probes.values[0]; };

  for (std::size_t depth = coarsest(); depth-- > 0;) {
    const double coarse_spread = spread();
    probes = relaxed(std::span(levels_).subspan(depth), product(levels_[depth].prolongation, probes.vectors),
                     coarse_spread - probes.values[0]);
    scales_[depth].lowest_eigenvalue = probes.values[0];
    // Probes that share one eigenvalue measure only noise.
    const double ratio = spread() > 0 ? std::clamp(coarse_spread / spread(), 1.0, 3.0) : 1;
    for (std::size_t coarser = depth + 1; coarser <= coarsest(); ++coarser)
      scales_[coarser].overstatement *= ratio;
  }
}

ModesProblem Pyramid::problem(std::size_t depth, double mu) const {
  return {std::span(levels_).subspan(depth), mu * scales_[depth].overstatement,
          scales_[depth].lowest_eigenvalue};
}

ModesIterate Pyramid::start(double mu, std::optional<std::uint64_t> seed) const {
  Matrix vectors = spectrum_.vectors.leftCols(count_);
  // The constant function alone is stationary for every μ, so it gets a tilt.
  if (count_ == 1 && spectrum_.values.size() > 1)
    vectors = orthonormalised(vectors + spectrum_.vectors.col(1) / 2);
  const Matrix rotation =
      seed ? nearest_orthogonal(Random(*seed).normal<Matrix>(count_, count_)) : localising_rotation(vectors);
  Matrix x = product(vectors, rotation);
  tilt_flat_columns(level(coarsest()), x);
  const double lambda = multiplier_scale(problem(coarsest(), mu), x);
  return {std::move(x), {}, lambda};
}

ModesIterate Pyramid::refine(std::size_t depth, const ModesIterate& iterate) const {
  const Csr& prolongation = levels_[depth - 1].prolongation;
  Matrix x = product(prolongation, iterate.x);
  // A mode of one coarse vertex may come out as equal shares of several, which is a saddle point.
  if (iterate.lambda > typical_row(level(depth))) {
    Random random(depth);
    for (Index i = 0; i < x.rows(); ++i) x.row(i) *= 1 + random.uniform() / 5;
  }
  return {orthonormalised(std::move(x)), product(prolongation, iterate.dual),
          iterate.lambda * scales_[depth - 1].overstatement / scales_[depth].overstatement};
}

double Pyramid::balanced_mu() const {
  const Level& coarse = level(coarsest());
  double energy = (spectrum_.values.maxCoeff() - spectrum_.values[0]) / scales_.back().overstatement;
  // Many components, or a multiple of the identity, leave the low spectrum without a scale. Weyl's law then
  // gives one from a typical row.
  const double weyl = typical_row(coarse) * count_ / coarse.size();
  const double height = spectrum_.values.cwiseAbs().maxCoeff();
  if (!(energy > std::max(1e-6 * weyl, 1e-13 * height))) energy = weyl > 0 ? weyl : std::max(height, 1.0);
  // A mode that covers 1/k of the mass M has an L1 norm of about √(M/k).
  return energy / std::sqrt(coarse.root_mass.squaredNorm() / count_);
}

}  // namespace madmm
