#include "problems/correspondence/tip_matches.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/lists.hpp"
#include "geometry/geodesics.hpp"

namespace madmm {
namespace {

constexpr Index paired_tips = 5;
constexpr Index known_tips = 7;  // The reference offers more, as the tips of two shapes come in other orders.

FloatMatrix distances_to(const Matrix& distances, std::span<const int> tips, Index samples) {
  FloatMatrix points =
      distances.topRows(std::min(samples, distances.rows()))(Eigen::indexing::all, tips).cast<float>();
  // A limb may be longer on one shape than on the other.
  for (auto column : points.colwise()) column /= std::max(column.mean(), 1e-6F);
  return points;
}

}  // namespace

Matrix tip_distances(const SpectralShape& shape, Index most_samples) {
  constexpr double far = 4;  // Stands for the distance to another piece, and is beyond any in one.
  const std::span<const int> rows = shape.first_samples(most_samples);
  const Geodesics geodesics(shape.surface);
  Matrix distances(std::ssize(rows), std::min(known_tips, std::ssize(rows)));
  for (Index tip = 0; tip < distances.cols(); ++tip) {
    const std::vector<double> all = geodesics.distances_from(rows[tip]);
    for (Index i = 0; i < distances.rows(); ++i)
      distances(i, tip) = all[rows[i]] == no_path ? far : all[rows[i]];
  }
  return distances;
}

std::vector<Matches> tip_matches(const Matrix& shape, const Matrix& reference, Index count, Index samples) {
  const Index tips = std::min({paired_tips, shape.cols(), reference.cols()});
  std::vector<std::pair<double, std::vector<int>>> pairings;
  std::vector<int> order = numbers_below(reference.cols());
  do {
    double distortion = 0;
    for (Index a = 0; a < tips; ++a) {
      for (Index b = 0; b < a; ++b) distortion += std::abs(shape(a, b) - reference(order[a], order[b]));
    }
    pairings.emplace_back(distortion, std::vector(order.begin(), order.begin() + tips));
    std::reverse(order.begin() + tips, order.end());  // Skips the orders of the tips that are left over.
  } while (std::ranges::next_permutation(order).found);
  std::ranges::sort(pairings);
  pairings.resize(std::min(count, std::ssize(pairings)));

  const FloatMatrix own = distances_to(shape, numbers_below(tips), samples);
  std::vector<Matches> matches;
  matches.reserve(pairings.size());
  for (const auto& [distortion, partners] : pairings)
    matches.push_back(MatchTarget(distances_to(reference, partners, samples)).match(own, samples));
  return matches;
}

}  // namespace madmm
