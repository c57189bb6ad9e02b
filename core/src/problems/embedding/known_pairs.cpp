#include "problems/embedding/known_pairs.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <tuple>
#include <vector>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "geometry/disjoint_sets.hpp"

namespace madmm::embedding {
namespace {

[[noreturn]] void refuse_pair(const KnownPairs& pairs, Distance pair, double weight) {
  const bool bad_weight = pair.value >= 0 && pair.value <= largest_value;
  refuse("the ", bad_weight ? "weight" : "distance", " between the points ", pairs.name(pair.a), " and ",
         pairs.name(pair.b), " is ", bad_weight ? weight : pair.value, ", but must be from 0 to ",
         largest_value, bad_weight ? "" : ": correct it, or mark it as unknown");
}

/// Returns for each point the first point that a chain of known distances leads to.
std::vector<int> linked_groups(const KnownPairs& pairs) {
  DisjointSets sets(pairs.points());
  for (const int point : pairs.anchored()) sets.join(point, pairs.anchored()[0]);
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](const Pair& pair, double /*weight*/) {
      if (pair.is_bounded_above()) sets.join(pair.a, pair.b);
    });
  });

  // The ranks tell each other their groups until none learns anything new.
  std::vector<int> groups(pairs.points());
  std::vector<double> negated(pairs.points());
  for (bool news = true; news;) {
    for (int point = 0; point < pairs.points(); ++point) negated[point] = -(groups[point] = sets.find(point));
    pairs.ranks().max(negated);
    news = false;
    for (int point = 0; point < pairs.points(); ++point) {
      sets.join(point, static_cast<int>(-negated[point]));
      news |= groups[point] != -negated[point];
    }
    news = max_over(pairs.ranks(), vote(news)) > 0;
  }
  return groups;
}

void require_linked(const KnownPairs& pairs) {
  const std::vector<int> groups = linked_groups(pairs);
  std::vector<int> sizes(groups.size());
  for (const int group : groups) ++sizes[group];
  const bool anchored = !pairs.anchored().empty();
  const auto largest =
      anchored ? sizes.begin() + groups[pairs.anchored()[0]] : std::max_element(sizes.begin(), sizes.end());
  if (*largest == pairs.points()) return;

  std::vector<int> apart;
  for (int point = 0; point < pairs.points(); ++point) {
    if (groups[point] != largest - sizes.begin()) apart.push_back(point);
  }
  require(!anchored, "no chain of distances links ", pairs.names(apart),
          " to an anchor. Add distances, or leave them out");
  refuse("the points fall into ", pairs.points() - std::count(sizes.begin(), sizes.end(), 0),
         " groups with no ", pairs.bounded() ? "upper bound" : "distance", " between them: nothing links ",
         pairs.names(apart), " to the largest group, of ", *largest,
         ". Add distances between the groups, or embed each alone");
}

struct Totals {
  double pairs = 0;
  double squares = 0;
  double largest_weight = 0;
};

/// Checks the values of this rank's pairs, and returns their totals.
Totals checked_totals(const KnownPairs& pairs) {
  std::array<Totals, KnownPairs::parts> parts;
  parallel_for(KnownPairs::parts, [&](Index part) {
    Index count = 0;
    double squares = 0;
    double largest_weight = 0;
    pairs.for_each_in(part, [&](Distance pair, double weight) {
      if (!(pair.value >= 0 && pair.value <= largest_value && weight > 0 && weight <= largest_value))
        refuse_pair(pairs, pair, weight);
      ++count;
      squares += pair.value * pair.value;
      largest_weight = std::max(largest_weight, weight);
    });
    parts[part] = {static_cast<double>(count), squares, largest_weight};
  });
  Totals all;
  for (const Totals& part : parts)
    all = {all.pairs + part.pairs, all.squares + part.squares,
           std::max(all.largest_weight, part.largest_weight)};
  return all;
}

void count_partners(const KnownPairs& pairs, PairStatistics& statistics) {
  const Index n = pairs.points();
  if (pairs.table() != nullptr && statistics.pairs == Triangle{n}.pairs() &&
      max_over(pairs.ranks(), vote(pairs.weighted())) == 0) {
    statistics.partners = statistics.weights = Vector::Constant(n, n - 1);
    return;
  }
  statistics.partners = statistics.weights = Vector::Zero(n);
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](Distance pair, double weight) {
      for (const int point : {pair.a, pair.b}) {
        ++statistics.partners[point];
        statistics.weights[point] += weight;
      }
    });
  });
  pairs.ranks().sum(entries_of(statistics.partners));
  pairs.ranks().sum(entries_of(statistics.weights));
}

}  // namespace

