#include "problems/modes/paper_method.hpp"

#include <madmm/manifolds.hpp>

#include "solvers/generic/solve.hpp"

namespace madmm {

ModesIterate solve_as_in_paper(const ModesProblem& problem, Index count, double lambda, const Options& given,
                               RunContext& run, Checkpointer& checkpoint, Summary& summary) {
  const Level& level = problem.level();
  Options options = given;
  // The paper's ρ = 2 has no unit. It fits its line of unit masses, and no mesh scaled to unit area.
  if (options.penalty.rule == Penalty::Rule::automatic) {
    options.penalty = Penalty::fixed(level.root_mass.isOnes() ? 2 : 2 * lambda);
  }
  const Problem statement{Stiefel{level.size(), count}, QuadraticForm{to_eigen(level.matrix)},
                          L1Norm{problem.mu, Matrix(level.root_mass)}};
  Result result = solve_in_job(statement, options,
                               {.solver = Solver::conjugate_gradients, .steps = 3, .eliminate_z = false}, run,
                               checkpoint);
  summary = std::move(result.summary);
  return {std::make_shared<Windows>(count), std::move(result.x), result.terms.front().multiplier / problem.mu,
          lambda};
}

}  // namespace madmm
