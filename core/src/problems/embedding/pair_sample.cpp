#include "problems/embedding/pair_sample.hpp"

#include <algorithm>
#include <tuple>

#include "base/parallel_for.hpp"
#include "base/random.hpp"

namespace madmm::embedding {
std::vector<std::uint32_t> draw_tickets(Index points, std::uint64_t seed) {
  Random random(seed);
  std::vector<std::uint32_t> tickets(points);
  for (std::uint32_t& ticket : tickets) ticket = static_cast<std::uint32_t>(random.uniform() * 0x1p32);
  return tickets;
}

PairSample::PairSample(const KnownPairs& pairs, const Survey& survey, Index dimension, std::uint64_t seed) {
  constexpr double sample_size = 4096;
  const std::vector<std::uint32_t> tickets = draw_tickets(pairs.points(), seed);
  // A short sample can only come of a list that repeats a few pairs many times.
  for (double share = sample_size / survey.pairs; pairs_.size() < std::min(survey.pairs, sample_size / 2);
       share *= 2) {
    const auto limit = static_cast<std::uint64_t>(std::min(share, 1.0) * 0x1p32);
    std::vector<std::vector<Pair>> drawn(KnownPairs::parts);
    const auto draw = [&](Index part) {
      pairs.for_each_in(part, [&, limit, ticket = tickets.data()](const Pair& pair, double /*weight*/) {
        if (ticket[pair.a] + ticket[pair.b] >= limit) return;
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
  exact_share_ = std::min(freedom(pairs, dimension) / survey.pairs, 1.0);
}

PairSample PairSample::among(std::span<const double> taking_part) const {
  PairSample some = *this;
  std::erase_if(some.pairs_,
                [&](const Pair& pair) { return taking_part[pair.a] * taking_part[pair.b] == 0; });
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
