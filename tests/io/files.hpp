#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {

/// Reads texts through the public API, as the files of a temporary folder.
class Files : public ::testing::Test {
 protected:
  DomainFile domain(std::string_view bytes, const Reading& reading = {}, const char* name = "a.txt") const {
    return read_domain(folder.write(name, bytes), reading);
  }
  DistanceFile distances(std::string_view bytes, const Reading& reading = {}) const {
    return read_distances(folder.write("d.txt", bytes), reading);
  }
  ::testing::AssertionResult refuses(std::string_view bytes, std::string_view cause,
                                     const Reading& reading = {}, const char* name = "a.txt") const {
    return test::refuses([&] { domain(bytes, reading, name); }, cause);
  }

  /// Whether one of the sentences holds these words.
  static ::testing::AssertionResult says(const std::vector<std::string>& sentences, std::string_view words) {
    for (const std::string& sentence : sentences) {
      if (sentence.find(words) != std::string::npos) return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure()
           << ::testing::PrintToString(sentences) << " lacks \"" << words << '"';
  }

  static bool same(const Matrix& a, const Matrix& b) {
    return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
  }

  const test::TemporaryFolder folder;
};

}  // namespace madmm::io
