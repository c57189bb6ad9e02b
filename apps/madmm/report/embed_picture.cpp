#include <algorithm>
#include <tuple>

#include "base/lists.hpp"
#include "linalg/dense.hpp"
#include "output/gather.hpp"
#include "report/classical_mds.hpp"
#include "report/encoding.hpp"
#include "report/pictures.hpp"
#include "report/sample.hpp"

namespace madmm::app::report {
namespace {

constexpr Index most_drawn_points = 20'000;
constexpr Index most_drawn_axes = 6;
constexpr Index most_drawn_outliers = 300;
constexpr Index most_named_points = 10;
constexpr double most_charted_pairs = 8000;

Json packed_rows(const Matrix& rows) { return packed(std::vector(rows.data(), rows.data() + rows.size())); }

/// The rejected pairs with the largest errors, as rows of a, b, given and fitted.
Json worst_outliers(std::span<const RejectedPair> own, const Communicator& ranks) {
  const auto largest_of = [](std::span<const RejectedPair> pairs) {
    std::vector<RejectedPair> worst(std::min(std::ssize(pairs), most_drawn_outliers));
    std::partial_sort_copy(pairs.begin(), pairs.end(), worst.begin(), worst.end(),
                           [](const RejectedPair& p, const RejectedPair& q) {
                             return std::tuple(std::abs(p.given - p.fitted), q.a, q.b) >
                                    std::tuple(std::abs(q.given - q.fitted), p.a, p.b);
                           });
    Json rows = Json::array();
    for (const RejectedPair& pair : worst) rows.push_back({pair.a, pair.b, pair.given, pair.fitted});
    return rows;
  };
  std::vector<RejectedPair> all;
  for (const Json& row : gather_lists(ranks, largest_of(own)))
    all.push_back({row[0], row[1], row[2], row[3]});
  return largest_of(all);
}

/// Evenly spread pairs, as the given distance, the fitted one, and 1 if it was rejected.
std::vector<double> charted_pairs(const GivenPairs& pairs, double known, const EmbeddingResult& result,
                                  const Communicator& ranks) {
  const double step = std::max(1.0, known / most_charted_pairs);
  Random random(ranks.rank());
  Json own = Json::array();
  for (Index i = 0; (i + 1) * step <= pairs.entries(); ++i) {
    const Distance pair = pairs[static_cast<Index>(i * step + random.uniform() * (step - 1))];
    if (std::isnan(pair.value)) continue;
    const bool rejected = std::binary_search(
        result.outliers.begin(), result.outliers.end(), RejectedPair{pair.a, pair.b},
        [](const RejectedPair& p, const RejectedPair& q) { return std::tie(p.a, p.b) < std::tie(q.a, q.b); });
    own.push_back(pair.value);
    own.push_back((result.points.row(pair.a) - result.points.row(pair.b)).norm());
    own.push_back(rejected ? 1 : 0);
  }
  return gather_lists(ranks, std::move(own));
}

/// The points with the largest median errors, as rows of the label, the pairs, those rejected and that error.
Json worst_points(std::span<const PointError> errors, std::span<const std::string> labels,
                  std::vector<int>& points) {
  points = numbers_below(std::ssize(errors));
  const auto end = points.begin() + std::min(std::ssize(points), most_named_points);
  std::partial_sort(points.begin(), end, points.end(), [&](int a, int b) {
    return std::pair(errors[a].median_error, b) > std::pair(errors[b].median_error, a);
  });
  points.erase(end, points.end());
  Json rows = Json::array();
  for (const int point : points)
    rows.push_back({brief_label(labels[point]), errors[point].pairs, errors[point].rejected,
                    errors[point].median_error});
  return rows;
}

/// Turned, mirrored and shifted to lie over the first rows of `target`, but not scaled.
Matrix aligned(const Matrix& points, const Matrix& target) {
  const Matrix part = target.topRows(points.rows());
  const Matrix turn = nearest_orthogonal(gram(centred(points), centred(part)));
  return product(centred(points), turn).rowwise() + part.colwise().mean();
}

}  // namespace

Json embed_picture(const io::DistanceFile& file, const Vector& weights, Index known_pairs,
                   const EmbeddingResult& result, const Communicator& ranks) {
  const GivenPairs pairs(file, weights);
  const Index axes = std::min(result.points.cols(), most_drawn_axes);
  std::vector<int> drawn = sample(most_drawn_points, file.points());
  const ClassicalMds classical = classical_mds(pairs, drawn, axes, ranks);
  const std::vector<double> charted = charted_pairs(pairs, known_pairs, result, ranks);
  Json outliers = worst_outliers(result.outliers, ranks);
  if (ranks.rank() != 0) return {};

  std::vector<int> places = places_in(drawn, file.points());
  const auto place_of = [&](int point) {
    if (places[point] < 0) {
      places[point] = static_cast<int>(drawn.size());
      drawn.push_back(point);
    }
    return places[point];
  };
  std::vector<int> named;
  Json worst = worst_points(result.point_errors, file.labels, named);
  for (std::size_t i = 0; i < named.size(); ++i) worst[i].push_back(place_of(named[i]));
  for (Json& pair : outliers) {
    for (const int end : {0, 1}) {
      const int point = pair[end];
      pair[end] = place_of(point);
      pair.push_back(brief_label(file.labels[point]));
    }
  }
  const Matrix points = result.points(drawn, Eigen::seqN(0, axes));
  std::vector<double> errors(drawn.size());
  for (std::size_t i = 0; i < drawn.size() && !named.empty(); ++i)
    errors[i] = result.point_errors[drawn[i]].median_error;
  const Vector spread = centred(result.points).colwise().squaredNorm().transpose();
  const Vector shares = spread.head(axes) / spread.sum();
  return {{"axes", std::vector(shares.begin(), shares.end())},
          {"numbers", packed(drawn)},
          {"points", packed_rows(points)},
          {"labels", packed_labels(file.labels, drawn)},
          {"outliers", std::move(outliers)},
          {"errors", packed(errors)},
          {"worst", std::move(worst)},
          {"pairs", packed(charted)},
          {"classical",
           {{"points", packed_rows(aligned(classical.points, points))},
            {"filled", classical.filled},
            {"sources", classical.sources}}}};
}

}  // namespace madmm::app::report
