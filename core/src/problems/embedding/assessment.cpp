#include "problems/embedding/assessment.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/parallel_for.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {
namespace {

/// Sums over the pairs of one part.
struct Tally {
  double cost = 0;
  double errors = 0;  // Of squares, as are the next three.
  double lengths = 0;
  double kept_errors = 0;
  double kept_lengths = 0;
  double rejected = 0;
};

/// The errors of about `most` pairs of each point, or of all that it has, drawn by a lot that depends on the
/// pair alone.
class ErrorSample {
 public:
  explicit ErrorSample(const Survey& survey) : tickets_(draw_tickets(survey.partners.size(), 0)) {
    const double most = std::max(64.0, 3e5 / survey.partners.size());
    for (const double partners : survey.partners)
      limits_.push_back(static_cast<std::uint64_t>(std::min(most / partners, 1.0) * 0x1p32));
  }

  void offer(Index part, Distance pair, double error) {
    const std::uint32_t lot = tickets_[pair.a] + tickets_[pair.b];
    if (lot < limits_[pair.a]) drawn_[part].emplace_back(pair.a, error);
    if (lot < limits_[pair.b]) drawn_[part].emplace_back(pair.b, error);
  }

  void set_medians(const Communicator& ranks, std::vector<PointError>& points) {
    std::vector<std::vector<double>> errors(points.size());
    for (std::vector<std::pair<int, double>>& some : drawn_) {
      for (const auto& [point, error] : gathered_on_all(std::move(some), ranks))
        errors[point].push_back(error);
    }
    parallel_for(std::ssize(points), [&](Index point) {
      std::vector<double>& own = errors[point];
      if (own.empty()) return;
      const double lower = median(own);
      const double upper = *std::min_element(own.begin() + std::ssize(own) / 2, own.end());
      points[point].median_error = (lower + upper) / 2;
    });
  }

 private:
  std::vector<std::uint32_t> tickets_;
  std::vector<std::uint64_t> limits_;
  std::array<std::vector<std::pair<int, double>>, KnownPairs::parts> drawn_;
};

double median_relative_error(const PairSample& sample, const Matrix& y) {
  std::vector<double> errors;
  for (const Pair& pair : sample.pairs()) {
    const double fitted = std::sqrt(fitted_square(y, pair));
    if (const double given = pair.nearest(fitted); given > 0)
      errors.push_back(std::abs(fitted - given) / given);
  }
  return errors.empty() ? 0 : median(errors);
}

}  // namespace

Allowance::Allowance(const PairSample& sample, const Matrix& y) {
  constexpr double multiple = 7;  // The median of a normal error's size is 0.67σ, so this is 4.7σ or more.
  constexpr double least_share = 1e-3;
  constexpr double least_square = 1e-9;

  // Wrong distances crowd among the shortest given ones, so it is the fit that says which pairs are short.
  std::vector<std::pair<double, double>> fitted_and_error;
  std::vector<double> shares;
  for (const Pair& pair : sample.pairs()) {
    const double fitted = std::sqrt(fitted_square(y, pair));
    const double given = pair.nearest(fitted);
    fitted_and_error.emplace_back(fitted, std::abs(given - fitted));
    shares.push_back(fitted == given ? 0 : std::abs(given - fitted) / std::max(given, fitted));
  }
  std::sort(fitted_and_error.begin(), fitted_and_error.end());
  std::vector<double> short_errors(std::min(shares.size(), std::max<std::size_t>(shares.size() / 8, 32)));
  for (std::size_t i = 0; i < short_errors.size(); ++i) short_errors[i] = fitted_and_error[i].second;

  const double typical = sample.has_wide_range() ? sample.short_distance() : sample.typical_distance();
  constant_ = multiple * sample.typical_error(short_errors);
  share_ = std::max(multiple * sample.typical_error(shares), least_share);
  square_ = least_square * typical * typical;
}

void assess(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
            const Allowance& allowance, Loss loss, EmbeddingResult& result) {
  const Communicator& ranks = pairs.ranks();
  const Matrix& y = result.points;
  const auto in_parts = [&](const auto& task) {
    fail_together(ranks, [&] { parallel_for(KnownPairs::parts, task); });
  };
  const double least = kernels::least_length * sample.typical_distance();
  std::array<Tally, KnownPairs::parts> tallies;
  ErrorSample errors(survey);
  in_parts([&](Index part) {
    Tally tally;
    pairs.for_each_in(part, [&, allowance, least, sharp = sharp_loss(loss)](const Pair& pair, double weight) {
      const double square = fitted_square(y, pair);
      const double fitted = std::sqrt(square);
      const double given = pair.nearest(fitted);
      const double error = std::abs(fitted - given);
      const double kept = allowance.exceeded(given, fitted) ? 0 : 1;
      tally = {tally.cost + weight * kernels::sharp_cost(sharp, fitted, given, least),
               tally.errors + error * error,
               tally.lengths + square,
               tally.kept_errors + kept * error * error,
               tally.kept_lengths + kept * square,
               tally.rejected + 1 - kept};
      errors.offer(part, pair, error);
    });
    tallies[part] = tally;
  });

  // Counted first: they can be a third of all pairs, and a growing vector would hold them up to three times.
  std::array<Index, KnownPairs::parts + 1> starts{};
  Vector sums = Vector::Zero(6);
  for (Index part = 0; part < KnownPairs::parts; ++part) {
    const Tally& t = tallies[part];
    starts[part + 1] = starts[part] + static_cast<Index>(t.rejected);
    sums += Vector{{t.cost, t.errors, t.lengths, t.kept_errors, t.kept_lengths, t.rejected}};
  }
  ranks.sum(entries_of(sums));
  const auto root_of_ratio = [](double a, double b) { return a > 0 ? std::sqrt(a / b) : 0; };
  result.summary.objective = sums[0];
  result.stress = {root_of_ratio(sums[1], sums[2]), root_of_ratio(sums[3], sums[4]),
                   root_of_ratio(sums[3], survey.pairs - sums[5]), median_relative_error(sample, y)};
  std::vector<RejectedPair> outliers;
  fail_together(ranks, [&] { outliers.resize(starts.back()); });
  in_parts([&](Index part) {
    Index next = starts[part];
    if (next == starts[part + 1]) return;
    pairs.for_each_in(part, [&, allowance](const Pair& pair, double /*weight*/) {
      const double fitted = std::sqrt(fitted_square(y, pair));
      if (allowance.exceeded(pair.nearest(fitted), fitted) && next < starts[part + 1])
        outliers[next++] = {pair.a, pair.b, pair.nearest(fitted), fitted};
    });
  });

  std::vector<double> rejected(y.rows());
  for (const RejectedPair& pair : outliers) ++rejected[pair.a], ++rejected[pair.b];
  ranks.sum(rejected);
  result.outliers = std::move(outliers);
  for (Index point = 0; point < y.rows(); ++point)
    result.point_errors.push_back(
        {static_cast<Index>(survey.partners[point]), static_cast<Index>(rejected[point])});
  errors.set_medians(ranks, result.point_errors);
}

}  // namespace madmm::embedding
