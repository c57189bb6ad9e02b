#pragma once

#include <cstdint>

namespace madmm {

/// SplitMix64's output function: one-to-one, and each bit of the value moves every bit of the result.
constexpr std::uint64_t scramble(std::uint64_t value) {
  value += 0x9e3779b97f4a7c15;
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

}  // namespace madmm
