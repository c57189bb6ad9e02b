#include "problems/embedding/table_terms.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/huge_pages.hpp"
#include "base/lists.hpp"
#include "base/node_memory.hpp"
#include "base/require.hpp"
#include "graph/scaling.hpp"
#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/start.hpp"

// The closed forms all follow from one identity. For symmetric A and B whose rows sum to zero,
//
//   Σ_{i<j} dist(A)ᵢⱼ dist(B)ᵢⱼ = n Σᵢ Aᵢᵢ Bᵢᵢ + tr A tr B + 2⟨A, B⟩,
//
// and along Y + tP, the b of a pair is dist(YPᵀ + PYᵀ) and its ‖q‖² is dist(PPᵀ).

namespace madmm::embedding {
namespace {

kernels::PairTable table_view(const KnownPairs& pairs, const PairStatistics& statistics, double unit,
                              Loss loss, std::span<const double> included) {
  const bool all = std::count(included.begin(), included.end(), 0) == 0;
  return {.triangle = {pairs.points()},
          .rows = pairs.table_rows(),
          .distances = pairs.table()->distances.data(),
          .weights = pairs.weighted() ? pairs.table()->weights.data() : nullptr,
          .distance_scale = 1 / unit,
          .weight_scale = 1 / statistics.mean_weight,
          .missing = pairs.missing(),
          .loss = kernel_loss(loss),
          .included = all ? nullptr : included.data()};
}

void centre_columns(Matrix& x) {
  for (Index axis = 0; axis < x.cols(); ++axis) x.col(axis).array() -= x.col(axis).mean();
}

}  // namespace

bool TableTerms::suit(const KnownPairs& pairs, const PairStatistics& statistics) {
  const double all = Triangle{pairs.points()}.pairs();
  return pairs.table() != nullptr && statistics.pairs >= tuning::least_known_share * all &&
         statistics.pairs * statistics.mean_weight >=
             statistics.largest_weight * all / tuning::widest_weight_ratio;
}

std::vector<double> TableTerms::included_points(const KnownPairs& pairs, const PairStatistics& statistics,
                                                std::span<const double> radii) {
  const auto others = static_cast<double>(pairs.points() - 1);
  std::vector<double> included(pairs.points(), 1);
  for (Index i = 0; i < pairs.points(); ++i) {
    const bool is_weak =
        statistics.partners[i] < tuning::least_partner_share * others ||
        statistics.weights[i] < statistics.largest_weight * others / tuning::widest_weight_ratio;
    if ((is_weak || (!radii.empty() && radii[i] > tuning::remote_radius)) && !pairs.is_anchored(i))
      included[i] = 0;
  }
  const Index aside = std::count(included.begin(), included.end(), 0);
  // Only the robust fit, which has the radii, may set points aside, and only few among many.
  return aside == 0 || (!radii.empty() && tuning::points_per_set_aside * aside <= pairs.points() &&
                        pairs.points() >= tuning::fewest_points_to_set_aside)
             ? included
             : std::vector<double>();
}

TableTerms::TableTerms(const KnownPairs& pairs, const PairStatistics& statistics, double unit,
                       const EmbeddingSettings& settings, std::span<const double> included)
    : run_(pairs.run()),
      ranks_(pairs.ranks()),
      passes_(table_view(pairs, statistics, unit, settings.loss, included)),
      pairs_(statistics.pairs),
      y_y_(settings.dimension, settings.dimension),
      y_p_(settings.dimension, settings.dimension),
      small_(settings.dimension, settings.dimension) {
  const Index count = std::ssize(pairs.table()->distances);
  require_memory_together((pairs.weighted() ? 24.0 : 16.0) * count,
                          concat("a table of ", pairs.points(), " points"), ranks_);
  fail_together(ranks_, [&] {
    multipliers_.resize(count);
    prefer_huge_pages(multipliers_.data(), count);
  });
}

void TableTerms::for_each_term(const std::function<void(const Term&, double&)>& visit) {
  const kernels::PairTable& table = passes_.table();
  Index entry = 0;
  for (int a = table.rows.begin; a < table.rows.end; ++a) {
    for (int b = a + 1; b < table.triangle.points; ++b, ++entry) {
      const double given = table.distances[entry];
      const double weight = table.weights != nullptr ? table.weights[entry] * table.weight_scale : 1;
      const bool is_aside = table.included != nullptr && table.included[a] * table.included[b] == 0;
      if (std::isnan(given) || given == table.missing || weight == 0 || is_aside) continue;
      visit({a, b, std::pow(given * table.distance_scale, 2), weight}, multipliers_[entry]);
    }
  }
}

// The first writing of gigabytes takes seconds, so the run is asked in between.
void TableTerms::clear_multipliers() {
  const Index parts = 1 + static_cast<Index>(pairs_ / tuning::pairs_between_checks);
  for (Index part = 0; part < parts; ++part) {
    if (part > 0) run_.check_together();
    const Index first = multipliers_.size() * part / parts;
    for_each_tile(multipliers_.size() * (part + 1) / parts - first, 1,
                  [&](Rows some) { multipliers_.segment(first + some.begin, some.size()).setZero(); });
  }
}

// The count is from a sample, which is the same on any number of ranks. The sweep has no register to spare
// for it.
double TableTerms::free_pairs(const Matrix& y) const {
  const kernels::PairTable& table = passes_.table();
  const Index gap = table.triangle.pairs() / tuning::free_pair_sample + 1;
  const Index before = table.triangle.start(table.rows.begin);
  Index count = 0;
  auto a = static_cast<int>(table.rows.begin);
  for (Index pair = (gap - before % gap) % gap; pair < multipliers_.size(); pair += gap) {
    double bound = table.weights != nullptr ? table.weights[pair] * table.weight_scale : 1;
    if (table.loss != kernels::NonsmoothLoss::squared) {
      while (table.triangle.start(a + 1) <= before + pair) ++a;
      const auto b = static_cast<int>(before + pair - table.triangle.at(a, 0));
      const double fitted =
          std::max(std::sqrt(fitted_square(y, {a, b})), kernels::steepest_length(table.loss));
      bound *= 0.999 * kernels::nonsmooth_slope(table.loss, fitted);  // The factor allows for rounding.
    }
    if (!(std::abs(multipliers_[pair]) < bound)) continue;
    const double given = table.distances[pair];
    count += !std::isnan(given) && given != table.missing ? 1 : 0;
  }
  return static_cast<double>(count * gap);
}

void TableTerms::sweep(const Matrix& y, double rho, Sweep& out) {
  const kernels::PairSums own = passes_.sweep(y, rho, multipliers_.data(), out.forces);
  add_work(pairs_);
  std::array sums{own.cost, own.change, free_pairs(y)};
  ranks_.sum(sums);
  ranks_.sum(entries_of(out.forces));
  out.sums = {sums[0], sums[1]};
  // The largest eigenvalue of a random part of a sum of outer products, after Marchenko and Pastur. The 4
  // allows for points with more than their share.
  out.free_share = std::pow(std::sqrt(sums[2]) + std::sqrt(4.0 * y.size()), 2) / pairs_;

  y_ = y;
  centre_columns(y_);
  kernels::gram(y_, y_, y_y_, sums_);
  const double n = y.rows();
  for (Index i = 0; i < y.rows(); ++i) {
    double* block = out.blocks.row(i).data();
    for (Index a = 0; a < y.cols(); ++a) {
      for (Index b = 0; b <= a; ++b) *block++ = 4 * (y_y_(a, b) + n * y_(i, a) * y_(i, b));
      block[-1] += (n - 1) / rho;
    }
  }
}

void TableTerms::take_direction(const Matrix& p) {
  p_ = p;
  centre_columns(p_);
  kernels::gram(y_, p_, y_p_, sums_);
}

// (H p)ᵢ = 4 (n yᵢ·pᵢ + tr YᵀP) yᵢ + (4 P YᵀY + 4 Y PᵀY + n/ρ P)ᵢ, centred.
void TableTerms::curvature(const Matrix& p, double rho, Matrix& out) {
  take_direction(p);
  const double n = p.rows();
  small_ = 4 * y_y_;
  small_.diagonal().array() += n / rho;
  kernels::multiply(p_, small_, out);
  small_ = 4 * y_p_.transpose();
  small_.diagonal().array() += 4 * y_p_.trace();
  kernels::multiply_add(y_, small_, out);
  for (Index i = 0; i < p.rows(); ++i) out.row(i) += 4 * n * y_.row(i).dot(p_.row(i)) * y_.row(i);
  centre_columns(out);
}

kernels::LineSums TableTerms::along(const Matrix& p) {
  take_direction(p);
  Matrix& p_p = small_;
  kernels::gram(p_, p_, p_p, sums_);
  kernels::LineSums diagonal;
  for (Index i = 0; i < p.rows(); ++i) {
    const double b = 2 * y_.row(i).dot(p_.row(i));
    const double square = p_.row(i).squaredNorm();
    diagonal.linear += b * b;
    diagonal.mixed += b * square;
    diagonal.quartic += square * square;
  }
  const double n = p.rows();
  const double b_trace = 2 * y_p_.trace();
  const double trace = p_p.trace();
  const auto inner = [](const auto& a, const auto& b) { return a.cwiseProduct(b).sum(); };
  return {.linear = n * diagonal.linear + b_trace * b_trace +
                    4 * (inner(y_y_, p_p) + inner(y_p_, y_p_.transpose())),
          .mixed = n * diagonal.mixed + b_trace * trace + 4 * inner(y_p_, p_p),
          .quartic = n * diagonal.quartic + trace * trace + 2 * p_p.squaredNorm(),
          .spread = n * trace};
}

double TableTerms::smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                               Matrix& blocks) {
  const Index k = y.cols();
  Matrix out(y.rows(), k + 1);
  const double cost = passes_.smooth_pass(loss, y, out);
  ranks_.sum(entries_of(out));
  gradient = out.leftCols(k);
  // A block has the shape of Σ eeᵀ over all partners, and the trace that the pass found.
  const Matrix about_mean = centred(y);
  const Matrix spread = gram(about_mean, about_mean) / y.rows();
  for (Index i = 0; i < y.rows(); ++i) {
    const double scale = out(i, k) / (spread.trace() + about_mean.row(i).squaredNorm() + 1e-200);
    for (Index a = 0; a < k; ++a) {
      for (Index b = 0; b <= a; ++b)
        blocks(i, packed_size(a) + b) = scale / 2 * (spread(a, b) + about_mean(i, a) * about_mean(i, b)) +
                                        (a == b ? out(i, k) / (2 * k) : 0);
    }
  }
  return sum_over(ranks_, cost);
}

void TableTerms::state_of_pairs(const Archive& archive) {
  archive.share(ranks_)("table_multipliers", multipliers_);
  y_.resize(passes_.table().triangle.points, y_y_.cols());
  archive("centred", y_);
  archive("moments", y_y_);
}

}  // namespace madmm::embedding
