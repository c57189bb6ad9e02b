#pragma once

namespace madmm::app {

enum class ExitStatus {
  success = 0,
  failure = 1,
  bad_input = 2,
  stopped = 3,  ///< By a limit or a signal. The last iterate is written.
};

}  // namespace madmm::app
