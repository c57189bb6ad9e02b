#include <algorithm>
#include <exception>
#include <iostream>
#include <limits>

#include <madmm/madmm.hpp>

#include "generic/on_ranks.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/start.hpp"
#include "solvers/loop.hpp"
#include "support/meshes.hpp"
#include "support/scoreboard.hpp"

// What generality costs: ten compressed modes as a Problem, against the fused job. Both run on the finest
// level alone, from the same start and with the same V-cycle for a preconditioner.

namespace madmm::bench {
namespace {

constexpr Index modes = 10;
constexpr double mu = 300;

Summary run_fused(const ModesProblem& problem, const ModesIterate& start) {
  const RunContext run;
  ModesSplitting splitting(problem, start, Options{}.tolerance);
  return run_madmm(splitting, {}, run);
}

Summary run_generic(const ModesProblem& problem, const ModesIterate& start) {
  const Stopwatch clock;
  const Level& level = problem.level();
  Multigrid multigrid(problem.levels(), modes);
  double shifted_for = 0;
  const auto cycle = [&](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    if (std::exchange(shifted_for, rho) != rho) multigrid.set_shift(rho / 2);
    for_each_tile(v.rows(), modes, [&](Rows rows) { multigrid.set_rhs(rows, Block<const double>(v)[rows]); });
    multigrid.cycle();
    for_each_tile(v.rows(), modes, [&](Rows rows) {
      out.middleRows(rows.begin, rows.size()) = multigrid.solution(rows).cast<double>();
    });
  };
  const Problem statement{Stiefel{level.size(), modes}, QuadraticForm{to_eigen(level.matrix)},
                          L1Norm{problem.mu, level.root_mass}};
  const double setup = clock.seconds();
  Summary summary = solve(statement, {}, {.start = start.x, .preconditioner = cycle}).summary;
  for (Iteration& iteration : summary.history) iteration.seconds += setup;
  return summary;
}

double seconds_to(const Summary& summary, double objective) {
  const auto reached =
      std::find_if(summary.history.begin(), summary.history.end(),
                   [&](const Iteration& iteration) { return iteration.objective <= objective; });
  return reached == summary.history.end() ? std::numeric_limits<double>::infinity() : reached->seconds;
}

void compare(const NamedMesh& input, Scoreboard& board) {
  const Laplacian laplacian = mesh_laplacian(input.mesh);
  const RunContext run;
  const ModesDomain domain(laplacian.stiffness, laplacian.mass, modes);
  const MultilevelProblem multilevel = multilevel_from_eigenvectors(domain, modes, run);
  ModesIterate start = multilevel.start(mu);
  for (std::size_t depth = multilevel.coarsest(); depth > 0; --depth) start = multilevel.refine(depth, start);
  Stiefel{start.x.rows(), modes}.place(start.x);

  const Summary fused = run_fused(multilevel.problem(0, mu), start);
  const Summary generic = run_generic(multilevel.problem(0, mu), start);
  board.note(input.name + ": fused job on one level, seconds", fused.history.back().seconds);
  board.note(input.name + ": generic solve, seconds", generic.history.back().seconds);
  board.note(input.name + ": generic objective over fused", generic.objective / fused.objective);
  board.at_most(input.name + ": generic over fused, time to converge",
                generic.converged() ? generic.history.back().seconds / fused.history.back().seconds
                                    : std::numeric_limits<double>::infinity(),
                3);
  const double goal = 1.001 * std::max(fused.objective, generic.objective);
  board.at_most(input.name + ": generic over fused, time to within 1e-3 of the objective",
                seconds_to(generic, goal) / seconds_to(fused, goal), 3);
}

}  // namespace
}  // namespace madmm::bench

int main(int argc, char** argv) try {
  if (argc > 2) {
    std::cerr << "Usage: bench_generic [RESULTS.json]\n";
    return 2;
  }
  madmm::bench::Scoreboard board;
  madmm::bench::compare(madmm::bench::real_or_generated("plane_holes.obj", 8500), board);
  madmm::bench::compare(madmm::bench::real_or_generated("koala.obj", 50'000), board);
  madmm::bench::measure_on_ranks(30, 3, board);
  if (argc == 2) board.write_json(argv[1]);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
