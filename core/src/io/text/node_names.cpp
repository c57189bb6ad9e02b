#include "io/text/node_names.hpp"

#include <algorithm>
#include <utility>

#include "base/hash.hpp"
#include "base/huge_pages.hpp"
#include "base/lists.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t longest_own_key = 7;

/// Returns the length and the bytes of a short name, and else a hash, whose top bit is set.
std::uint64_t key_of(std::string_view name) {
  if (name.size() > longest_own_key) return std::hash<std::string_view>()(name) | std::uint64_t{1} << 63;
  std::uint64_t key = name.size();
  for (const char byte : name) key = key << 8 | static_cast<unsigned char>(byte);
  return key;
}

}  // namespace

int NodeNames::number_of(std::string_view name) {
  if (2 * names_.size() >= slots_.size()) grow();
  const std::uint64_t key = key_of(name);
  for (std::size_t place = scramble(key);; ++place) {
    Slot& slot = slots_[place & (slots_.size() - 1)];
    if (slot.number < 0) {
      slot = {key, static_cast<int>(names_.size())};
      names_.emplace_back(name);
    }
    if (slot.key == key && (name.size() <= longest_own_key || names_[slot.number] == name))
      return slot.number;
  }
}

void NodeNames::grow() {
  const std::size_t count = std::max<std::size_t>(2 * slots_.size(), 64);
  std::vector<Slot> larger;
  larger.reserve(count);
  prefer_huge_pages(larger.data(), count);
  larger.resize(count);
  for (const Slot& slot : slots_) {
    if (slot.number < 0) continue;
    std::size_t place = scramble(slot.key);
    while (larger[place & (count - 1)].number >= 0) ++place;
    larger[place & (count - 1)] = slot;
  }
  slots_ = std::move(larger);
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
