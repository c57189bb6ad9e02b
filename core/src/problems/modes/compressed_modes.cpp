#include <madmm/modes.hpp>

#include <algorithm>
#include <cmath>

#include "base/collective.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/coarse_to_fine.hpp"
#include "problems/modes/paper_method.hpp"
#include "problems/modes/presentation.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

constexpr int most_starts = 100'000;
constexpr double blocks_of_memory = 7;  // Of n×k doubles, at the least.

void validate(const Laplacian& laplacian, const ModesSettings& settings) {
  const Index size = laplacian.stiffness.rows();
  require(laplacian.stiffness.cols() == size && laplacian.mass.size() == size, "the stiffness matrix is ",
          size, " by ", laplacian.stiffness.cols(), " with ", laplacian.mass.size(),
          " masses, and all three must agree");
  require(laplacian.stiffness.isCompressed(),
          "the stiffness matrix must be compressed: call makeCompressed()");
  require(laplacian.stiffness.coeffs().allFinite(), "the stiffness matrix holds NaN or infinity");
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

/// Saddle points can hold the residuals under 1e-3 for a while. A problem whose iterations cost next to
/// nothing goes on to a tenth of a loose tolerance, which carries it past them.
Summary iterate(ModesSplitting& splitting, Index size, const Options& options, const PhaseClock& clock,
                const Communicator& ranks) {
  constexpr Index small_size = 4000;
  constexpr double tight_enough = 1e-5;
  Options stricter = options;
  if (size <= small_size)
    stricter.tolerance = std::max(options.tolerance / 10, std::min(options.tolerance, tight_enough));
  Summary summary = run_madmm(splitting, stricter, clock, ranks);
  const Iteration& last = summary.history.back();
  const bool limited =
      summary.stop_reason == StopReason::iteration_limit || summary.stop_reason == StopReason::time_limit;
  if (limited && std::max(last.primal_residual, last.dual_residual) <= options.tolerance) {
    summary.stop_reason = StopReason::converged;
  }
  return summary;
}

/// Z has the exact zeros and X is orthonormal. A quickly growing penalty draws them together, moving neither
/// far.
Matrix finish(ModesSplitting& splitting, Summary& summary) {
  constexpr double growth = 3;
  constexpr double orthonormal_enough = 2e-7;
  constexpr int most_steps = 200;
  for (int step = 0; !(splitting.orthonormality_error() <= orthonormal_enough); ++step) {
    if (step == most_steps || !std::isfinite(growth * splitting.rho())) {
      summary.stop_reason = StopReason::diverged;
      summary.warnings.emplace_back("The modes could not be made orthonormal.");
      break;
    }
    splitting.set_penalty(growth * splitting.rho());
    splitting.x_step();
    splitting.z_step();
  }
  return splitting.take_z();
}

/// Sets the result's μ and summary, and returns the modes in the coordinates of the finest level.
Matrix solve_modes(const Hierarchy& levels, const ModesSettings& settings, const Options& options,
                   const Communicator& ranks, PhaseClock& clock, ModesResult& result) {
  const Pyramid pyramid(levels, settings.count);
  clock.end_phase("start");
  const CoarseToFine coarse(pyramid, options, clock);
  result.mu = settings.mu
                  ? *settings.mu
                  : coarse.mu_for_support(settings.support.value_or(std::min(0.5, 2.0 / settings.count)));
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
  ModesSplitting splitting(problem, coarse.prepare(0, result.mu, start));
  clock.end_phase("coarse");
  result.summary = iterate(splitting, levels.front().size(), options, clock, ranks);
  clock.end_phase("solve");
  return finish(splitting, result.summary);
}

}  // namespace

ModesResult compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                             const Options& options, const Communicator& ranks) {
  PhaseClock clock;
  fail_together(ranks, [&] {
    options.validate();
    validate(laplacian, settings);
  });
  const std::vector<int> place = locality_order(outer_rows(laplacian.stiffness));
  const Hierarchy levels = build_hierarchy(finest_level(laplacian.stiffness, laplacian.mass, place));
  clock.end_phase("hierarchy");

  ModesResult result;
  Matrix x;
  if (settings.mu == 0.0) {
    x = lowest_eigenpairs(to_eigen(levels.front().matrix), settings.count).vectors;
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
