#include "report/classical_mds.hpp"

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "graph/shortest_paths.hpp"
#include "kernels/pair_table.hpp"
#include "report/sample.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_table_points = 1000;
constexpr Index most_filled_points = 500;  // Filling in costs the cube of it.
constexpr Index fewest_table_partners = 40;
constexpr double path_search_entries = 5e6;  // Pairs times sources.

/// The triangle of the distances between some points, negative where they are unknown.
Vector triangle_among(const GivenPairs& pairs, std::span<const int> chosen, const Communicator& ranks) {
  const Triangle triangle{std::ssize(chosen)};
  Vector distances = Vector::Constant(triangle.pairs(), -1);
  pairs.for_each_among(chosen, places_in(chosen, pairs.points()), [&](int i, int j, double distance) {
    distances[triangle.at(std::min(i, j), std::max(i, j))] = distance;
  });
  ranks.max(entries_of(distances));
  return distances;
}

/// The known pairs among the first points of a triangle.
Adjacency corner_of(const Vector& distances, Triangle triangle, Index points) {
  return {points, [&](const auto& add) {
            for (int i = 0; i < points; ++i) {
              for (int j = i + 1; j < points; ++j) {
                if (const double distance = distances[triangle.at(i, j)]; distance >= 0) add(i, j, distance);
              }
            }
          }};
}

/// The corner's own triangle. Known distances stay as they are, and points without a path get the longest
/// one.
Vector filled_by_paths(const Adjacency& corner, const Vector& distances, Triangle triangle) {
  const Matrix paths = shortest_paths(corner, numbers_below(corner.nodes()));
  const double longest = paths.array().isFinite().select(paths, 0).maxCoeff();
  Vector filled(Triangle{corner.nodes()}.pairs());
  for (Index i = 0, next = 0; i < paths.rows(); ++i) {
    for (Index j = i + 1; j < paths.rows(); ++j) {
      const double known = distances[triangle.at(i, j)];
      filled[next++] = known >= 0 ? known : std::min(paths(i, j), longest);
    }
  }
  return filled;
}

/// The unit keeps the fourth powers in the eigensolver within range.
double unit_of(double longest) { return longest > 0 ? longest : 1; }

Matrix scaling_of(const Vector& distances, Triangle triangle, Index dimension) {
  const Index n = triangle.points;
  const double unit = unit_of(distances.maxCoeff());
  kernels::TablePasses passes({triangle, {0, n}, distances.data(), nullptr, 1 / unit});
  const std::vector<double> no_reach(n);
  const auto times = [&](const Matrix& x) {
    Matrix out(x.rows(), x.cols());
    passes.squares_product(no_reach, false, x, out);
    return out;
  };
  Random random(0);
  return unit * classical_scaling(n, dimension, times, 1e-3, random);
}

ClassicalMds landmark_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                          const Communicator& ranks) {
  const double entries = sum_over(ranks, pairs.entries());
  const auto sources = chosen.first(std::clamp<Index>(path_search_entries / entries, dimension + 6, 100));
  const std::vector<int> all = numbers_below(pairs.points());
  const Adjacency graph = fail_together(ranks, [&] {
    return Adjacency(pairs.points(), [&](const auto& add) { pairs.for_each_among(all, all, add); });
  });
  Matrix paths = shortest_paths(graph, sources, RunContext({}, ranks));
  // Groups that only anchors link have no path.
  const double unit = unit_of(paths.array().isFinite().select(paths, 0).maxCoeff());
  paths = paths.cwiseMin(unit) / unit;
  Random random(0);
  const LandmarkScaling scaling(paths, sources, numbers_below(paths.rows()), dimension, random);
  return {unit * scaling.place(chosen), true, std::ssize(sources)};
}

}  // namespace

ClassicalMds classical_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                           const Communicator& ranks) {
  const Triangle triangle{std::min(std::ssize(chosen), most_table_points)};
  const Vector distances = triangle_among(pairs, chosen.first(triangle.points), ranks);
  if (distances.minCoeff() >= 0)
    return {ranks.rank() == 0 ? scaling_of(distances, triangle, dimension) : Matrix()};
  const Index few = std::min(triangle.points, most_filled_points);
  const Adjacency corner = corner_of(distances, triangle, few);
  if (few < pairs.points() && std::ssize(corner.neighbours) + few < fewest_table_partners * few)
    return landmark_mds(pairs, chosen, dimension, ranks);
  return {ranks.rank() == 0 ? scaling_of(filled_by_paths(corner, distances, triangle), {few}, dimension)
                            : Matrix(),
          true};
}

}  // namespace madmm::app::report
