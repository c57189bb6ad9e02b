#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include <madmm/orbitals.hpp>
#include <madmm/solve.hpp>

#include "base/collective.hpp"
#include "base/run_context.hpp"
#include "checkpoint/checkpointer.hpp"
#include "hermitian/field.hpp"

// The two jobs on orbitals share these steps: their starts, the order and the phases of their columns, and
// the broadcast of a result.

namespace madmm {

/// Returns the unitary Q that makes each column of CQ peak at a row of its own, by the selected columns of
/// the density matrix (Damle, Lin and Ying, 2015). It is turned a little at random, so that it has no
/// symmetry that could hold a solve on a saddle. Each `start` after 0 selects other rows.
Matrix scdm_rotation(const Field& field, const Matrix& c, int start, std::uint64_t seed,
                     const RunContext& run);

/// Runs a solve that only prepares another. It is short, unseen by the callback, and has no checkpoint.
Result solve_roughly(const Problem& problem, const Options& options, const Method& method, RunContext& run);

/// Returns, of so many starts, the point that a rough solve takes lowest. A single start is returned as it
/// is.
Matrix best_start(const Problem& problem, const Options& options, Method method, int starts,
                  const std::function<Matrix(int)>& start, RunContext& run);

/// Adds an operator to the fingerprint of a checkpoint.
void describe(const std::string& name, const Operator& a, Fingerprint& input);

/// Returns the numbers of the columns in the order of their keys, from the least.
std::vector<int> ascending_order(const Vector& keys);

/// Returns the columns in this order. A real one gets a positive sum, and a complex one a positive largest
/// entry.
Matrix ordered_columns(const Field& field, const Matrix& columns, const std::vector<int>& order);

/// These give all ranks the result of the first.
void broadcast_from_first(const Communicator& ranks, ModesResult& result);
void broadcast_from_first(const Communicator& ranks, LocaliseResult& result);

/// Does the work on the first rank alone, and gives all its result or its error.
template <class Work>
auto on_first_rank(const Communicator& ranks, const Work& work) {
  using Outcome = decltype(work());
  Outcome result = fail_together(ranks, [&] { return ranks.rank() == 0 ? work() : Outcome(); });
  if (ranks.size() > 1) broadcast_from_first(ranks, result);
  return result;
}

}  // namespace madmm
