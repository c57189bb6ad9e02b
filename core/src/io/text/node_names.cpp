#include "io/text/node_names.hpp"

#include <algorithm>
#include <utility>

#include "base/lists.hpp"
#include "io/words.hpp"

namespace madmm::io {

int NodeNames::number_of(const Cell& cell) {
  const auto [entry, is_new] = numbers_.try_emplace(cell.text(), static_cast<int>(names_.size()));
  if (is_new) names_.push_back(entry->first);
  return entry->second;
}

std::vector<int> order_by_number(std::vector<std::string>& names, DecimalMark mark) {
  std::vector<int> places = numbers_below(std::ssize(names));
  std::vector<std::pair<std::int64_t, int>> ids;
  for (const int node : places) {
    const std::optional<std::int64_t> id = to_local_whole(names[node], mark);
    if (!id) return places;
    ids.emplace_back(*id, node);
  }
  std::sort(ids.begin(), ids.end());
  // Codes such as 07 and 7 are different names.
  const auto are_codes = [&](const auto& a, const auto& b) {
    return a.first == b.first && to_integer(names[a.second]) && to_integer(names[b.second]);
  };
  if (std::adjacent_find(ids.begin(), ids.end(), are_codes) != ids.end()) return places;
  std::vector<std::string> ordered;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    const auto [id, node] = ids[i];
    // A code such as 02139 keeps its zeros.
    if (i == 0 || id != ids[i - 1].first)
      ordered.push_back(to_integer(names[node]) ? names[node] : std::to_string(id));
    places[node] = static_cast<int>(ordered.size()) - 1;
  }
  names = std::move(ordered);
  return places;
}

}  // namespace madmm::io
