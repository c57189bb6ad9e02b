#include "report/drawn_modes.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "report/encoding.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_drawn_modes = 30'000;
constexpr Index most_value_bytes = 4'400'000;
constexpr Index fewest_drawn_vertices = 1000;
constexpr Index most_short_numbers = 1 << 16;

/// A value takes two bytes, and the number of its vertex two or four.
Index most_values(Index vertices) { return most_value_bytes / (vertices <= most_short_numbers ? 4 : 6); }

}  // namespace

DrawnModes::DrawnModes(const io::MatrixRows& modes) : modes_(modes) {
  const double density =
      static_cast<double>(modes.entries()) / static_cast<double>(modes.rows() * modes.cols());
  const double fitting = most_values(0) / (density * std::min(modes.rows(), fewest_drawn_vertices));
  count_ = static_cast<Index>(std::min<double>(std::min(modes.cols(), most_drawn_modes), fitting));
  per_vertex_ = std::max(1.0, density * count_);
}

Index DrawnModes::room(Index most) const {
  return std::min(most, static_cast<Index>(most_values(most) / per_vertex_));
}

std::vector<int> DrawnModes::peak_vertices() const {
  std::vector<int> vertices(count_);
  std::vector<double> peaks(count_);
  for (int vertex = 0; vertex < modes_.rows(); ++vertex) {
    modes_.for_each(vertex, 0, count_, [&](Index mode, double value) {
      if (!(std::abs(value) > peaks[mode])) return;
      peaks[mode] = std::abs(value);
      vertices[mode] = vertex;
    });
  }
  return vertices;
}

std::vector<DrawnModes::Entry> DrawnModes::merged(const Clusters& clusters, Merge merge) const {
  // The vertices of a cluster are a linked list.
  std::vector<int> first(clusters.count, -1);
  std::vector<int> next(modes_.rows());
  for (int vertex = modes_.rows() - 1; vertex >= 0; --vertex) {
    if (const int cluster = clusters.of_vertex[vertex]; cluster >= 0)
      next[vertex] = std::exchange(first[cluster], vertex);
  }
  std::vector<Entry> entries;
  std::vector<double> values(count_);
  std::vector<int> present;
  for (int cluster = 0; cluster < clusters.count; ++cluster) {
    double size = 0;
    for (int vertex = first[cluster]; vertex >= 0; vertex = next[vertex], ++size) {
      modes_.for_each(vertex, 0, count_, [&](Index mode, double value) {
        double& kept = values[mode];
        if (kept == 0) present.push_back(mode);
        kept = merge == Merge::mean ? kept + value : std::abs(value) > std::abs(kept) ? value : kept;
      });
    }
    for (const int mode : present) {
      const auto value =
          static_cast<float>(std::exchange(values[mode], 0) / (merge == Merge::mean ? size : 1));
      if (value != 0 && std::isfinite(value)) entries.push_back({mode, cluster, value});
    }
    present.clear();
  }
  return entries;
}

Json DrawnModes::on(const Clusters& clusters, Merge merge) const {
  std::vector<Entry> entries = merged(clusters, merge);
  std::vector<float> peaks(count_);
  for (const Entry& entry : entries) peaks[entry.mode] = std::max(peaks[entry.mode], std::abs(entry.value));
  const auto share = [&](const Entry& entry) { return std::abs(entry.value) / peaks[entry.mode]; };

  // Clusters may hold more modes than their vertices do. The faintest values then make way.
  const Index most = most_values(clusters.count);
  const bool thinned = std::ssize(entries) > most;
  if (thinned) {
    std::nth_element(entries.begin(), entries.begin() + most, entries.end(),
                     [&](const Entry& a, const Entry& b) { return share(a) > share(b); });
    entries.resize(most);
    std::sort(entries.begin(), entries.end(),
              [](const Entry& a, const Entry& b) { return a.cluster < b.cluster; });
  }

  std::vector<int> starts(count_ + 1);
  for (const Entry& entry : entries) ++starts[entry.mode + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int> filled = starts;
  std::vector<int> vertices(entries.size());
  std::vector<std::int16_t> shares(entries.size());
  for (const Entry& entry : entries) {
    const int at = filled[entry.mode]++;
    vertices[at] = entry.cluster;
    shares[at] = static_cast<std::int16_t>(std::copysign(std::ceil(32767 * share(entry)), entry.value));
  }
  return {{"size", clusters.count},
          {"thinned", thinned},
          {"peaks", packed(peaks)},
          {"starts", packed(starts)},
          {"vertices", clusters.count <= most_short_numbers
                           ? packed(std::vector<std::uint16_t>(vertices.begin(), vertices.end()))
                           : packed(vertices)},
          {"shares", packed(shares)}};
}

}  // namespace madmm::app::report
