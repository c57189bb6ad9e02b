#include "problems/embedding/pair_sample.hpp"

#include <algorithm>
#include <tuple>

#include "base/parallel_for.hpp"
#include "base/random.hpp"

namespace madmm::embedding {
namespace {

constexpr double sample_size = 4096;

/// A random number for each point. The sum of two, modulo 2³², is a lot that depends on the pair alone.
std::vector<std::uint32_t> draw_tickets(Index points, std::uint64_t seed) {
  Random random(seed);
  std::vector<std::uint32_t> tickets(points);
  for (std::uint32_t& ticket : tickets) ticket = static_cast<std::uint32_t>(random.uniform() * 0x1p32);
  return tickets;
}

std::vector<Distance> gathered_on_all(const std::vector<Distance>& own, const Communicator& ranks) {
  const std::vector<double> counts = from_each_rank(ranks, own.size());
  std::vector<Distance> all;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    std::vector<Distance> part = rank == ranks.rank() ? own : std::vector<Distance>(counts[rank]);
    ranks.broadcast(std::as_writable_bytes(std::span(part)), rank);
    all.insert(all.end(), part.begin(), part.end());
  }
  return all;
}

}  // namespace

PairSample::PairSample(const KnownPairs& pairs, const Survey& survey, Index dimension, std::uint64_t seed) {
  const std::vector<std::uint32_t> tickets = draw_tickets(pairs.points(), seed);
  // A short sample can only come of a list that repeats a few pairs many times.
  for (double share = sample_size / survey.pairs; pairs_.size() < std::min(survey.pairs, sample_size / 2);
       share *= 2) {
    const auto limit = static_cast<std::uint64_t>(std::min(share, 1.0) * 0x1p32);
    std::vector<std::vector<Distance>> drawn(KnownPairs::parts);
    const auto draw = [&](Index part) {
      pairs.for_each_in(part, [&, limit, ticket = tickets.data()](Distance pair, double /*weight*/) {
        if (ticket[pair.a] + ticket[pair.b] >= limit) return;
        drawn[part].push_back({std::min(pair.a, pair.b), std::max(pair.a, pair.b), pair.value});
      });
    };
    fail_together(pairs.ranks(), [&] { parallel_for(KnownPairs::parts, draw); });
    std::vector<Distance> own;
    for (const std::vector<Distance>& some : drawn) own.insert(own.end(), some.begin(), some.end());
    pairs_ = gathered_on_all(own, pairs.ranks());
  }
  std::sort(pairs_.begin(), pairs_.end(), [](const Distance& x, const Distance& y) {
    return std::tie(x.value, x.a, x.b) < std::tie(y.value, y.a, y.b);
  });
  const Index freedom = dimension * pairs.points() - dimension * (dimension + 1) / 2;
  exact_share_ = std::min(freedom / survey.pairs, 1.0);
}

double PairSample::typical_distance() const {
  const auto positive = std::partition_point(pairs_.begin(), pairs_.end(),
                                             [](const Distance& pair) { return pair.value == 0; });
  return positive == pairs_.end() ? 1 : positive[(pairs_.end() - positive) / 2].value;
}

double PairSample::typical_error(std::span<double> errors) const {
  return quantile(errors, (1 + exact_share_) / 2);
}

}  // namespace madmm::embedding
