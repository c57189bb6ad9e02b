#pragma once

#include "base/run_context.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {

/// The most coordinates for which a dense Newton step is affordable.
constexpr Index most_dense_unknowns = 1600;

/// Finds the pairs that the minimum near y fits exactly, and their multipliers. The loop singles out that
/// active set only slowly where the errors are all of one size. Here |r| becomes √(r² + μ²), and primal–dual
/// Newton steps (Chan, Golub and Mulet, 1999) follow the minimum from μ = `first_width` down to `last_width`,
/// both in local scales. If it throws Stopped, y and the multipliers are as they were.
void settle_active_set(PairTerms& terms, double first_width, double last_width, const RunContext& run,
                       Matrix& y);

}  // namespace madmm::embedding
