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

/// The distances between some points, with infinity where they are unknown.
Matrix table_among(const GivenPairs& pairs, std::span<const int> chosen, const Communicator& ranks) {
  Matrix negated = Matrix::Constant(std::ssize(chosen), std::ssize(chosen), -no_path);
  negated.diagonal().setZero();
  pairs.for_each_among(chosen, places_in(chosen, pairs.points()),
                       [&](int i, int j, double distance) { negated(i, j) = negated(j, i) = -distance; });
  ranks.max(entries_of(negated));
  return -negated;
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
double unit_of(const Matrix& distances) { return distances.maxCoeff() > 0 ? distances.maxCoeff() : 1; }

Matrix scaling_of(const Matrix& distances, Index dimension) {
  const double unit = unit_of(distances);
  const Matrix squares = (distances / unit).cwiseAbs2();
  Random random(0);
  const auto times = [&](const Matrix& x) { return product(squares, x); };
  return unit * embedding::classical_scaling(squares.rows(), dimension, times, 1e-3, random);
}

std::vector<int> all_points(const GivenPairs& pairs) {
  std::vector<int> all(pairs.points());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

/// This rank's known pairs, in the rows of both of their points.
class Partners {
 public:
  explicit Partners(const GivenPairs& pairs) : starts_(pairs.points() + 1) {
    const std::vector<int> all = all_points(pairs);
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
  const std::vector<int> all = all_points(pairs);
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
  double entries = pairs.entries();
  ranks.sum({&entries, 1});
  const auto sources = chosen.first(std::clamp<Index>(path_search_entries / entries, dimension + 6, 100));
  Matrix paths = paths_by_sweeps(pairs, sources, ranks);
  if (paths.rows() == 0) {
    const Partners partners = fail_together(ranks, [&] { return Partners(pairs); });
    Matrix from_sources(0, pairs.points());
    embedding::add_shortest_paths(partners.list(), sources, ranks, from_sources);
    paths = from_sources.transpose();
  }

  const double unit = unit_of(paths);
  const Matrix lengths = paths(std::vector(chosen.begin(), chosen.end()), Eigen::all) / unit;
  const Matrix anchors = scaling_of(lengths.topRows(sources.size()), dimension);
  const Vector values = anchors.colwise().squaredNorm().transpose();
  const Matrix axes = -0.5 * unit * anchors * values.cwiseMax(1e-2 * values[0]).cwiseInverse().asDiagonal();
  return {product(embedding::centred(lengths.cwiseAbs2()), axes), true, std::ssize(sources)};
}

}  // namespace

ClassicalMds classical_mds(const GivenPairs& pairs, std::span<const int> chosen, Index dimension,
                           const Communicator& ranks) {
  const Matrix table =
      table_among(pairs, chosen.first(std::min(std::ssize(chosen), most_table_points)), ranks);
  if (table.allFinite()) return {ranks.rank() == 0 ? scaling_of(table, dimension) : Matrix()};
  const Index few = std::min(table.rows(), most_filled_points);
  const Matrix part = table.topLeftCorner(few, few);
  if (few < pairs.points() && part.array().isFinite().count() < fewest_table_partners * few)
    return landmark_mds(pairs, chosen, dimension, ranks);
  return {ranks.rank() == 0 ? scaling_of(filled_by_paths(part), dimension) : Matrix(), true};
}

}  // namespace madmm::app::report
