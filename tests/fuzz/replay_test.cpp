#include <gtest/gtest.h>

#include <set>

#include <madmm/error.hpp>

#include "base/random.hpp"
#include "fuzz/targets.hpp"
#include "support/data.hpp"
#include "support/temporary_folder.hpp"

// The fuzz targets without the fuzzer: on their inputs, and on a few seeded changes of each.

namespace madmm::fuzz {

std::ostream& operator<<(std::ostream& text, const Target& target) { return text << target.name; }

namespace {

class Replay : public ::testing::TestWithParam<Target> {
 protected:
  /// Any other exception fails the test.
  bool is_read(const std::string& bytes) const {
    try {
      GetParam().read(bytes, folder.path());
      return true;
    } catch (const InputError&) {
      return false;
    }
  }

  /// In a fixed order.
  static std::set<std::filesystem::path> inputs() {
    return {std::filesystem::directory_iterator(test::source_file("tests/fuzz/inputs") / GetParam().name),
            {}};
  }

  const test::TemporaryFolder folder;
};

TEST_P(Replay, ReadsTheGoodInputsAndRefusesTheBad) {
  ASSERT_FALSE(inputs().empty());
  for (const auto& path : inputs()) {
    EXPECT_EQ(is_read(test::contents(path)), !path.filename().string().starts_with("bad_")) << path;
  }
}

TEST_P(Replay, KeepsItsPromisesOnChangedInputs) {
  Random random(7);
  int refused = 0;
  for (const auto& path : inputs()) {
    const std::string bytes = test::contents(path);
    for (int trial = 0; trial < 60; ++trial) {
      std::string changed = bytes;
      const auto place = [&] { return random.below(std::ssize(bytes)); };
      const std::string piece = bytes.substr(place(), random.below(4));
      const auto length = random.below(4);
      changed.replace(place(), length, piece);
      refused += is_read(changed) ? 0 : 1;
    }
  }
  EXPECT_GT(refused, 0);
}

INSTANTIATE_TEST_SUITE_P(Fuzz, Replay, ::testing::ValuesIn(targets().begin(), targets().end()),
                         [](const auto& test) { return std::string(test.param.name); });

}  // namespace

}  // namespace madmm::fuzz
