#include "problems/embedding/outliers.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"

namespace madmm::embedding {
namespace {

/// The error that a pair may have.
struct Allowance {
  double constant;
  double share;
  double square;  // Errors in the squared distance that are below this are the solver's own.

  /// Whether |given − fitted| > constant + share · min(given, fitted), without a root or a branch.
  bool exceeded(double given, double fitted_square) const {
    const double longest = (1 + share) * given + constant;
    const double shortest = (given - constant) * (1 / (1 + share));
    const double excess =
        std::max(fitted_square - longest * longest, shortest * std::abs(shortest) - fitted_square);
    return std::min(excess, std::abs(fitted_square - given * given) - square) > 0;
  }
};

Allowance measure_allowance(const PairSample& sample, const Matrix& y) {
  constexpr double multiple = 7;  // The median of a normal error's size is 0.67σ, so this is 4.7σ or more.
  constexpr double least_share = 1e-3;
  constexpr double least_square = 1e-9;

  // Wrong distances crowd among the shortest given ones, so it is the fit that says which pairs are short.
  std::vector<std::pair<double, double>> fitted_and_error;
  std::vector<double> shares;
  for (const Distance& pair : sample.pairs()) {
    const double fitted = std::sqrt(fitted_square(y, pair));
    fitted_and_error.emplace_back(fitted, std::abs(pair.value - fitted));
    shares.push_back(fitted == pair.value ? 0 : std::abs(pair.value - fitted) / std::max(pair.value, fitted));
  }
  std::sort(fitted_and_error.begin(), fitted_and_error.end());
  std::vector<double> short_errors(std::min(shares.size(), std::max<std::size_t>(shares.size() / 8, 32)));
  for (std::size_t i = 0; i < short_errors.size(); ++i) short_errors[i] = fitted_and_error[i].second;

  const double typical = sample.typical_distance();
  return {.constant = multiple * sample.typical_error(short_errors),
          .share = std::max(multiple * sample.typical_error(shares), least_share),
          .square = least_square * typical * typical};
}

}  // namespace

std::vector<RejectedPair> rejected_pairs(const KnownPairs& pairs, const PairSample& sample, const Matrix& y) {
  const Allowance allowance = measure_allowance(sample, y);
  const auto is_rejected = [&y, allowance](Distance pair) {
    return allowance.exceeded(pair.value, fitted_square(y, pair));
  };

  const auto in_parts = [&](const auto& task) {
    fail_together(pairs.ranks(), [&] { parallel_for(KnownPairs::parts, task); });
  };

  // Counted first: they can be a third of all pairs, and a growing vector would hold them up to three times.
  std::array<Index, KnownPairs::parts + 1> starts{};
  in_parts([&](Index part) {
    Index count = 0;
    pairs.for_each_in(part, [&](Distance pair, double /*weight*/) { count += is_rejected(pair) ? 1 : 0; });
    starts[part + 1] = count;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<RejectedPair> outliers;
  fail_together(pairs.ranks(), [&] { outliers.resize(starts.back()); });
  in_parts([&](Index part) {
    Index next = starts[part];
    pairs.for_each_in(part, [&](Distance pair, double /*weight*/) {
      if (!is_rejected(pair) || next == starts[part + 1]) return;
      outliers[next++] = {pair.a, pair.b, pair.value, std::sqrt(fitted_square(y, pair))};
    });
  });
  return outliers;
}

}  // namespace madmm::embedding
