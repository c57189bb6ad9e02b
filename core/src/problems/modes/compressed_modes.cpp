#include <madmm/modes.hpp>

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/collective.hpp"
#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "linalg/multilevel_eigensolver.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/coarse_to_fine.hpp"
#include "problems/modes/paper_method.hpp"
#include "problems/modes/presentation.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

constexpr int most_starts = 100'000;
constexpr double blocks_of_memory = 7;  // Of n×k doubles, at the least.

/// Whether aᵀWb = bᵀWa for two random vectors, which is far cheaper than a transpose.
bool symmetric(const SparseMatrix& matrix) {
  Random random(0);
  Matrix probes(matrix.rows(), 2);
  for (double& entry : probes.reshaped<Eigen::RowMajor>()) entry = random.uniform() - 0.5;
  const Matrix image = symmetric_product(matrix, probes);
  const Matrix form = gram(probes, image);
  return std::abs(form(0, 1) - form(1, 0)) <= 1e-6 * image.stableNorm();
}

void validate(const Laplacian& laplacian, const ModesSettings& settings) {
  const Index size = laplacian.stiffness.rows();
  require(laplacian.stiffness.cols() == size && laplacian.mass.size() == size, "the stiffness matrix is ",
          size, " by ", laplacian.stiffness.cols(), " with ", laplacian.mass.size(),
          " masses, and all three must agree");
  require(laplacian.stiffness.isCompressed(),
          "the stiffness matrix must be compressed: call makeCompressed()");
  require(laplacian.stiffness.coeffs().allFinite(), "the stiffness matrix holds NaN or infinity");
  require(symmetric(laplacian.stiffness),
          "the stiffness matrix is not symmetric: store both of its triangles");
  require(laplacian.mass.allFinite() && (laplacian.mass.array() > 0).all(),
          "every mass must be a positive number");
  for (const int row : laplacian.row_of_vertex) {
    require(row >= -1 && row < size, "row_of_vertex names row ", row, " of a matrix with ", size, " rows");
  }
  require(settings.count >= 1, "the number of modes k must be at least 1, not ", settings.count);
  require(settings.count <= size, "k = ", settings.count, " is more modes than the ", size,
          " vertices can hold: ask for at most ", size);
  require(!(settings.mu && settings.support), "give mu or a support, not both");
  if (const auto mu = settings.mu)
    require(*mu >= 0 && std::isfinite(*mu), "mu must be zero or a positive number, not ", *mu);
  if (const auto share = settings.support) {
    require(*share > 0 && *share <= 1, "the support must be a share above 0 and at most 1, not ", *share);
  }
  require(settings.starts >= 1 && settings.starts <= most_starts, "the number of starts must be from 1 to ",
          most_starts, ", not ", settings.starts);
  require(settings.starts == 1 || settings.preset == Preset::tuned,
          "the paper's preset takes a single start");
  require_memory(blocks_of_memory * sizeof(double) * size * settings.count,
                 concat("computing ", settings.count, " modes on ", size, " vertices"));
}

/// A saddle point can hold the residuals under the tolerance for some dozens of iterations. Where those cost
/// next to nothing, the first few hundred aim at a tenth of the tolerance, which carries the modes past it.
Summary iterate(ModesSplitting& splitting, Index size, const Options& options, const PhaseClock& clock,
                const Communicator& ranks) {
  constexpr Index small_size = 4000;
  constexpr int patience = 300;
  if (size > small_size) return run_madmm(splitting, options, clock, ranks);

  const auto good_enough = [&](const Iteration& iteration) {
    return iteration.primal_residual <= options.tolerance && iteration.dual_residual <= options.tolerance;
  };
  Options patient = options;
  patient.tolerance /= 10;
  patient.callback = [&](const Iteration& iteration) {
    const Control asked = options.callback ? options.callback(iteration) : Control::proceed;
    return iteration.number >= patience && good_enough(iteration) ? Control::stop : asked;
  };
  Summary summary = run_madmm(splitting, patient, clock, ranks);
  if (good_enough(summary.history.back())) summary.stop_reason = StopReason::converged;
  return summary;
}

Matrix finish(ModesSplitting& splitting, Summary& summary) {
  if (!splitting.make_z_orthonormal()) {
    summary.stop_reason = StopReason::diverged;
    summary.warnings.emplace_back("The modes could not be made orthonormal.");
  }
  return splitting.take_z();
}

/// Sets the result's μ and summary, and returns the modes in the coordinates of the finest level.
Matrix solve_modes(const Hierarchy& levels, const ModesSettings& settings, const Options& options,
                   const Communicator& ranks, PhaseClock& clock, ModesResult& result) {
  const Pyramid pyramid = fail_together(ranks, [&] { return Pyramid(levels, settings.count); });
  clock.end_phase("start");
  const CoarseToFine coarse(pyramid, options, clock);
  const double support = settings.support.value_or(std::min(0.5, 2.0 / settings.count));
  result.mu =
      settings.mu ? *settings.mu : fail_together(ranks, [&] { return coarse.mu_for_support(support); });
  const ModesProblem problem = pyramid.problem(0, result.mu);

  if (settings.preset == Preset::paper) {
    Options remaining = options;
    remaining.time_limit = std::max(0.0, options.time_limit - clock.seconds());
    ModesSplitting splitting(
        problem, solve_as_in_paper(problem, settings.count, pyramid.start_lambda(result.mu), remaining,
                                   result.summary));
    clock.end_phase("solve");
    splitting.set_penalty(result.summary.history.back().rho);
    return finish(splitting, result.summary);
  }
  const auto start = coarse.best_start(result.mu, settings.starts, options.seed, ranks);
  const auto splitting = fail_together(
      ranks, [&] { return std::make_unique<ModesSplitting>(problem, coarse.prepare(0, result.mu, start)); });
  clock.end_phase("coarse");
  result.summary = iterate(*splitting, levels.front().size(), options, clock, ranks);
  clock.end_phase("solve");
  return finish(*splitting, result.summary);
}

}  // namespace

ModesResult compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                             const Options& options, const Communicator& ranks) {
  PhaseClock clock;
  std::vector<int> place;
  const Hierarchy levels = fail_together(ranks, [&] {
    options.validate();
    validate(laplacian, settings);
    place = locality_order(outer_rows(laplacian.stiffness));
    return build_hierarchy(finest_level(laplacian.stiffness, laplacian.mass, place));
  });
  clock.end_phase("hierarchy");

  ModesResult result;
  Matrix x;
  if (settings.mu == 0.0) {
    x = lowest_eigenpairs(levels, settings.count, std::min(options.tolerance, 1e-5)).vectors;
    result.summary.stop_reason = StopReason::converged;
    clock.end_phase("solve");
  } else {
    x = solve_modes(levels, settings, options, ranks, clock, result);
  }
  present(x, levels.front(), place, laplacian.row_of_vertex, result);
  clock.end_phase("finish");
  result.summary.phases = clock.phases();
  return result;
}

}  // namespace madmm
