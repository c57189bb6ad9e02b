#pragma once

#include "support/scoreboard.hpp"

namespace madmm::bench {

/// What a host with distributed rows pays for the generic solve: reductions, and copies of X. Its operator is
/// on a periodic cube of side³ points, with wells³ wells and an orbital for each.
void measure_on_ranks(int side, int wells, Scoreboard& board);

}  // namespace madmm::bench
