#pragma once

#include <stdexcept>

#include <madmm/export.hpp>

namespace madmm {

/// Thrown for data or options that cannot be solved as given. The message names the cause and the remedy.
/// In a distributed call every rank throws it, with the same message.
class MADMM_EXPORT InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace madmm
