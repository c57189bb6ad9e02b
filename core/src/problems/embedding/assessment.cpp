#include "problems/embedding/assessment.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/parallel_for.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {
namespace {

using kernels::ErrorSums;

template <class Task>
void in_parts(const KnownPairs& pairs, const Task& task) {
  fail_together(pairs.ranks(), [&] { parallel_for(KnownPairs::parts, task); });
}

/// A sample of the errors of each point's pairs. Whether a pair is drawn depends on its hash alone, and so
/// not on the ranks.
class ErrorSample {
 public:
  ErrorSample(const KnownPairs& pairs, const PairStatistics& statistics, const Matrix& y)
      : pairs_(pairs), y_(y), hashes_(point_hashes(pairs.points(), 0)) {
    const double most = std::max(tuning::least_errors_per_point, tuning::sampled_errors / pairs.points());
    for (const double partners : statistics.partners)
      limits_.push_back(static_cast<std::uint64_t>(std::min(most / partners, 1.0) * 0x1p32));
    const bool is_dense = pairs.table() != nullptr && 2 * statistics.pairs > Triangle{pairs.points()}.pairs();
    is_dense&& most < pairs.points() ? look_up() : filter_pairs();
  }

  void set_medians(std::vector<PointError>& points) && {
    std::vector<Index> ends(points.size() + 1);
    for (Drawn& some : drawn_) {
      some = gathered_on_all(std::move(some), pairs_.ranks());
      for (const auto& [point, error] : some) ++ends[point + 1];
    }
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<double> errors(ends.back());
    for (Drawn& some : drawn_) {
      for (const auto& [point, error] : std::exchange(some, {})) errors[ends[point]++] = error;
    }
    parallel_for(std::ssize(points), [&](Index point) {
      const std::span own(errors.begin() + (point == 0 ? 0 : ends[point - 1]), errors.begin() + ends[point]);
      if (own.empty()) return;
      const double lower = median(own);
      const double upper = *std::min_element(own.begin() + std::ssize(own) / 2, own.end());
      points[point].median_error = (lower + upper) / 2;
    });
  }

 private:
  using Drawn = std::vector<std::pair<int, double>>;

  bool is_drawn(int point, int partner) const { return hashes_[point] + hashes_[partner] < limits_[point]; }

  double error_of(const Pair& pair) const {
    const double fitted = std::sqrt(fitted_square(y_, pair));
    return std::abs(fitted - pair.nearest(fitted));
  }

  void filter_pairs() {
    in_parts(pairs_, [&](Index part) {
      pairs_.for_each_in(part, [&](const Pair& pair, double /*weight*/) {
        const bool for_a = is_drawn(pair.a, pair.b);
        const bool for_b = is_drawn(pair.b, pair.a);
        if (!for_a && !for_b) return;
        const double error = error_of(pair);
        if (for_a) drawn_[part].emplace_back(pair.a, error);
        if (for_b) drawn_[part].emplace_back(pair.b, error);
      });
    });
  }

  /// In the order of the hashes, a point's drawn partners follow one another, so the rest of a table is not
  /// read.
  void look_up() {
    const Index n = pairs_.points();
    const Rows held = pairs_.table_rows();
    const auto hash_of = [&](int point) { return hashes_[point]; };
    std::vector<int> order = numbers_below(n);
    std::ranges::sort(order, {}, hash_of);
    in_parts(pairs_, [&](Index part) {
      pairs_.run().check();
      std::vector<Distance> own;
      for (int point = n * part / KnownPairs::parts; point < n * (part + 1) / KnownPairs::parts; ++point) {
        Index place = std::ranges::lower_bound(order, -hashes_[point], {}, hash_of) - order.begin();
        for (Index taken = 0; taken < n; ++taken, ++place) {
          const int partner = order[place < n ? place : place - n];
          if (!is_drawn(point, partner)) break;
          const int a = std::min(point, partner);
          const int b = point + partner - a;
          if (a == b || a < held.begin || a >= held.end) continue;
          own.push_back({a, b});
        }
        // In a loop of their own the reads, which all miss the cache, overlap.
        for (Distance& pair : own) pair.value = pairs_.table_value(pair.a, pair.b);
        for (const Distance& pair : own) {
          if (!std::isnan(pair.value)) drawn_[part].emplace_back(point, error_of({pair}));
        }
        own.clear();
      }
    });
  }

  const KnownPairs& pairs_;
  const Matrix& y_;
  std::vector<std::uint32_t> hashes_;
  std::vector<std::uint64_t> limits_;
  std::array<Drawn, KnownPairs::parts> drawn_;
};

/// Sums the errors of a map over one part of the pairs at a time, and lists the outliers.
class ErrorPass {
 public:
  ErrorPass(const KnownPairs& pairs, const Matrix& y, kernels::ErrorBound bound, Loss loss, double least)
      : pairs_(pairs), y_(y), axes_(y.transpose()), bound_(bound), loss_(kernel_loss(loss)), least_(least) {}

