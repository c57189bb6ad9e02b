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
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    unsigned group = 0;
    for (std::size_t i = 0; i < count; ++i) group |= std::to_integer<unsigned>(bytes[at + i]) << (16 - 8 * i);
    for (std::size_t i = 0; i <= count; ++i) text[at / 3 * 4 + i] = digits[(group >> (18 - 6 * i)) & 63];
  }
  return text;
}

Json packed_columns(const Matrix& values) {
  std::vector<double> peaks(values.cols());
  std::vector<std::int16_t> shares(values.size());
  for (Index j = 0; j < values.cols(); ++j) {
    peaks[j] = values.col(j).cwiseAbs().maxCoeff();
    for (Index i = 0; i < values.rows(); ++i) {
      const double share = values(i, j) / peaks[j];
      if (!std::isfinite(share)) continue;
      shares[j * values.rows() + i] = std::lround(std::copysign(std::ceil(32767 * std::abs(share)), share));
    }
  }
  return {{"peaks", packed(peaks)}, {"shares", packed(shares)}};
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
