#include "problems/embedding/survey.hpp"

#include <array>
#include <numeric>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"

namespace madmm::embedding {
namespace {

constexpr double largest_value = 1e100;  // So that Σ w d² is finite.

[[noreturn]] void refuse_pair(const KnownPairs& pairs, Distance pair, double weight) {
  const bool bad_weight = pair.value >= 0 && pair.value <= largest_value;
  refuse("the ", bad_weight ? "weight" : "distance", " between the points ", pairs.name(pair.a), " and ",
         pairs.name(pair.b), " is ", bad_weight ? weight : pair.value, ", but must be from 0 to ",
         largest_value, bad_weight ? "" : ": correct it, or mark it as unknown");
}

/// For each point, the last point that a chain of known distances leads to.
std::vector<double> linked_groups(const KnownPairs& pairs) {
  std::vector<int> parent(pairs.points());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int point) {
    while (parent[point] != point) point = parent[point] = parent[parent[point]];
    return point;
  };
  const auto join = [&](int a, int b) {
    a = root(a);
    b = root(b);
    parent[std::min(a, b)] = std::max(a, b);
  };
  pairs.for_each([&](Distance pair, double /*weight*/) { join(pair.a, pair.b); });

  // The ranks tell each other their groups until none learns anything new.
  std::vector<double> groups(pairs.points());
  for (std::vector<double> before; groups != before || groups.back() == 0;) {
    before = groups;
    for (int point = 0; point < pairs.points(); ++point) groups[point] = root(point);
    pairs.ranks().max(groups);
    for (int point = 0; point < pairs.points(); ++point) join(point, static_cast<int>(groups[point]));
  }
  return groups;
}

void require_linked(const KnownPairs& pairs) {
  const std::vector<double> groups = linked_groups(pairs);
  std::vector<int> sizes(groups.size());
  for (const double group : groups) ++sizes[static_cast<int>(group)];
  const auto largest = std::max_element(sizes.begin(), sizes.end());
  if (*largest == pairs.points()) return;

  std::vector<int> apart;
  for (int point = 0; point < pairs.points(); ++point) {
    if (static_cast<int>(groups[point]) != largest - sizes.begin()) apart.push_back(point);
  }
  refuse("the points fall into ", pairs.points() - std::count(sizes.begin(), sizes.end(), 0),
         " groups with no distance between them: nothing links ", pairs.names(apart),
         " to the largest group, of ", *largest, ". Add distances between the groups, or embed each alone");
}

}  // namespace

Survey survey_pairs(const KnownPairs& pairs) {
  Survey survey{.partners = Vector::Zero(pairs.points()), .weights = Vector::Zero(pairs.points())};
  std::array<double, 1> squares{};
  fail_together(pairs.ranks(), [&] {
    double largest_weight = 0;
    double sum = 0;
    pairs.for_each([&](Distance pair, double weight) {
      if (!(pair.value >= 0 && pair.value <= largest_value && weight > 0 && weight <= largest_value)) {
        refuse_pair(pairs, pair, weight);
      }
      for (const int point : {pair.a, pair.b}) {
        ++survey.partners[point];
        survey.weights[point] += weight;
      }
      largest_weight = std::max(largest_weight, weight);
      sum += pair.value * pair.value;
    });
    survey.largest_weight = largest_weight;
    squares = {sum};
  });
  pairs.ranks().sum(entries_of(survey.partners));
  pairs.ranks().sum(entries_of(survey.weights));
  pairs.ranks().sum(squares);
  pairs.ranks().max({&survey.largest_weight, 1});

  // In a table, any two points that know half of the others have a partner in common.
  if (pairs.table() == nullptr || 2 * survey.partners.minCoeff() < pairs.points()) require_linked(pairs);
  survey.pairs = survey.partners.sum() / 2;
  survey.mean_weight = survey.weights.sum() / survey.partners.sum();
  survey.root_mean_square = std::sqrt(squares[0] / survey.pairs);
  return survey;
}

std::vector<int> loose_points(const Survey& survey, Index dimension) {
  const Index points = survey.partners.size();
  std::vector<int> loose;
  for (int point = 0; point < points; ++point) {
    if (survey.partners[point] < std::min(dimension + 1, points - 1)) loose.push_back(point);
  }
  return loose;
}

}  // namespace madmm::embedding
