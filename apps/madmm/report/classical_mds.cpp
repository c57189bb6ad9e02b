#include "report/classical_mds.hpp"

#include <limits>
#include <numeric>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/shortest_paths.hpp"
#include "report/sample.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_table_points = 1000;
constexpr Index most_filled_points = 500;  // Filling in costs the cube of it.
constexpr Index fewest_table_partners = 40;
constexpr double path_search_entries = 5e6;  // Pairs times sources.
constexpr int most_path_sweeps = 10;
constexpr double no_path = std::numeric_limits<double>::infinity();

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

/// The table of its first points, with infinity where a distance is unknown.
Matrix corner_of(const Vector& distances, Triangle triangle, Index points) {
  Matrix table = Matrix::Zero(points, points);
  for (Index i = 0; i < points; ++i) {
    for (Index j = i + 1; j < points; ++j) {
      const double distance = distances[triangle.at(i, j)];
      table(i, j) = table(j, i) = distance < 0 ? no_path : distance;
    }
  }
  return table;
}

/// By Floyd and Warshall. Known distances stay as they are, and points without a path get the longest one.
Matrix filled_by_paths(const Matrix& table) {
  Matrix paths = table;
  for (Index via = 0; via < paths.rows(); ++via) {
    for (Index i = 0; i < paths.rows(); ++i)
      paths.row(i) = paths.row(i).array().min(paths.row(via).array() + paths(i, via));
  }
  const double longest = paths.array().isFinite().select(paths, 0).maxCoeff();
  return table.array().isFinite().select(table, paths.cwiseMin(longest));
}

/// The unit keeps the fourth powers in the eigensolver within range.
double unit_of(double longest) { return longest > 0 ? longest : 1; }

Matrix scaling_of(const Matrix& distances, Index dimension) {
  const double unit = unit_of(distances.maxCoeff());
  const Matrix squares = (distances / unit).cwiseAbs2();
  Random random(0);
  const auto times = [&](const Matrix& x) { return product(squares, x); };
  return unit * embedding::classical_scaling(squares.rows(), dimension, times, 1e-3, random);
}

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
  return unit * embedding::classical_scaling(n, dimension, times, 1e-3, random);
}

/// This rank's known pairs, in the rows of both of their points.
class Partners {
 public:
  explicit Partners(const GivenPairs& pairs) : starts_(pairs.points() + 1) {
    const std::vector<int> all = numbers_below(pairs.points());
    pairs.for_each_among(all, all, [&](int a, int b, double) { ++starts_[a], ++starts_[b]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    partners_.resize(starts_.back());
    distances_.resize(starts_.back());
    const auto add = [&](int point, int partner, double distance) {
      partners_[--starts_[point]] = partner;
      distances_[starts_[point]] = distance;
    };
    pairs.for_each_among(all, all, [&](int a, int b, double d) { add(a, b, d), add(b, a, d); });
  }

  kernels::PairList list() const {
    return {.points = std::ssize(starts_) - 1,
            .starts = starts_.data(),
            .partners = partners_.data(),
            .distances = distances_.data()};
  }

 private:
  std::vector<Index> starts_;
  std::vector<int> partners_;
  std::vector<double> distances_;
};

/// Each point's paths to all sources at once, to about 1%, by sweeps over the pairs (Bellman and Ford). That
/// is several times quicker than searches where paths have few hops. Otherwise it soon gives up, with no
/// rows.
Matrix paths_by_sweeps(const GivenPairs& pairs, std::span<const int> sources, const Communicator& ranks) {
  const std::vector<int> all = numbers_below(pairs.points());
  const Index count = std::ssize(sources);
  Matrix negated = Matrix::Constant(pairs.points(), count, -no_path);  // The ranks can take a maximum.
  for (Index source = 0; source < count; ++source) negated(sources[source], source) = 0;
  for (int sweep = 0; sweep < most_path_sweeps; ++sweep) {
    const double before = negated.sum();
    pairs.for_each_among(all, all, [&](int a, int b, double distance) {
      negated.row(a) = negated.row(a).array().max(negated.row(b).array() - distance);
      negated.row(b) = negated.row(b).array().max(negated.row(a).array() - distance);
    });
    ranks.max(entries_of(negated));
    if (std::isfinite(before) && negated.sum() <= 0.99 * before) return -negated;
  }
  return {};
}

/// De Silva and Tenenbaum: classical MDS of a few sources, and each point placed by its paths to those.
ClassicalMds landmark_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                          const Communicator& ranks) {
  const double entries = sum_over(ranks, pairs.entries());
  const auto sources = chosen.first(std::clamp<Index>(path_search_entries / entries, dimension + 6, 100));
  Matrix paths = paths_by_sweeps(pairs, sources, ranks);
  if (paths.rows() == 0) {
    const Partners partners = fail_together(ranks, [&] { return Partners(pairs); });
    Matrix from_sources(0, pairs.points());
    embedding::add_shortest_paths(partners.list(), sources, ranks, from_sources);
    paths = from_sources.transpose();
  }

  const double unit = unit_of(paths.maxCoeff());
  const Matrix lengths = paths(std::vector(chosen.begin(), chosen.end()), Eigen::indexing::all) / unit;
  const Matrix anchors = scaling_of(lengths.topRows(sources.size()), dimension);
  const Vector values = anchors.colwise().squaredNorm().transpose();
  const Matrix axes = -0.5 * unit * anchors * values.cwiseMax(1e-2 * values[0]).cwiseInverse().asDiagonal();
  return {product(embedding::centred(lengths.cwiseAbs2()), axes), true, std::ssize(sources)};
}

}  // namespace

ClassicalMds classical_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                           const Communicator& ranks) {
  const Triangle triangle{std::min(std::ssize(chosen), most_table_points)};
  const Vector distances = triangle_among(pairs, chosen.first(triangle.points), ranks);
  if (distances.minCoeff() >= 0)
    return {ranks.rank() == 0 ? scaling_of(distances, triangle, dimension) : Matrix()};
  const Index few = std::min(triangle.points, most_filled_points);
  const Matrix part = corner_of(distances, triangle, few);
  if (few < pairs.points() && part.array().isFinite().count() < fewest_table_partners * few)
    return landmark_mds(pairs, chosen, dimension, ranks);
  return {ranks.rank() == 0 ? scaling_of(filled_by_paths(part), dimension) : Matrix(), true};
}

}  // namespace madmm::app::report
