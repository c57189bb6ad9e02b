#include "report/encoding.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "io/words.hpp"

namespace madmm::app::report {

static_assert(std::endian::native == std::endian::little, "The page reads its arrays as little-endian.");

std::string base64(std::span<const std::byte> bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  const auto byte = [&](std::size_t at) {
    return at < bytes.size() ? std::to_integer<unsigned>(bytes[at]) : 0;
  };
  char* out = text.data();
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const unsigned group = byte(at) << 16 | byte(at + 1) << 8 | byte(at + 2);
    for (const int shift : {18, 12, 6, 0}) *out++ = digits[(group >> shift) & 63];
  }
  std::fill(out - (3 - bytes.size() % 3) % 3, out, '=');
  return text;
}

std::string brief_label(const std::string& label) {
  const std::string start(io::whole_characters(label, 80));
  return start.size() < label.size() ? start + "…" : start;
}

Json packed_labels(std::span<const std::string> labels, std::span<const int> chosen) {
  std::ptrdiff_t room = 2'000'000;
  Json list = Json::array();
  for (std::size_t i = 0; i < chosen.size() && room > 0 && !labels.empty(); ++i) {
    const std::string label = brief_label(labels[chosen[i]]);
    const auto escaped = std::count_if(label.begin(), label.end(), [](unsigned char c) {
      return c < ' ' || c > '~' || c == '<' || c == '"' || c == '\\';
    });
    room -= 3 + std::ssize(label) + 5 * escaped;
    list.push_back(label);
  }
  return list;
}

}  // namespace madmm::app::report
