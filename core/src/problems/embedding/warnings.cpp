#include "base/random.hpp"
#include "base/require.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/assessment.hpp"
#include "problems/embedding/network.hpp"
#include "problems/embedding/smooth_fit.hpp"

namespace madmm::embedding {
namespace {

std::string in_percent(double share) {
  return concat(std::round(share * (share < 0.1 ? 1000 : 100)) / (share < 0.1 ? 10 : 1), '%');
}

/// A value that is far more frequent than its neighbours is a code or a cap, unless the map bears it out, as
/// that of a grid does.
std::string repeated_value(const PairSample& sample, const OutlierThreshold& threshold, const Matrix& y) {
  const std::span<const Pair> pairs = sample.pairs();
  if (pairs[pairs.size() / 2].value == 0)
    return "Over half of the distances are 0. If that stands for unknown, say so with --missing 0.";
  std::vector<std::span<const Pair>> runs;
  for (std::size_t first = 0, end = 0; first < pairs.size(); first = end) {
    while (end < pairs.size() && pairs[end].value == pairs[first].value) ++end;
    runs.push_back(pairs.subspan(first, end - first));
  }
  std::string warning;
  Index most = tuning::fewest_code_repeats - 1;
  for (Index r = 0; r < std::ssize(runs); ++r) {
    const Index count = std::ssize(runs[r]);
    const double value = runs[r][0].value;
    bool stands_out = count > most;
    for (Index near = std::max<Index>(r - 3, 0); near < std::min(r + 4, std::ssize(runs)); ++near)
      stands_out = stands_out && (near == r || count >= tuning::code_prominence * std::ssize(runs[near]));
    Index rejected = 0;
    Index missed = 0;
    for (const Pair& pair : runs[r]) {
      rejected += threshold.rejects(pair, y) ? 1 : 0;
      missed +=
          std::abs(std::sqrt(fitted_square(y, pair)) - value) > tuning::confirming_error * value ? 1 : 0;
    }
    const bool is_largest = r + 1 == std::ssize(runs) && r > 0;
    const bool lies_apart = is_largest && value > 2 * runs[r - 1][0].value;
    // Whole numbers repeat anyway, so a code among them need not stand out if it lies apart or never fits.
    const bool is_code = count > most && (lies_apart || (value == 0 && 2 * rejected > count));
    if (!(stands_out && 2 * (is_largest ? missed : rejected) > count) && !(is_code && missed > 0)) continue;
    most = count;
    warning = concat("About ", in_percent(1.0 * count / std::ssize(pairs)), " of the distances are exactly ",
                     value, is_largest ? ", the largest value" : "",
                     ", which the map does not bear out. If it is a code for unknown",
                     is_largest ? " or a cap" : "", ", say so with --missing ", value, '.');
  }
  return warning;
}

std::string collapse(const KnownPairs& pairs, const PairSample& sample, const Matrix& y) {
  const double unit = sample.short_distance();
  Index close = 0;
  std::vector<int> points;
  for (const Pair& pair : sample.pairs()) {
    if (fitted_square(y, pair) > std::pow(tuning::collapsed_distance * unit, 2)) continue;
    ++close;
    if (pair.lower > tuning::distinct_distance * unit) points.insert(points.end(), {pair.a, pair.b});
  }
  if (std::ssize(points) < 2 * tuning::fewest_collapsed_pairs || std::ssize(points) <= close) return {};
  return concat("Points have collapsed onto each other although their distances are not small, such as ",
                pairs.name(points[0]), " and ", pairs.name(points[1]),
                ". The distances do not fit this dimension: try a larger -k, or --loss relative.");
}

/// Returns whether chance would hardly give so large a `share` of faults in so many `trials`, in any of so
/// many `tests`. It takes Chernoff's bound on the tail of the binomial distribution.
bool exceeds_chance(double share, double usual, double trials, Index tests) {
  share = std::min(share, 0.999);
  usual = std::clamp(usual, 0.005, 0.99);
  const double divergence =
      share * std::log(share / usual) + (1 - share) * std::log((1 - share) / (1 - usual));
  return share > usual && trials * divergence > std::log(tests / tuning::false_alarm_rate);
}

double rejected_share(const PairStatistics& statistics, std::span<const PointError> errors) {
  double rejected = 0;
  for (const PointError& point : errors) rejected += point.rejected;
  return rejected / (2 * statistics.pairs);
}

/// Returns the points that have far more than the usual share of rejected pairs, the worst first.
std::vector<int> points_with_many_rejections(const PairStatistics& statistics,
                                             std::span<const PointError> errors) {
  const double usual = rejected_share(statistics, errors);
  const auto share_of = [&](int point) { return errors[point].rejected / (errors[point].pairs + 1e-9); };
  std::vector<int> points = numbers_below(std::ssize(errors));
  std::erase_if(points, [&](int point) {
    return share_of(point) < usual + tuning::point_excess ||
           !exceeds_chance(share_of(point), usual, errors[point].pairs, std::ssize(errors));
  });
  std::ranges::stable_sort(points, [&](int a, int b) { return share_of(a) > share_of(b); });
  return points;
}

/// Returns whether a point knows under a quarter of the others, so that its partners may be its
/// neighbourhood.
bool is_sparse(const KnownPairs& pairs, const PairStatistics& statistics) {
  return 8 * statistics.pairs <= 1.0 * pairs.points() * pairs.points();
}

/// Sums row_of(pair, partner) over the pairs of each point.
template <class Row>
Matrix sums_over_partners(const KnownPairs& pairs, const Row& row_of) {
  Matrix sums = Matrix::Zero(pairs.points(), 2);
  fail_together(pairs.ranks(), [&] {
    pairs.for_each([&](const Pair& pair, double /*weight*/) {
      sums.row(pair.a) += row_of(pair, pair.b);
      sums.row(pair.b) += row_of(pair, pair.a);
    });
  });
  pairs.ranks().sum(entries_of(sums));
  return sums;
}

/// Returns the points around which far more pairs have large errors than elsewhere, the worst first. A fold
/// strains a seam of pairs, of which few need be rejected, so each point is pooled with its partners.
std::vector<int> points_on_seams(const KnownPairs& pairs, const PairStatistics& statistics,
                                 const OutlierThreshold& threshold, const Matrix& y) {
  if (!is_sparse(pairs, statistics)) return {};
  // Half of the bound for outliers is about three standard deviations. Weights say that the noise is uneven.
  const double part = statistics.weighted ? 1 : 0.5;
  const kernels::ErrorBound bound{part * threshold.constant, part * threshold.share, threshold.square};
  const Matrix own = sums_over_partners(pairs, [&](const Pair& pair, int /*partner*/) {
    const double fitted = std::sqrt(fitted_square(y, pair));
    return Eigen::RowVector2d(bound.exceeded(pair.nearest(fitted), fitted) ? 1 : 0, 1);
  });
  if (own.col(0).sum() == 0) return {};
  const Matrix pooled = own + sums_over_partners(pairs, [&](const Pair& /*pair*/, int partner) {
                          return Eigen::RowVector2d(own(partner, 0), own(partner, 1));
                        });
  const Vector shares = pooled.col(0).array() / (pooled.col(1).array() + 1e-9);
  const double usual = median(Vector(shares));
  std::vector<int> points = numbers_below(pairs.points());
  // A pair may be counted at both of its ends, so only half of the trials are independent.
  std::erase_if(points, [&](int i) {
    return shares[i] < usual + tuning::seam_excess ||
           !exceeds_chance(shares[i], usual, pooled(i, 1) / 2, pairs.points());
  });
  std::ranges::stable_sort(points, [&](int a, int b) { return shares[a] > shares[b]; });
  return points;
}

std::string clustered_errors(const KnownPairs& pairs, const PairStatistics& statistics,
                             const OutlierThreshold& threshold, const EmbeddingResult& result) {
  std::vector<int> points = points_with_many_rejections(statistics, result.point_errors);
  const bool at_points = !points.empty();
  if (!at_points) points = points_on_seams(pairs, statistics, threshold, result.points);
  if (points.empty()) return {};
  return concat(at_points ? "The rejected pairs gather at " : "Large errors gather around ",
                pairs.names(points), ", so either those were measured wrongly or the map is folded there. ",
                "Check their distances, or try another --seed or a --start.");
}

/// Among so many rejected pairs, those of a fold do not stand out.
std::string many_rejections(const KnownPairs& pairs, const PairStatistics& statistics,
                            std::span<const PointError> errors) {
  const double share = rejected_share(statistics, errors);
  if (share <= tuning::most_rejected_share || !is_sparse(pairs, statistics)) return {};
  return concat("As many as ", in_percent(share),
                " of the pairs are rejected, and among so many a sparse map can ",
                "fold unseen. Compare it with that of another --seed, or leave out doubtful distances.");
}

/// Where few pairs of a point fit, and no majority or too few to pin it down, another choice of the wrong
/// ones may fit as well.
std::string unconfirmed_points(const KnownPairs& pairs, const EmbeddingResult& result) {
  const Index k = result.points.cols();
  std::vector<int> points;
  for (int point = 0; point < pairs.points(); ++point) {
    const PointError& own = result.point_errors[point];
    const Index kept = own.pairs - own.rejected;
    const bool is_doubtful = kept <= k || (kept <= own.rejected && kept <= tuning::most_chance_fits * k);
    if (own.rejected > 0 && is_doubtful && !pairs.is_anchored(point)) points.push_back(point);
  }
  if (points.empty()) return {};
  return concat(
      "Without their rejected pairs, these points keep too few distances to be sure of their places, ",
      "so they may lie far off: ", pairs.names(points), ". Check their distances, or add more.");
}

std::string hinge(const KnownPairs& pairs, const PairStatistics& statistics,
                  const OutlierThreshold& threshold, const EmbeddingResult& result) {
  const Index k = result.points.cols();
  // Any two points that know well over half of the others have more than k partners in common.
  if (2 * statistics.partners.minCoeff() > pairs.points() + k ||
      statistics.pairs > tuning::most_gathered_pairs || pairs.points() <= k + 2)
    return {};
  const Network network(pairs, 1, [&](const Pair& pair) {
    return pair.is_bounded_above() && !threshold.rejects(pair, result.points);
  });
  std::string warning;
  fail_together(pairs.ranks(), [&] {
    if (pairs.ranks().rank() != 0) return;
    const std::vector<int> part = hinged_part(network.graph, pairs.anchored(), k);
    if (!part.empty()) {
      warning = concat("A part of the map can flip or flex, as too few pairs tie it to the rest: ",
                       pairs.names(part), ". Add distances between it and the rest, or anchors in it.");
    } else if (statistics.pairs <= degrees_of_freedom(pairs, k) && result.loose_points.empty()) {
      warning = concat("The map can flip or flex, as its ", statistics.pairs, " distances do not exceed its ",
                       degrees_of_freedom(pairs, k), " degrees of freedom. Add distances, or lower -k.");
    }
  });
  broadcast_text(pairs.ranks(), warning, 0);
  return warning;
}

/// Returns the points of a small problem, or else some that lie near one of them or, in a table, anywhere.
std::vector<bool> trial_points(const KnownPairs& pairs, const PairStatistics& statistics, const Matrix& y) {
  const double partners = 2 * statistics.pairs / pairs.points();
  const bool is_dense = 4 * partners > pairs.points();
  const double count = is_dense ? std::sqrt(2 * tuning::dimension_trial_pairs * pairs.points() / partners)
                                : 2 * tuning::dimension_trial_pairs / partners;
  Random random(0);
  std::vector<double> keys(pairs.points());
  const Index centre = random.below(pairs.points());
  for (Index i = 0; i < pairs.points(); ++i)
    keys[i] = is_dense ? random.uniform() : (y.row(i) - y.row(centre)).norm();
  const double cutoff = quantile(std::vector(keys), std::min(count / pairs.points(), 1.0));
  std::vector<bool> chosen(pairs.points());
  for (Index i = 0; i < pairs.points(); ++i) chosen[i] = keys[i] <= cutoff;
  return chosen;
}

/// Returns by what factor the typical error of some points falls in one more dimension, or 1 if too few pairs
/// can tell.
double gain_of_a_dimension(const KnownPairs& pairs, const PairStatistics& statistics, const Matrix& y,
                           double unit) {
  const std::vector<bool> chosen = trial_points(pairs, statistics, y);
  std::vector<int> numbers(pairs.points(), -1);
  std::vector<int> points;
  for (int i = 0; i < pairs.points(); ++i) {
    if (chosen[i]) numbers[i] = static_cast<int>(points.size()), points.push_back(i);
  }
  std::vector<Pair> some = gathered_on_all(pairs.among(points, numbers), pairs.ranks());
  const Index k = y.cols();
  const double exact_share = 1.0 * (k + 1) * (std::ssize(points) - 1 - k / 2.0) / std::ssize(some);
  if (!(exact_share < 0.5) || std::ssize(points) <= k + 2) return 1;
  const Adjacency graph(std::ssize(points), [&](const auto& add) {
    for (const Pair& pair : some) add(pair.a, pair.b, pair.value / unit);
  });
  const kernels::PairList list{graph.nodes(), graph.starts.data(), graph.neighbours.data(),
                               graph.lengths.data()};
  const NoiseEstimator estimator(some, unit, exact_share);
  const Matrix flat = gathered_rows(y, points, k) / unit;
  const Noise noise = estimator.estimate(flat);
  Matrix lifted(flat.rows(), k + 1);
  lifted << flat, std::sqrt(noise.at(1)) * Random(0).normal<Matrix>(flat.rows(), 1);
  TileSums sums;
  const auto pass = [&](const SmoothLoss& loss, const Matrix& at, Matrix& gradient, Matrix& blocks) {
    return kernels::smooth_pass(list, loss, at, gradient, blocks, sums);
  };
  smooth_fit(pass, {SmoothLoss::Shape::cauchy, noise}, {1e-2, 40}, {}, RunContext(), lifted);
  return max_over(pairs.ranks(), noise.at(1) / estimator.estimate(lifted).at(1));
}

std::string too_few_dimensions(const KnownPairs& pairs, const PairStatistics& statistics,
                               const PairSample& sample, const EmbeddingResult& result) {
  const double error = result.stress.median_relative_error;
  const Index k = result.points.cols();
  if (error > tuning::poor_error) {
    return concat("The fit is poor, with a median error of ", in_percent(error), ". The dimension k = ", k,
                  " may be too small: try a larger -k, and check whether the distances are --squared.");
  }
  if (error <= tuning::negligible_relative_error ||
      gain_of_a_dimension(pairs, statistics, result.points, sample.typical_distance()) <
          tuning::clear_dimension_gain)
    return {};
  return concat("The dimension k = ", k,
                " is too small, as one more would fit the distances far better. Try -k ", k + 1, '.');
}

}  // namespace

void add_warnings(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
                  const OutlierThreshold& threshold, EmbeddingResult& result) {
  const auto warn = [&](std::string warning) {
    if (!warning.empty()) result.summary.warnings.push_back(std::move(warning));
  };
  if (const Index k = result.points.cols(); !result.loose_points.empty()) {
    warn(concat("These points have too few distances to be pinned down, which takes ", k + 1, " for k = ", k,
                ", so other places fit them as well: ", pairs.names(result.loose_points), '.'));
  }
  if (!pairs.bounded()) warn(repeated_value(sample, threshold, result.points));
  warn(hinge(pairs, statistics, threshold, result));
  // An iterate that was cut short has all of the other faults, and its run says so.
  if (!result.summary.converged() && result.summary.stop_reason != StopReason::iteration_limit) return;
  warn(collapse(pairs, sample, result.points));
  warn(clustered_errors(pairs, statistics, threshold, result));
  warn(many_rejections(pairs, statistics, result.point_errors));
  warn(unconfirmed_points(pairs, result));
  warn(too_few_dimensions(pairs, statistics, sample, result));
}

}  // namespace madmm::embedding
