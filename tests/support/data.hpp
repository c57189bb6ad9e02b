#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <optional>

namespace madmm::test {

/// The folder of real inputs that MADMM_DATA names, if it is set and exists.
std::optional<std::filesystem::path> data_folder();

/// Tests on real inputs, which skip visibly without them.
class RealData : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!data_folder()) GTEST_SKIP() << "MADMM_DATA does not name a folder of real inputs";
  }

  static std::filesystem::path path(const std::filesystem::path& relative) {
    return *data_folder() / relative;
  }
};

/// A file of the project, by its path from the top.
std::filesystem::path source_file(const std::filesystem::path& name);

}  // namespace madmm::test
