#include "solvers/penalty/hardening.hpp"

#include <cmath>
#include <utility>

namespace madmm {
namespace {

constexpr double closed_gap = 0.1;   // The primal residual from which multipliers do the rest.
constexpr double idle_share = 0.97;  // A stage that leaves this much of the gap has decided nothing.

}  // namespace

Hardening::Hardening(double first, double last, int iterations_per_stage)
    : stages_(std::ilogb(last / first) + 1, iterations_per_stage), factor_(first) {}

void Hardening::record(double primal, bool solved) {
  if (!stages_.record(solved)) return;
  const bool idle = primal > idle_share * std::exchange(primal_, primal);
  stages_.skip(primal < closed_gap ? stages_.left() : idle ? 1 : 0);
  factor_ *= idle ? 4 : 2;
}

void Hardening::state(const Archive& archive) {
  stages_.state(archive);
  archive("factor", factor_);
  archive("primal", primal_);
}

}  // namespace madmm
