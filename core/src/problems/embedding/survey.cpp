#include "problems/embedding/survey.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/parallel_for.hpp"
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

/// For each point, the first point that a chain of known distances leads to.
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

/// Of this rank's pairs, whose values it checks.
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

void count_partners(const KnownPairs& pairs, Survey& survey) {
  const Index n = pairs.points();
  if (pairs.table() != nullptr && survey.pairs == Triangle{n}.pairs() &&
      max_over(pairs.ranks(), vote(pairs.weighted())) == 0) {
    survey.partners = survey.weights = Vector::Constant(n, n - 1);
    return;
  }
  survey.partners = survey.weights = Vector::Zero(n);
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](Distance pair, double weight) {
      for (const int point : {pair.a, pair.b}) {
        ++survey.partners[point];
        survey.weights[point] += weight;
      }
    });
  });
  pairs.ranks().sum(entries_of(survey.partners));
  pairs.ranks().sum(entries_of(survey.weights));
}

}  // namespace

Survey survey_pairs(const KnownPairs& pairs) {
  const Communicator& ranks = pairs.ranks();
  const Totals own = fail_together(ranks, [&] { return checked_totals(pairs); });
  Survey survey;
  survey.pairs = sum_over(ranks, own.pairs);
  survey.largest_weight = max_over(ranks, own.largest_weight);
  count_partners(pairs, survey);
  // In a table, any two points that know half of the others have a partner in common.
  if (pairs.table() == nullptr || 2 * survey.partners.minCoeff() < pairs.points()) require_linked(pairs);
  survey.mean_weight = survey.weights.sum() / survey.partners.sum();
  survey.weighted = survey.mean_weight < (1 - 1e-9) * survey.largest_weight;
  survey.root_mean_square = std::sqrt(sum_over(ranks, own.squares) / survey.pairs);
  return survey;
}

std::vector<int> loose_points(const KnownPairs& pairs, const Survey& survey, Index dimension) {
  const Index points = survey.partners.size();
  std::vector<int> loose;
  for (int point = 0; point < points; ++point) {
    if (survey.partners[point] < std::min(dimension + 1, points - 1) && !pairs.is_anchored(point))
      loose.push_back(point);
  }
  return loose;
}

double freedom(const KnownPairs& pairs, Index dimension) {
  const Index held =
      pairs.anchored().empty() ? dimension * (dimension + 1) / 2 : dimension * std::ssize(pairs.anchored());
  return static_cast<double>(dimension * pairs.points() - held);
}

}  // namespace madmm::embedding
