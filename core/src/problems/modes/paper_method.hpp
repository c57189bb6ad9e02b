#pragma once

#include "checkpoint/checkpointer.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// The method as published: a random start, one level, a fixed penalty, and three steps of plain conjugate
/// gradients in each X-step. `lambda` is the problem's scale, which sets the penalty on a mesh.
ModesIterate solve_as_in_paper(const ModesProblem& problem, Index count, double lambda, const Options& given,
                               RunContext& run, Checkpointer& checkpoint, Summary& summary);

}  // namespace madmm
