#include "io/text/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <utility>

#include "base/polling.hpp"
#include "base/require.hpp"

namespace madmm::io {
namespace {

using namespace std::string_view_literals;

constexpr const char* code_page = "WINDOWS-1252";
constexpr std::size_t decoded_at_once = 1 << 22;  // The run is polled after so many bytes.
constexpr std::size_t longest_character = 4;

bool is_utf8(std::string_view text, const RunContext& run) {
  unsigned char bits = 0;
  for (const char byte : text) bits |= byte;
  if (bits < 0x80) return true;

  ThrottledPoll ask(run);
  for (std::size_t i = 0; i < text.size();) {
    ask();
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) continue;
    if (lead < 0xc2 || lead > 0xf4) return false;
    for (int left = std::countl_one(lead) - 1; left > 0; --left) {
      if (i == text.size() || (text[i++] & 0xc0) != 0x80) return false;
    }
  }
  return true;
}

const char* encoding_of(std::string_view bytes, const RunContext& run) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> marks{{{"\xff\xfe\0\0"sv, "UTF-32LE"},
                                                                           {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                                                           {"\xff\xfe"sv, "UTF-16LE"},
                                                                           {"\xfe\xff"sv, "UTF-16BE"}}};
  for (const auto& [mark, encoding] : marks) {
    if (bytes.starts_with(mark)) return encoding;
  }
  // Digits and separators have a zero for their high byte.
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 256);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  if (zeros[0] == 0 && 2 * zeros[1] > pairs) return "UTF-16LE";
  if (zeros[1] == 0 && 2 * zeros[0] > pairs) return "UTF-16BE";
  return bytes.find('\0') != std::string_view::npos || is_utf8(bytes, run) ? nullptr : code_page;
}

std::string to_utf8(std::string& bytes, const char* encoding, std::string_view name, const RunContext& run) {
  std::string text(bytes.size() + 16, '\0');
  iconv_t converter = iconv_open("UTF-8", encoding);
  require(reinterpret_cast<std::intptr_t>(converter) != -1, name, ": this system cannot decode ", encoding,
          ". Save the file as UTF-8");
  const std::unique_ptr<void, int (*)(iconv_t)> close_converter(converter, iconv_close);

  char* input = bytes.data();
  for (std::size_t left = bytes.size(), filled = 0;;) {
    char* output = text.data() + filled;
    run.check(1 - static_cast<double>(left) / static_cast<double>(bytes.size()));
    std::size_t room = std::min(text.size() - filled, decoded_at_once);
    iconv(converter, &input, &left, &output, &room);
    filled = output - text.data();
    if (left > 0 && (errno == E2BIG || room < 2)) {
      if (text.size() - filled < longest_character) text.resize(2 * text.size());
      continue;
    }
    // Five bytes have no letter. As on Windows they become controls, so that any comment can be passed over.
    if (left > 0 && encoding == code_page) {
      text[filled++] = '\xc2';
      text[filled++] = *input++;
      --left;
      continue;
    }
    text.resize(filled);
    if (left == 0) return text;
    refuse(name, ", line ", std::count(text.begin(), text.end(), '\n') + 1,
           ": this is neither UTF-8 nor whole ", encoding, " text. Save the file as UTF-8");
  }
}

void unify_line_ends(std::string& text, const RunContext& run) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (i % decoded_at_once == 0) run.check();
    if (text[i] != '\r') {
      text[kept++] = text[i];
      continue;
    }
    // Before a line feed, any number of returns are one line end, as a second conversion leaves them.
    const std::size_t end = std::min(text.find_first_not_of('\r', i), text.size());
    for (; i < end && text[end] != '\n'; ++i) text[kept++] = '\n';
    i = end - 1;
  }
  text.resize(kept);
}

}  // namespace

DecodedText decode_text(std::string bytes, std::string_view name, const RunContext& run) {
  require(!bytes.starts_with("PK\x03\x04") && !bytes.starts_with("\xd0\xcf\x11\xe0"), name,
          ": this is a workbook or a zip archive. Save the sheet as CSV, or unpack the archive");
  const char* const encoding = encoding_of(bytes, run);
  run.check();
  std::string text = encoding == nullptr ? std::move(bytes) : to_utf8(bytes, encoding, name, run);

  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  while (text.starts_with(byte_order_mark)) text.erase(0, byte_order_mark.size());
  if (text.ends_with('\x1a')) text.pop_back();  // This is the end-of-file mark of DOS.
  unify_line_ends(text, run);
  run.check();

  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    refuse(name, ", line ", std::count(text.data(), text.data() + zero, '\n') + 1,
           ": a zero byte, so the file is damaged or is not text. Check its format, or copy it again");
  }
  require(text.find_first_not_of(" \t\n") != std::string::npos, name,
          ": the file is empty. Export or copy it again");
  return {std::move(text), encoding == code_page};
}

}  // namespace madmm::io
