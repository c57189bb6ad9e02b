#include "io/text/lookalikes.hpp"

#include <algorithm>
#include <bit>
#include <string_view>

#include "base/require.hpp"
#include "io/text/node_names.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// This has the plain letter under each of U+00C0 to U+017F, or a blank.
constexpr std::string_view plain_letters =
    "aaaaaa ceeeeiiii nooooo  uuuuy  aaaaaa ceeeeiiii nooooo  uuuuy yaaaaaaccccccccdd  eeeeeeeeeegggg"
    "gggghh  iiiiiiiii   jjkk llllll    nnnnnn   oooooo  rrrrrrsssssssstttt  uuuuuuuuuuuuwwyyyzzzzzz ";

std::string skeleton(std::string_view name) {
  std::string letters;
  while (!name.empty()) {
    const auto lead = static_cast<unsigned char>(name.front());
    const std::string_view bytes = name.substr(0, std::max(1, std::countl_one(lead)));
    name.remove_prefix(bytes.size());
    char32_t letter = lead & (0x7f >> std::countl_one(lead));
    for (const char byte : bytes.substr(1)) letter = letter << 6 | (byte & 0x3f);

    if (letter >= 0x300 && letter < 0x370) continue;           // This is a combining accent.
    if (letter > 0xff00 && letter < 0xff5f) letter -= 0xfee0;  // This is a full-width form.
    if (letter >= 0xc0 && letter < 0x180 && plain_letters[letter - 0xc0] != ' ') {
      letter = static_cast<unsigned char>(plain_letters[letter - 0xc0]);
    }
    if (letter >= 0x80) {
      letters += bytes;
    } else {
      letters += static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter + ('a' - 'A') : letter);
    }
  }
  if (letters.ends_with('.')) letters.pop_back();
  return letters;
}

}  // namespace

std::vector<std::string> lookalike_warnings(const std::string& file, std::span<const std::string> names) {
  NodeNames skeletons;
  std::vector<const std::string*> firsts;  // Each skeleton came from this name.
  for (const std::string& name : names) {
    if (std::all_of(name.begin(), name.end(), is_digit)) continue;
    if (const int first = skeletons.number_of(skeleton(name)); first < std::ssize(firsts)) {
      return {
          concat(file, ": ", excerpt(*firsts[first]), " and ", excerpt(name),
                 " look alike, and were taken for different points. If they are one, spell them the same.")};
    }
    firsts.push_back(&name);
  }
  return {};
}

}  // namespace madmm::io
