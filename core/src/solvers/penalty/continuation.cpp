#include "solvers/penalty/continuation.hpp"

#include <utility>

#include "checkpoint/archive.hpp"
#include "solvers/penalty/tuning.hpp"

namespace madmm {

bool Continuation::record(bool solved) {
  if (!running() || (!solved && ++iterations_ < left_.iterations_per_stage)) return false;
  --left_.stages;
  left_.first *= left_.ratio;
  iterations_ = 0;
  return true;
}

bool Continuation::record(bool solved, double primal) {
  if (!record(solved)) return false;
  if (primal > penalty_tuning::idle_share * std::exchange(primal_, primal)) {
    --left_.stages;
    left_.first *= left_.ratio;
  }
  if (primal < penalty_tuning::closed_gap) left_.stages = 0;
  return true;
}

void Continuation::state(const Archive& archive) {
  archive("parameter", left_.first);
  archive("ratio", left_.ratio);
  archive("stages", left_.stages);
  archive("iterations_per_stage", left_.iterations_per_stage);
  archive("iterations", iterations_);
  archive("primal", primal_);
}

}  // namespace madmm
