#include "shell/suggestion.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/lists.hpp"

namespace madmm::app {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row = numbers_below<std::size_t>(std::ssize(b) + 1);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j] ? 0 : 1);
      diagonal = std::exchange(row[j + 1], std::min({replace, row[j] + 1, row[j + 1] + 1}));
    }
  }
  return row.back();
}

std::string_view without_dashes(std::string_view word) {
  return word.substr(std::min(word.find_first_not_of('-'), word.size()));
}

}  // namespace

std::optional<std::string> likely_meaning(std::string_view word, std::span<const std::string> known) {
  word = without_dashes(word);
  std::optional<std::string> nearest;
  std::size_t most_edits = std::min<std::size_t>(2, (word.size() + 1) / 3);
  for (const std::string& candidate : known) {
    const std::string_view name = without_dashes(candidate);
    if (name == word) return candidate;
    const bool same_start =
        std::min(word.size(), name.size()) >= 3 && (name.starts_with(word) || word.starts_with(name));
    if (const std::size_t edits = same_start ? 1 : edit_distance(word, name); edits <= most_edits) {
      nearest = candidate;
      most_edits = edits - 1;
    }
  }
  return nearest;
}

}  // namespace madmm::app
