#pragma once

#include <stdexcept>

#include <madmm/export.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// Thrown for data or options that cannot be solved as given. The message names the cause and the remedy.
/// In a distributed call every rank throws it, with the same message.
class MADMM_EXPORT InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// Thrown by work that returns no Summary, such as reading a file, when its options stop it. A solve never
/// throws it: see Summary::has_result.
class MADMM_EXPORT Stopped : public std::runtime_error {
 public:
  explicit Stopped(StopReason reason);

  StopReason reason() const { return reason_; }  ///< The time limit, or an interrupt.

 private:
  StopReason reason_;
};

}  // namespace madmm