  /// `rejected` is null, or has room for the pairs that an earlier call counted.
  ErrorSums operator()(Index part, RejectedPair* rejected) const {
    return pairs_.table() != nullptr ? of_table(part, rejected) : of_list(part, rejected);
  }

 private:
  ErrorSums of_list(Index part, RejectedPair* rejected) const {
    ErrorSums errors;
    pairs_.for_each_in(part, [&](const Pair& pair, double weight) {
      const double fitted = std::sqrt(fitted_square(y_, pair));
      const ErrorSums own = kernels::pair_errors(loss_, bound_, least_, pair.nearest(fitted), fitted, weight);
      if (rejected != nullptr && own.rejected > 0)
        *rejected++ = {pair.a, pair.b, pair.nearest(fitted), fitted};
      errors.add(own);
    });
    return errors;
  }

  ErrorSums of_table(Index part, RejectedPair* rejected) const {
    pairs_.run().check(1.0 * part / KnownPairs::parts);
    const kernels::PairTable table{.triangle = {pairs_.points()},
                                   .rows = pairs_.table_rows(),
                                   .distances = pairs_.table()->distances.data(),
                                   .weights = pairs_.weighted() ? pairs_.table()->weights.data() : nullptr,
                                   .missing = pairs_.missing(),
                                   .loss = loss_};
    const Rows rows = table.triangle.share(table.rows, part, KnownPairs::parts);
    std::vector<double> marks(pairs_.points());
    std::vector<int> partners(pairs_.points());
    ErrorSums errors;
    for (int a = rows.begin; a < rows.end; ++a) {
      const ErrorSums own = kernels::row_errors(table, bound_, least_, axes_, a, marks.data());
      errors.add(own);
      if (rejected == nullptr) continue;
      // The loop has no branch on the marks, since no processor could predict one.
      Index count = 0;
      for (int b = a + 1; count < own.rejected; count += static_cast<Index>(marks[b++])) partners[count] = b;
      for (const int b : std::span(partners).first(count))
        *rejected++ = {a, b, pairs_.table_value(a, b), std::sqrt(fitted_square(y_, {a, b}))};
    }
    return errors;
  }

  const KnownPairs& pairs_;
  const Matrix& y_;
  Matrix axes_;
  kernels::ErrorBound bound_;
  kernels::NonsmoothLoss loss_;
  double least_;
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

OutlierThreshold::OutlierThreshold(const PairSample& sample, const Matrix& y) {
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
  constant = tuning::outlier_multiple * sample.typical_error(short_errors);
  share = std::max(tuning::outlier_multiple * sample.typical_error(shares), tuning::least_outlier_share);
  square = tuning::least_outlier_square * typical * typical;
}

void assess(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
            const OutlierThreshold& threshold, Loss loss, EmbeddingResult& result) {
  const Communicator& ranks = pairs.ranks();
  const Matrix& y = result.points;
  const ErrorPass error_pass(pairs, y, threshold, loss, kernels::least_length * sample.typical_distance());
  std::array<ErrorSums, KnownPairs::parts> part_sums;
  in_parts(pairs, [&](Index part) { part_sums[part] = error_pass(part, nullptr); });
  std::vector<PointError> errors(y.rows());
  ErrorSample(pairs, statistics, y).set_medians(errors);

  // The outliers are counted first. They can be a third of all pairs, and a growing vector would hold them up
  // to three times.
  std::array<Index, KnownPairs::parts + 1> starts{};
  Vector sums = Vector::Zero(6);
  for (Index part = 0; part < KnownPairs::parts; ++part) {
    const ErrorSums& t = part_sums[part];
    starts[part + 1] = starts[part] + static_cast<Index>(t.rejected);
    sums += Vector{{t.cost, t.errors, t.lengths, t.kept_errors, t.kept_lengths, t.rejected}};
  }
  ranks.sum(entries_of(sums));
  const auto root_of_ratio = [](double a, double b) { return a > 0 ? std::sqrt(a / b) : 0; };
  result.summary.objective = sums[0];
  result.stress = {root_of_ratio(sums[1], sums[2]), root_of_ratio(sums[3], sums[4]),
                   root_of_ratio(sums[3], statistics.pairs - sums[5]), median_relative_error(sample, y)};
  std::vector<RejectedPair> outliers;
  fail_together(ranks, [&] { outliers.resize(starts.back()); });
  in_parts(pairs, [&](Index part) {
    if (starts[part] < starts[part + 1]) error_pass(part, &outliers[starts[part]]);
  });

  std::vector<double> rejected(y.rows());
  for (const RejectedPair& pair : outliers) ++rejected[pair.a], ++rejected[pair.b];
  ranks.sum(rejected);
  result.outliers = std::move(outliers);
  for (Index point = 0; point < y.rows(); ++point) {
    errors[point].pairs = static_cast<Index>(statistics.partners[point]);
    errors[point].rejected = static_cast<Index>(rejected[point]);
  }
  result.point_errors = std::move(errors);
}

}  // namespace madmm::embedding