Pair Pair::within(int a, int b, Bounds bounds) {
  constexpr double mean_radius =
      0.75;  // This is the mean distance of a point in a unit ball from its centre.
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

PairStatistics checked_statistics(const KnownPairs& pairs) {
  const Communicator& ranks = pairs.ranks();
  const Totals own = fail_together(ranks, [&] { return checked_totals(pairs); });
  PairStatistics statistics;
  statistics.pairs = sum_over(ranks, own.pairs);
  statistics.largest_weight = max_over(ranks, own.largest_weight);
  count_partners(pairs, statistics);
  // In a table, any two points that know half of the others have a partner in common.
  if (pairs.table() == nullptr || 2 * statistics.partners.minCoeff() < pairs.points()) require_linked(pairs);
  statistics.mean_weight = statistics.weights.sum() / statistics.partners.sum();
  statistics.weighted = statistics.mean_weight < (1 - 1e-9) * statistics.largest_weight;
  statistics.root_mean_square = std::sqrt(sum_over(ranks, own.squares) / statistics.pairs);
  return statistics;
}

std::vector<int> loose_points(const KnownPairs& pairs, const PairStatistics& statistics, Index dimension) {
  const Index points = statistics.partners.size();
  std::vector<int> loose;
  for (int point = 0; point < points; ++point) {
    if (statistics.partners[point] < std::min(dimension + 1, points - 1) && !pairs.is_anchored(point))
      loose.push_back(point);
  }
  return loose;
}

double degrees_of_freedom(const KnownPairs& pairs, Index dimension) {
  const Index held =
      pairs.anchored().empty() ? dimension * (dimension + 1) / 2 : dimension * std::ssize(pairs.anchored());
  return static_cast<double>(dimension * pairs.points() - held);
}

std::vector<std::uint32_t> point_hashes(Index points, std::uint64_t seed) {
  Random random(seed);
  std::vector<std::uint32_t> hashes(points);
  for (std::uint32_t& hash : hashes) hash = static_cast<std::uint32_t>(random.uniform() * 0x1p32);
  return hashes;
}

PairSample::PairSample(const KnownPairs& pairs, const PairStatistics& statistics, Index dimension,
                       std::uint64_t seed) {
  const std::vector<std::uint32_t> hashes = point_hashes(pairs.points(), seed);
  // A short sample can only come of a list that repeats a few pairs many times.
  for (double share = tuning::sample_size / statistics.pairs;
       pairs_.size() < std::min(statistics.pairs, tuning::sample_size / 2); share *= 2) {
    const auto limit = static_cast<std::uint64_t>(std::min(share, 1.0) * 0x1p32);
    std::vector<std::vector<Pair>> drawn(KnownPairs::parts);
    const auto draw = [&](Index part) {
      pairs.for_each_in(part, [&, limit, hash = hashes.data()](const Pair& pair, double /*weight*/) {
        if (hash[pair.a] + hash[pair.b] >= limit) return;
        drawn[part].push_back(
            {{std::min(pair.a, pair.b), std::max(pair.a, pair.b), pair.value}, pair.lower, pair.upper});
      });
    };
    fail_together(pairs.ranks(), [&] { parallel_for(KnownPairs::parts, draw); });
    std::vector<Pair> own;
    for (const std::vector<Pair>& some : drawn) own.insert(own.end(), some.begin(), some.end());
    pairs_ = gathered_on_all(own, pairs.ranks());
  }
  std::sort(pairs_.begin(), pairs_.end(), [](const Distance& x, const Distance& y) {
    return std::tie(x.value, x.a, x.b) < std::tie(y.value, y.a, y.b);
  });
  exact_share_ = std::min(degrees_of_freedom(pairs, dimension) / statistics.pairs, 1.0);
}

PairSample PairSample::among(std::span<const double> included) const {
  PairSample some = *this;
  std::erase_if(some.pairs_, [&](const Pair& pair) { return included[pair.a] * included[pair.b] == 0; });
  return some;
}

double PairSample::positive_quantile(double share) const {
  const auto positive = std::partition_point(pairs_.begin(), pairs_.end(),
                                             [](const Distance& pair) { return pair.value == 0; });
  return positive == pairs_.end() ? 1 : positive[static_cast<Index>(share * (pairs_.end() - positive))].value;
}

double PairSample::typical_error(std::span<double> errors) const {
  return quantile(errors, (1 + exact_share_) / 2);
}

}  // namespace madmm::embedding
