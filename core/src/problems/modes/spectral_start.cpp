// The start for few modes localises the lowest eigenvectors of a coarse level.

#include <algorithm>
#include <cmath>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/random.hpp"
#include "kernels/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/start.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// Returns the Ritz pairs of prolonged eigenvectors, after the ripples of the interpolation are relaxed away.
Eigenpairs relaxed(std::span<const Level> levels, const Matrix& prolonged, double shift) {
  const Level& level = levels.front();
  const auto inner_products = [&](const Matrix& a, const Matrix& b) {
    Matrix products = gram(a, b);
    level.ranks().sum(entries_of(products));
    return products;
  };
  Multigrid preconditioner(levels, prolonged.cols());
  preconditioner.set_shift(shift);
  Matrix vectors = orthonormalised(prolonged, level.ranks());
  Matrix image = level.times(vectors);
  for (int step = 0; step < 2; ++step) {
    kernels::multiply_add(vectors, Matrix(-inner_products(vectors, image)), image);
    preconditioner.solve(image, image);
    vectors = orthonormalised(vectors - image, level.ranks());
    image = level.times(vectors);
  }
  const Eigenpairs ritz = symmetric_eigenpairs(inner_products(vectors, image));
  return {ritz.values, product(vectors, ritz.vectors)};
}

/// Returns the rotation that makes orthonormal columns local. Pivoted QR picks k rows that are large and far
/// apart, and their polar factor gives each column one of them (Damle, Lin and Ying, 2015).
Matrix localising_rotation(const Matrix& vectors, const RunContext& run) {
  const Index k = vectors.cols();
  Matrix pivots(k, k);
  Matrix directions = Matrix::Zero(k, k);
  Vector left = vectors.rowwise().squaredNorm();  // The directions so far leave this of each row.
  for (Index j = 0; j < k; ++j) {
    run.check(1.0 * j / k);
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

/// Perturbs the columns that have no kinetic energy, which are stationary for every μ.
void perturb_flat_columns(const Level& level, Matrix& x) {
  const Matrix slope = product(level.matrix, x) - level.potential.asDiagonal() * x;
  const double scale = median_diagonal(level);
  bool perturbed = false;
  for (Index j = 0; j < x.cols(); ++j) {
    if (!(std::abs(x.col(j).dot(slope.col(j))) < 1e-9 * scale)) continue;
    for (Index i = 0; i < x.rows(); ++i) x(i, j) *= symmetry_breaker(i, x.rows());
    perturbed = true;
  }
  if (perturbed) x = orthonormalised(x);
}

/// Returns the largest eigenvalue of sym(Xᵀ(2HX + μ√m sign X)), with entries under 1% of the largest taken
/// for zero.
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

/// Measures the lowest eigenvalue and the energy ratio of each level, by prolonging a few eigenvectors.
std::vector<MultilevelProblem::Scale> measure_scales(const Hierarchy& levels, std::size_t coarsest,
                                                     const Eigenpairs& pairs, std::span<const int> own,
                                                     Index count, const RunContext& run) {
  std::vector<MultilevelProblem::Scale> scales(coarsest + 1, {pairs.values[0], 1});
  if (coarsest == 0) return scales;
  const Index highest = std::min<Index>(count, 3);
  Eigenpairs probes{Vector(highest + 1), Matrix(own.size(), highest + 1)};
  probes.values << pairs.values[0], pairs.values.tail(highest);
  probes.vectors << pairs.vectors.col(0)(own), pairs.vectors.rightCols(highest)(own, Eigen::indexing::all);
  const auto spread = [&] { return probes.values.mean() - probes.values[0]; };
  for (std::size_t depth = coarsest; depth-- > 0;) {
    fail_together(levels.front().ranks(), [&] { run.check(); });
    const double coarse_spread = spread();
    probes = relaxed(std::span(levels).subspan(depth), levels[depth].prolonged(probes.vectors),
                     coarse_spread - probes.values[0]);
    scales[depth].lowest_eigenvalue = probes.values[0];
    // Probes that share one eigenvalue measure only noise.
    const double ratio =
        spread() > 0 ? std::clamp(coarse_spread / spread(), 1.0, tuning::most_energy_ratio) : 1;
    for (std::size_t coarser = depth + 1; coarser < scales.size(); ++coarser)
      scales[coarser].energy_ratio *= ratio;
  }
  return scales;
}

double energy_range(const Level& level, const Vector& eigenvalues, Index count, double energy_ratio) {
  const double range = (eigenvalues.maxCoeff() - eigenvalues[0]) / energy_ratio;
  // A multiple of the identity leaves the low spectrum without a scale. Weyl's law then gives one from a
  // typical row.
  const double weyl = median_diagonal(level) * count / level.size();
  const double height = eigenvalues.cwiseAbs().maxCoeff();
  if (range > std::max(1e-6 * weyl, 1e-13 * height)) return range;
  return weyl > 0 ? weyl : std::max(height, 1.0);
}

/// `spectrum` has one vector to spare, unless there are no more.
ModesIterate rotated_eigenvectors(const ModesProblem& problem, const Matrix& spectrum, Index count,
                                  StartSeed seed, const RunContext& run) {
  Matrix vectors = spectrum.leftCols(count);
  // The constant function alone is stationary for every μ, so it gets a part of the next eigenvector.
  if (count == 1 && spectrum.cols() > 1) vectors = orthonormalised(vectors + spectrum.col(1) / 2);
  const Matrix rotation = seed ? nearest_orthogonal(Random(*seed).normal<Matrix>(count, count))
                               : localising_rotation(vectors, run);
  Matrix x = product(vectors, rotation);
  perturb_flat_columns(problem.level(), x);
  const double lambda = multiplier_scale(problem, x);
  return {std::make_shared<Windows>(count), std::move(x), {}, lambda};
}

}  // namespace

MultilevelProblem multilevel_from_eigenvectors(const ModesDomain& domain, Index count,
                                               const RunContext& run) {
  const Index wanted = std::min(count + 1, domain.levels[StartLevel::least_depth(domain)].all_rows);
  std::shared_ptr<const StartLevel> level;
  Eigenpairs pairs;
  bool is_resolved = false;
  std::size_t depth = StartLevel::depth_for(domain, wanted);
  for (;; --depth) {
    level = std::make_shared<StartLevel>(domain, depth, run);
    pairs = fail_together(domain.ranks(), [&] {
      return eigenpairs_of_level(level->levels(), wanted, rough_eigen_tolerance, run);
    });
    const auto resolves = [&](const Level& finer) { return smooth_on(finer, pairs.values[wanted - 1]); };
    is_resolved = std::all_of(domain.levels.begin(), domain.levels.begin() + depth, resolves);
    if (is_resolved || depth == StartLevel::least_depth(domain)) break;
  }
  const std::vector<MultilevelProblem::Scale> scales =
      measure_scales(domain.levels, depth, pairs, level->own_rows(), count, run);
  const double range = energy_range(level->levels().front(), pairs.values, count, scales.back().energy_ratio);
  MultilevelProblem multilevel{domain, count, scales, range, {}};
  multilevel.is_too_coarse = !is_resolved;
  multilevel.start_of = [vectors = std::move(pairs.vectors), level, count, &run](const ModesProblem& problem,
                                                                                 StartSeed seed) {
    return level->own_rows(rotated_eigenvectors(level->whole(problem), vectors, count, seed, run));
  };
  return multilevel;
}

}  // namespace madmm
