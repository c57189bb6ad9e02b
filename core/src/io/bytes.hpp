#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <string>

// These read and write numbers in binary files, in either byte order and at any alignment.

namespace madmm::io {

template <class Number>
Number load_binary(const char* source, std::endian order) {
  std::array<char, sizeof(Number)> bytes;
  std::memcpy(bytes.data(), source, bytes.size());
  if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<Number>(bytes);
}

template <class Number>
void store_binary(char* target, Number value, std::endian order) {
  auto bytes = std::bit_cast<std::array<char, sizeof(Number)>>(value);
  if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
  std::memcpy(target, bytes.data(), bytes.size());
}

template <class Number>
void append_binary(std::string& target, Number value, std::endian order) {
  std::array<char, sizeof(Number)> bytes;
  store_binary(bytes.data(), value, order);
  target.append(bytes.data(), bytes.size());
}

}  // namespace madmm::io
