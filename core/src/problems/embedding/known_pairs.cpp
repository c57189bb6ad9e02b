#include "problems/embedding/known_pairs.hpp"

#include <array>
#include <limits>
#include <vector>

#include "base/collective.hpp"
#include "base/require.hpp"

namespace madmm::embedding {

Pair Pair::within(int a, int b, Bounds bounds) {
  constexpr double mean_radius = 0.75;  // Of a point in a ball.
  const auto [lower, upper] = bounds;
  if (upper > largest_value) return {{a, b, lower > 0 ? lower : NAN}, lower, upper};
  return {{a, b, lower > 0 ? (lower + upper) / 2 : mean_radius * upper}, lower, upper};
}

KnownPairs::KnownPairs(const DistanceTable& table, const EmbeddingSettings& settings, const RunContext& run)
    : points_(table.points),
      table_(&table),
      weights_(table.weights),
      labels_(settings.labels),
      run_(run),
      ranks_(run.ranks()) {
  take(settings, table.distances.size());
  const Triangle triangle{points_};
  const Index count = std::ssize(table.distances);
  require(ranks_.size() > 1 || (table.first_row == 0 && count == triangle.pairs()), "a table of ", points_,
          " points holds the ", triangle.pairs(), " distances above its diagonal, from row 0 on, not ", count,
          " from row ", table.first_row);
  fail_together(ranks_, [&] {
    if (count == 0) return;
    require(table.first_row >= 0 && table.first_row < points_, "a table of ", points_, " points has no row ",
            table.first_row);
    rows_ = {table.first_row, triangle.row_from(triangle.start(table.first_row) + count)};
    require(triangle.pairs(rows_) == count, "the ", count, " distances of rank ", ranks_.rank(),
            " are not whole rows of the triangle from row ", table.first_row, " on");
  });

  std::vector<double> holders(points_ - 1);
  std::fill(holders.begin() + rows_.begin, holders.begin() + rows_.end, 1);
  ranks_.sum(holders);
  for (Index row = 0; row < points_ - 1; ++row) {
    require(holders[row] == 1, "row ", row, " of the table is on ", holders[row], " ranks instead of one");
  }
}

KnownPairs::KnownPairs(const DistanceList& list, const EmbeddingSettings& settings, const RunContext& run)
    : points_(list.points),
      list_(list.distances),
      weights_(list.weights),
      bounds_(list.bounds),
      labels_(settings.labels),
      run_(run),
      ranks_(run.ranks()) {
  take(settings, list.distances.size());
  fail_together(ranks_, [&] {
    for (const Distance& pair : list_) {
      require(std::min(pair.a, pair.b) >= 0 && std::max(pair.a, pair.b) < points_ && pair.a != pair.b,
              "a distance joins two different points from 0 to ", points_ - 1, ", not ", pair.a, " and ",
              pair.b);
    }
    for (std::size_t i = 0; i < bounds_.size(); ++i) {
      const auto [lower, upper] = bounds_[i];
      if (lower >= 0 && lower <= largest_value && upper >= lower) continue;
      refuse("the bounds between the points ", name(list_[i].a), " and ", name(list_[i].b), " are ", lower,
             " and ", upper,
             lower > upper ? ", which cross: the lower must not exceed the upper"
                           : ", but must be numbers from 0 on");
    }
  });
}

void KnownPairs::take(const EmbeddingSettings& settings, std::size_t distances) {
  bounded_ = max_over(ranks_, vote(!bounds_.empty())) > 0;
  if (!bounded_) missing_ = settings.missing.value_or(NAN);
  if (settings.anchors.rows() == points_ && settings.anchors.size() > 0) {
    anchored_ = Anchors(settings.anchors).points;
    is_anchored_.resize(points_);
    for (const int point : anchored_) is_anchored_[point] = true;
  }
  std::array extremes{static_cast<double>(points_), -static_cast<double>(points_)};
  ranks_.max(extremes);
  require(extremes[0] == -extremes[1], "the ranks disagree on the number of points");
  require(points_ >= 2, "an embedding needs at least 2 points, not ", points_);
  require(points_ <= std::numeric_limits<int>::max(), "an embedding takes at most ",
          std::numeric_limits<int>::max(), " points, not ", points_);
  fail_together(ranks_, [&] {
    require(weights_.empty() || weights_.size() == distances, "there are ", weights_.size(), " weights for ",
            distances, " distances: give one for each, or none");
    require(bounds_.empty() || bounds_.size() == distances, "there are ", bounds_.size(), " bounds for ",
            distances, " distances: give them for each, or none");
    require(labels_.empty() || std::ssize(labels_) == points_, "there are ", labels_.size(), " labels for ",
            points_, " points: give one for each, or none");
  });
}

double KnownPairs::table_value(Index a, Index b) const {
  if (a < rows_.begin || a >= rows_.end) return 0;
  const Triangle triangle{points_};
  const Index entry = triangle.at(a, b) - triangle.start(rows_.begin);
  const double value = table_->distances[entry];
  return value == missing_ || (weighted() && weights_[entry] == 0) ? NAN : value;
}

std::vector<Pair> KnownPairs::among(std::span<const int> some, std::span<const int> numbers) const {
  std::vector<Pair> found;
  const auto offer = [&](Pair pair, double /*weight*/) {
    pair.a = numbers[pair.a];
    pair.b = numbers[pair.b];
    if (std::min(pair.a, pair.b) >= 0 && pair.is_bounded_above()) found.push_back(pair);
  };
  fail_together(ranks_, [&] {
    if (table_ == nullptr) return for_each(offer);
    for (auto a = some.begin(); a != some.end(); ++a) {
      if (*a < rows_.begin || *a >= rows_.end) continue;
      for (auto b = a + 1; b != some.end(); ++b) offer({{*a, *b, table_value(*a, *b)}}, 1);
    }
  });
  return found;
}

std::string KnownPairs::name(Index point) const {
  return labels_.empty() ? concat(point) : concat('"', labels_[point], '"');
}

std::string KnownPairs::names(std::span<const int> some) const {
  return listed(some, [&](int point) { return name(point); });
}

void KnownPairs::describe(Fingerprint& input) const {
  input.add("ranks", ranks_.size());
  input.add("points", static_cast<double>(points_));
  const auto add = [&](const char* name, auto values) {
    input.add_exact(concat(name, " on rank ", ranks_.rank()), values, Fingerprint::Holder::this_rank);
  };
  table_ != nullptr ? add("distances", table_->distances) : add("distances", list_);
  add("weights", weights_);
  add("rows", std::span(&rows_, 1));
  if (bounded_) add("bounds", bounds_);
}

}  // namespace madmm::embedding
