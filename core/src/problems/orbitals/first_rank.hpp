#pragma once

#include <madmm/orbitals.hpp>

#include "base/collective.hpp"

namespace madmm {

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
