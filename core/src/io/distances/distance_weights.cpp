#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "io/distances/distance_file.hpp"
#include "io/words.hpp"
#include "kernels/triangle.hpp"

namespace madmm::io {
namespace {

/// Returns the number that the weights give each point of the distances, or −1.
std::vector<int> matched_points(const DistanceFile& weights, const DistanceFile& distances,
                                const std::string& name) {
  std::vector<int> matches = numbers_below(distances.points());
  if (weights.labels == distances.labels) return matches;

  std::unordered_map<std::string_view, int> numbers;
  for (int point = 0; point < distances.points(); ++point) numbers.emplace(distances.labels[point], point);
  const auto stranger = std::find_if(weights.labels.begin(), weights.labels.end(),
                                     [&](const std::string& label) { return !numbers.contains(label); });
  if (!weights.labelled || (!distances.labelled && stranger != weights.labels.end())) {
    require(weights.points() == distances.points(), name, ": the weights are for ", weights.points(),
            " points, and the distances for ", distances.points(), ". Give both the same points");
    return matches;
  }
  if (stranger != weights.labels.end()) {
    refuse(name, ": the distances have no point ", excerpt(*stranger), ". Give both files the same labels");
  }
  require(std::ssize(numbers) == distances.points(), name,
          ": some points of the distances share a label. Give the weights the same labels in the same order");
  std::fill(matches.begin(), matches.end(), -1);
  for (int point = 0; point < weights.points(); ++point) matches[numbers[weights.labels[point]]] = point;
  return matches;
}

/// Returns NaN if the whole file does not hold the pair.
double value_of_pair(const DistanceFile& file, int a, int b) {
  if (a > b) std::swap(a, b);
  if (a < 0) return std::nan("");
  if (!file.is_list) return file.table[Triangle{file.points()}.at(a, b)];
  const auto found = std::partition_point(file.list.begin(), file.list.end(), [&](const Distance& pair) {
    return std::pair(pair.a, pair.b) < std::pair(a, b);
  });
  return found != file.list.end() && found->a == a && found->b == b ? found->value : std::nan("");
}

Vector looked_up(const DistanceFile& weights, const std::vector<int>& matches, const DistanceFile& distances,
                 const RunContext& run) {
  Vector values(distances.is_list ? std::ssize(distances.list) : distances.table.size());
  Index entry = 0;
  for (const Distance& pair : distances.list)
    values[entry++] = value_of_pair(weights, matches[pair.a], matches[pair.b]);
  for (Index a = distances.first_row; entry < values.size(); ++a) {
    run.check(static_cast<double>(entry) / static_cast<double>(values.size()));
    for (Index b = a + 1; b < distances.points(); ++b)
      values[entry++] = value_of_pair(weights, matches[a], matches[b]);
  }
  return values;
}

/// The layout was given for the distances, and the weights may have another. It leaves the one that served.
DistanceFile read_in_any_layout(const std::filesystem::path& path, DistanceReading& reading) {
  try {
    return read_distance_share(path, reading);
  } catch (const InputError&) {
    if (reading.layout == Kind::unknown) throw;
    reading.layout = Kind::unknown;
    return read_distance_share(path, reading);
  }
}

}  // namespace

Vector read_weight_share(const std::filesystem::path& path, DistanceReading reading,
                         DistanceFile& distances) {
  reading.weights = true;
  reading.missing.reset();
  DistanceFile weights = read_in_any_layout(path, reading);
  for (const std::string& warning : weights.warnings) {
    if (std::count(distances.warnings.begin(), distances.warnings.end(), warning) == 0)
      distances.warnings.push_back(warning);
  }
  distances.guess += ' ' + weights.guess;
  const std::vector<int> matches = matched_points(weights, distances, path.string());
  const bool same_share = !weights.is_list && !distances.is_list && weights.points() == distances.points() &&
                          matches.front() == 0 && std::is_sorted(matches.begin(), matches.end());
  if (!same_share && reading.ranks > 1) {
    reading.rank = 0;
    reading.ranks = 1;
    weights = read_distance_share(path, reading);
  }
  Vector values =
      same_share ? std::move(weights.table) : looked_up(weights, matches, distances, *reading.run);
  std::replace_if(
      values.begin(), values.end(), [](double w) { return std::isnan(w); }, weights.absent_is_zero ? 0 : 1);
  return values;
}

}  // namespace madmm::io
