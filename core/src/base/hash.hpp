#pragma once

#include <cstdint>

namespace madmm {

/// Returns the number at any place of the SplitMix64 sequence that `value` seeds. It is one-to-one in the
/// value, each bit of which moves every bit of the result.
constexpr std::uint64_t scramble(std::uint64_t value, std::uint64_t place = 0) {
  value += (place + 1) * 0x9e3779b97f4a7c15;
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

}  // namespace madmm
