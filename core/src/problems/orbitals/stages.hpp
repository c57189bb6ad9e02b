#pragma once

#include <functional>
#include <vector>

#include <madmm/solve.hpp>

#include "checkpoint/checkpointer.hpp"
#include "hermitian/field.hpp"

// What the two jobs on orbitals share.

namespace madmm {

/// A solve that only prepares another: rough, unseen by the callback, and without a checkpoint.
Result solve_roughly(const Problem& problem, const Options& options, const Method& method, RunContext& run);

/// Of so many starts, the point that a rough solve takes lowest. A single start is returned as it is.
Matrix best_start(const Problem& problem, const Options& options, Method method, int starts,
                  const std::function<Matrix(int)>& start, RunContext& run);

void describe(const std::string& name, const Operator& a, Fingerprint& input);

/// The columns in the order of their keys, from the least.
std::vector<int> ascending_order(const Vector& keys);

/// The columns in this order. A real one gets a positive sum, and a complex one a positive largest entry.
Matrix arranged(const Field& field, const Matrix& columns, const std::vector<int>& order);

}  // namespace madmm
