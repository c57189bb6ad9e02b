#pragma once

#include <madmm/solve.hpp>

#include "checkpoint/checkpointer.hpp"

namespace madmm {

/// solve() as a stage of a job, with the job's context and checkpoint.
Result solve_in_job(const Problem& problem, const Options& options, const Method& method, RunContext& run,
                    Checkpointer& checkpoint);

}  // namespace madmm
