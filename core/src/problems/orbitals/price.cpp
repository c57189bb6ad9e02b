#include "problems/orbitals/price.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>
#include <optional>
#include <utility>

#include "base/require.hpp"
#include "problems/orbitals/tuning.hpp"

namespace madmm {
namespace {

/// Returns the distance from the k-th eigenvalue to the next if it stands out from the spacing on both sides,
/// and else zero.
double gap_after(const Vector& values, Index count, double scale) {
  constexpr double rounding = 1e-12;
  if (values.size() <= count) return 0;
  const auto spacing = [&](Index first, Index last) {
    return (values[last] - values[first]) / static_cast<double>(std::max<Index>(last - first, 1));
  };
  const double gap = values[count] - values[count - 1];
  const Index upper_half = count / 2;  // Core levels lie far apart, and say nothing of it.
  const Index last = std::min(count + tuning::levels_above_gap, values.size()) - 1;
  const bool stands_out = gap > tuning::gap_spacings_above * spacing(count, last) &&
                          gap > static_cast<double>(std::min(upper_half, tuning::most_gap_spacings_below)) *
                                    spacing(count - 1 - upper_half, count - 1) &&
                          gap > rounding * std::max(scale, values.lpNorm<Eigen::Infinity>());
  return stands_out ? gap : 0;
}

/// A secant method on log(excess) over log μ, which falls back on bisection when it leaves its bracket.
class MuSearch {
 public:
  explicit MuSearch(double target) : target_(target) {}

  double next(double mu, double excess) {
    constexpr double longest_step = tuning::most_error_step;
    excess = std::max(excess, target_ / (longest_step * longest_step));
    const double slope = last_mu_ > 0 ? std::clamp(std::log(excess / last_excess_) / std::log(mu / last_mu_),
                                                   tuning::least_error_power, tuning::most_error_power)
                                      : tuning::usual_error_power;
    last_mu_ = mu;
    last_excess_ = excess;
    (excess < target_ ? low_ : high_) = mu;
    const double guess =
        mu * std::clamp(std::pow(target_ / excess, 1 / slope), 1 / longest_step, longest_step);
    return guess > low_ && guess < high_ ? guess : std::sqrt(low_ * high_);
  }

  /// Says whether the excess jumps across the target, from one local minimum to another.
  bool is_closed() const { return high_ < tuning::closed_bracket * low_; }

 private:
  double target_;
  double low_ = 0;
  double high_ = std::numeric_limits<double>::infinity();
  double last_mu_ = 0;
  double last_excess_ = 0;
};

}  // namespace

double eigenvalue_range(const Vector& values, Index first, Index count) {
  const Vector low = values.head(std::min(count + tuning::levels_above_gap / 2, values.size()));
  const double width = std::max(low.maxCoeff() - low[first], 1e-6 * low.lpNorm<Eigen::Infinity>());
  return width > 0 ? width : 1;
}

Price price_of(const Vector& eigenvalues, Index count, double scale, double energy, double captured) {
  const double sum = eigenvalues.head(count).sum();
  return {.eigenvalue_sum = sum,
          .energy_excess = energy - sum,
          .leakage = std::max(1 - captured / static_cast<double>(count), 0.0),
          .gap = gap_after(eigenvalues, count, scale)};
}

void warn_of_lost_subspace(ModesResult& result) {
  if (!result.price || result.price->gap == 0 || !(result.price->leakage > tuning::most_leakage)) return;
  result.summary.warnings.push_back(concat(
      std::setprecision(3), "A gap of ", result.price->gap, " follows eigenvalue ", result.energies.size(),
      ", and the modes leave the subspace below it by ", 100 * result.price->leakage, "%, at an energy of ",
      result.price->energy_excess, " over the sum of its eigenvalues. To keep that subspace, let a small ",
      "--energy-error choose mu."));
}

double natural_mu(const Vector& eigenvalues, Index count, double l1_norm) {
  return 2 * static_cast<double>(count) * eigenvalue_range(eigenvalues, count / 2, count) / l1_norm;
}

ModesResult fit_energy_error(const ModesSettings& settings, const Vector& eigenvalues, double natural,
                             Options options, const PricedSolve& solve) {
  require(options.checkpoint.file.empty(),
          "the search for an energy error keeps no checkpoint. Leave that out, or give mu");
  const double allowed = settings.energy_error.value_or(0);
  const double error_per_mode = allowed / static_cast<double>(settings.count);
  // A residual of t costs each mode up to t² times the width of the levels.
  options.tolerance = std::min(
      options.tolerance, std::sqrt(error_per_mode / eigenvalue_range(eigenvalues, 0, settings.count)) / 2);
  const double share = error_per_mode / eigenvalue_range(eigenvalues, settings.count / 2, settings.count);
  double mu = natural * std::min(std::sqrt(share), 1.0);

  MuSearch search((1 + tuning::least_error_share) / 2 * allowed);
  std::optional<ModesResult> best;
  for (int trial = 0; trial < tuning::most_error_trials && !search.is_closed(); ++trial) {
    ModesResult result = solve(mu, options);
    const StopReason reason = result.summary.stop_reason;
    const double excess = result.price ? result.price->energy_excess : std::nan("");
    if (reason == StopReason::interrupted || reason == StopReason::time_limit || !std::isfinite(excess)) {
      if (!best) best = std::move(result);
      best->summary.stop_reason = reason;
      best->summary.warnings.emplace_back("The search for the mu of this energy error was cut short.");
      return std::move(*best);
    }
    if (excess <= allowed) best = std::move(result);
    if (excess <= allowed &&
        (excess >= tuning::least_error_share * allowed || mu >= tuning::largest_relative_mu * natural))
      break;
    mu = std::min(search.next(mu, excess), tuning::largest_relative_mu * natural);
  }
  if (best) return std::move(*best);
  ModesResult result = solve(0, options);
  result.summary.warnings.push_back(concat("No mu was found at which the energy error is as small as ",
                                           allowed,
                                           ", so the modes are the eigenvectors. Allow a larger one."));
  return result;
}

}  // namespace madmm
