#pragma once

#include <madmm/solve.hpp>

#include "solvers/checkpointer.hpp"

namespace madmm {

/// solve() as a stage of a job, with the job's clock, ranks and checkpoint.
Result solve_in_job(const Problem& problem, const Options& options, const Method& method,
                    Checkpointer& checkpoint);

}  // namespace madmm
