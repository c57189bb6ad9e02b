#pragma once

#include <stdexcept>

namespace madmm {

/// A callback of the C API returned an error. It keeps its type on its way to the other ranks.
struct CallbackFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace madmm
