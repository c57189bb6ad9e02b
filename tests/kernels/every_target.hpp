#pragma once

#include <gtest/gtest.h>

#include "kernels/simd.hpp"

#include <hwy/targets.h>

#include <cstdint>
#include <string>

namespace madmm::test {

/// Runs the check once for each instruction set that is compiled in and that this processor has.
template <class Check>
void on_every_target(const Check& check) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

/// The same for each width that takes another path: below a register, across one, and over several panels.
template <class Check>
void on_every_target_and_width(const Check& check) {
  on_every_target([&] {
    for (const std::ptrdiff_t width : {1, 2, 3, 4, 5, 7, 8, 9, 10, 13, 16, 17, 25, 32, 33, 65, 131, 300}) {
      SCOPED_TRACE("width " + std::to_string(width));
      check(width);
    }
  });
}

}  // namespace madmm::test
