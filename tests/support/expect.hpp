#pragma once

#include <gtest/gtest.h>
#include <omp.h>

#include <string_view>

#include <madmm/error.hpp>

namespace madmm::test {

/// Whether the call throws an InputError whose message holds `cause`. For EXPECT_TRUE.
template <class Call>
::testing::AssertionResult refuses(const Call& call, std::string_view cause) {
  try {
    call();
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find(cause) != std::string_view::npos) {
      return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure() << '"' << error.what() << "\" does not say \"" << cause << '"';
  }
  return ::testing::AssertionFailure() << "no InputError about \"" << cause << '"';
}

/// The result of a call made with this many OpenMP threads.
template <class Call>
auto on_threads(int threads, const Call& call) {
  struct Restore {
    int before = omp_get_max_threads();
    ~Restore() { omp_set_num_threads(before); }
  } const restore;
  omp_set_num_threads(threads);
  return call();
}

}  // namespace madmm::test
