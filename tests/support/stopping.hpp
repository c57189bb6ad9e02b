#pragma once

#include <madmm/options.hpp>

namespace madmm::test {

/// Options whose run is told to stop when it asks for the n-th time. `asked` counts the questions.
inline Options stopping_at(int n, int& asked, Options options = {}) {
  asked = 0;
  options.progress_callback = [n, &asked](const auto& /*progress*/) {
    return ++asked >= n ? Control::stop : Control::proceed;
  };
  return options;
}

}  // namespace madmm::test
