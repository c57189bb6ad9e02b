#include "io/matrices/npy.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>

#include "base/random.hpp"
#include "base/require.hpp"
#include "io/bytes.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

std::string npy_header(std::string_view type, std::string_view fortran, std::string_view shape) {
  const std::string text =
      concat("{'descr': '", type, "', 'fortran_order': ", fortran, ", 'shape': ", shape, ", }\n");
  std::string bytes("\x93NUMPY\x01\x00", 8);
  append_binary(bytes, static_cast<std::uint16_t>(text.size()), std::endian::little);
  return bytes + text;
}

/// The array [[0, 1, 2], [3, 4, 5]].
template <class Number>
void expect_counting(std::string_view type) {
  for (const bool fortran : {false, true}) {
    SCOPED_TRACE(concat(type, fortran));
    std::string bytes = npy_header(type, fortran ? "True" : "False", "(2, 3)");
    for (const int value : fortran ? std::array{0, 3, 1, 4, 2, 5} : std::array{0, 1, 2, 3, 4, 5}) {
      append_binary(bytes, static_cast<Number>(value),
                    type[0] == '>' ? std::endian::big : std::endian::little);
    }
    NpyFile file("a.npy", bytes);
    EXPECT_EQ(file.read(), (Matrix{{0, 1, 2}, {3, 4, 5}}));
    EXPECT_EQ(file.read({1, 2}), (Matrix{{3, 4, 5}}));
    Matrix part(2, 2);
    file.read(0, 1, part);
    EXPECT_EQ(part, (Matrix{{1, 2}, {4, 5}}));
    file.transpose();
    EXPECT_EQ(file.read({1, 3}), (Matrix{{1, 4}, {2, 5}}));
  }
}

TEST(Npy, ReadsEveryTypeInEitherOrder) {
  expect_counting<double>("<f8");
  expect_counting<double>(">f8");
  expect_counting<float>("<f4");
  expect_counting<std::int64_t>("<i8");
  expect_counting<std::int32_t>(">i4");
  expect_counting<std::uint16_t>("<u2");
  expect_counting<std::uint8_t>("|u1");
}

TEST(Npy, ReadsHalfFloatsAndVectors) {
  std::string bytes = npy_header("<f2", "False", "(4L,)");
  for (const std::uint16_t bits : {0x3c00, 0xc500, 0x0001, 0x7c00})
    append_binary(bytes, bits, std::endian::little);
  const NpyFile file("a.npy", bytes);
  EXPECT_TRUE(file.is_vector());
  EXPECT_EQ(file.read(), (Matrix{{1.0}, {-5.0}, {0x1p-24}, {HUGE_VAL}}));
}

TEST(Npy, ReadsBackWhatItWrites) {
  const test::TemporaryFolder folder;
  const auto values = Random(0).normal<Matrix>(3000, 7);
  write_npy(folder / "a.npy", values);
  EXPECT_EQ(std::filesystem::file_size(folder / "a.npy"), 128 + 8 * values.size());
  EXPECT_EQ(NpyFile(folder / "a.npy").read(), values);
}

TEST(Npy, RefusesWhatIsNoTableOfNumbers) {
  const auto refused = [](const std::string& bytes, std::string_view cause) {
    return test::refuses([&] { NpyFile("a.npy", bytes); }, cause);
  };
  const std::string entries(64, '\0');
  EXPECT_TRUE(refused("1,2\n3,4\n", "not a NumPy array"));
  EXPECT_TRUE(refused("PK\3\4", "archive"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(2, 2)").substr(0, 30), "header is cut off"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(3, 3)") + entries, "cut off"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(4294967296, 4294967296)") + entries, "cut off"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(2, 2, 2)") + entries, "3 dimensions"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(0, 2)"), "empty"));
  EXPECT_TRUE(refused(npy_header("<f8", "False", "(-2, 2)") + entries, "damaged"));
  EXPECT_TRUE(refused(npy_header("<c16", "False", "(2, 2)") + entries, "entries are complex"));
  EXPECT_TRUE(refused(npy_header("|O", "False", "(2, 2)") + entries, "not plain numbers"));
}

}  // namespace
}  // namespace madmm::io
