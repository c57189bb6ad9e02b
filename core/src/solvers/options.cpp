#include <madmm/options.hpp>

#include <cmath>

#include "base/require.hpp"

namespace madmm {

void Options::validate() const {
  require(tolerance > 0 && std::isfinite(tolerance), "the tolerance must be a positive number, not ",
          tolerance);
  require(max_iterations >= 1, "the iteration limit must be at least 1, not ", max_iterations);
  require(time_limit >= 0, "the time limit must be zero or more seconds, not ", time_limit);
  require(penalty.rule != Penalty::Rule::fixed || (penalty.rho > 0 && std::isfinite(penalty.rho)),
          "a fixed penalty rho must be a positive number, not ", penalty.rho);
  require(checkpoint.every >= 0, "the time between checkpoints must be zero or more seconds, not ",
          checkpoint.every);
  require(!checkpoint.resume || !checkpoint.file.empty(), "resuming needs the name of a checkpoint file");
}

}  // namespace madmm
