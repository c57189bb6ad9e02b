#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace madmm::io {

/// The numbers that a file gives its nodes, which may have gaps and any order. Vertices keep the file's
/// order.
class NodeTags {
 public:
  void add(std::int64_t tag) { sorted_.emplace_back(tag, static_cast<int>(sorted_.size())); }

  /// Prepares for vertex_of(). Returns a tag that was added twice, if there is one.
  std::optional<std::int64_t> finish() {
    std::sort(sorted_.begin(), sorted_.end());
    const auto same = [](const auto& a, const auto& b) { return a.first == b.first; };
    const auto twice = std::adjacent_find(sorted_.begin(), sorted_.end(), same);
    return twice == sorted_.end() ? std::nullopt : std::optional(twice->first);
  }

  std::optional<int> vertex_of(std::int64_t tag) const {
    if (sorted_.empty()) return std::nullopt;
    // Most files leave no gaps.
    const std::uint64_t place =
        static_cast<std::uint64_t>(tag) - static_cast<std::uint64_t>(sorted_[0].first);
    if (place < sorted_.size() && sorted_[place].first == tag) return sorted_[place].second;
    const auto found = std::lower_bound(sorted_.begin(), sorted_.end(), std::pair(tag, 0));
    return found != sorted_.end() && found->first == tag ? std::optional(found->second) : std::nullopt;
  }

  /// Returns the tag of each vertex, or nothing if they just count up from 0 or 1.
  std::vector<std::string> names() const {
    const std::int64_t first = !sorted_.empty() && sorted_[0].first == 0 ? 0 : 1;
    const auto in_place = [&](const auto& node) { return node.first == node.second + first; };
    if (std::all_of(sorted_.begin(), sorted_.end(), in_place)) return {};
    std::vector<std::string> names(sorted_.size());
    for (const auto& [tag, vertex] : sorted_) names[vertex] = std::to_string(tag);
    return names;
  }

 private:
  std::vector<std::pair<std::int64_t, int>> sorted_;
};

}  // namespace madmm::io
