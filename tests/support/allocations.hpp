#pragma once

#include <gtest/gtest.h>

#include <functional>

#include <madmm/options.hpp>

namespace madmm::test {

/// Whether this build can count allocations: with glibc, and without the address sanitizer.
bool counts_allocations();

/// Runs a solve with the options that it is given, and checks that no thread calls malloc between the ends of
/// iterations `first` and `last`. For EXPECT_TRUE.
::testing::AssertionResult iterates_without_allocating(int first, int last,
                                                       const std::function<void(const Options&)>& solve);

}  // namespace madmm::test
