#include "problems/embedding/list_terms.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"

namespace madmm::embedding {
namespace {

/// value(pair, weight) for each entry of the graph of these pairs.
template <class Value>
std::vector<double> by_entry(const KnownPairs& pairs, const Adjacency& graph, const Value& value) {
  std::vector<double> values(graph.lengths.size());
  std::vector<Index> next = graph.starts;
  pairs.for_each([&](const Pair& pair, double weight) {
    values[next[pair.a]++] = values[next[pair.b]++] = value(pair, weight);
  });
  return values;
}

}  // namespace

ListTerms::ListTerms(const KnownPairs& pairs, const Survey& survey, double unit,
                     const EmbeddingSettings& settings)
    : ranks_(pairs.ranks()),
      loss_(sharp_loss(settings.loss)),
      relocates_(settings.loss == Loss::squared && !pairs.bounded() && pairs.anchored().empty()),
      local_scales_(Vector::Ones(pairs.points())),
      pass_work_(4 * survey.pairs),
      line_(pairs.points(), 2 * settings.dimension),
      trilateration_(pairs.points(), settings.dimension, ranks_) {
  fail_together(ranks_, [&] { compress(pairs, unit, survey); });
  if (settings.preset == Preset::tuned) measure_local_scales();
  pairs.run().check_together();
  if (settings.preset == Preset::tuned && !settings.loss_only && survey.weighted) level_weights(survey);
  if (settings.loss != Loss::squared) take_in_slopes();
  choose_stiffnesses();
}

void ListTerms::compress(const KnownPairs& pairs, double unit, const Survey& survey) {
  Index count = 0;
  pairs.for_each([&](Distance /*pair*/, double /*weight*/) { count += 2; });
  require_memory((pairs.weighted() ? 32.0 : 24.0) * count, concat("a list of ", count / 2, " distances"));
  graph_ = Adjacency(pairs.points(), [&](const auto& add) {
    pairs.for_each([&](Distance pair, double /*weight*/) { add(pair.a, pair.b, pair.value / unit); });
  });
  stiffnesses_.resize(count);
  multipliers_.resize(count);
  if (pairs.weighted() || survey.mean_weight != 1)
    weights_ =
        by_entry(pairs, graph_, [&](const Pair&, double weight) { return weight / survey.mean_weight; });
  if (!pairs.bounded()) return;
  lowers_ = by_entry(pairs, graph_, [&](const Pair& pair, double /*weight*/) { return pair.lower / unit; });
  uppers_ = by_entry(pairs, graph_, [&](const Pair& pair, double /*weight*/) { return pair.upper / unit; });
}

void ListTerms::weigh_as_given(const KnownPairs& pairs, const Survey& survey) {
  weights_ = {};
  if (!survey.weighted) return;
  fail_together(ranks_, [&] {
    weights_ =
        by_entry(pairs, graph_, [&](const Pair&, double weight) { return weight / survey.mean_weight; });
  });
}

// A pair that is some hundred times as heavy as the others is fitted exactly already. More weight would only
// tie its points so stiffly that the X-step could not move them, and hide all other pairs from the residuals.
void ListTerms::level_weights(const Survey& survey) {
  constexpr double heaviest = 200;  // Times the geometric mean.
  double logs = 0;
  for (const double weight : weights_) logs += std::log(weight);
  const double cap = heaviest * std::exp(sum_over(ranks_, logs) / (2 * survey.pairs));
  levelled_ = survey.largest_weight / survey.mean_weight > cap;
  for (double& weight : weights_) weight = std::min(weight, cap);
}

// Under the other losses a short pair has a large bound, and needs a larger c to reach it.
double ListTerms::scale_of(Index point, Index entry) const {
  const double local = (local_scales_[point] + local_scales_[graph_.neighbours[entry]]) / 2;
  if (loss_ == kernels::SharpLoss::squared) return local;
  return std::clamp(graph_.lengths[entry] * graph_.lengths[entry], local / 16, local);
}

// A weight becomes the bound of its multiplier at the local scale, which the stiffness should follow.
void ListTerms::take_in_slopes() {
  fail_together(ranks_, [&] { weights_.resize(multipliers_.size(), 1); });
  for (Index i = 0; i < graph_.nodes(); ++i) {
    for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
      weights_[entry] *= kernels::sharp_slope(loss_, std::sqrt(scale_of(i, entry)));
    }
  }
}

bool ListTerms::lighten(const std::function<double(const Pair&)>& trust) {
  double least = 1;
  fail_together(ranks_, [&] {
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
        Pair pair{{i, graph_.neighbours[entry], graph_.lengths[entry]}};
        if (!lowers_.empty()) pair.lower = lowers_[entry], pair.upper = uppers_[entry];
        const double factor = trust(pair);
        if (factor == 1) continue;
        weights_.resize(multipliers_.size(), 1);
        weights_[entry] *= factor;
        least = std::min(least, factor);
      }
    }
  });
  choose_stiffnesses();
  return max_over(ranks_, vote(least < 0.5)) > 0;
}

double ListTerms::smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                              Matrix& blocks) {
  const double cost = kernels::smooth_pass(list(), loss, y, gradient, blocks, sums_);
  ranks_.sum(entries_of(gradient));
  ranks_.sum(entries_of(blocks));
  return sum_over(ranks_, cost);
}

// The geometric mean of a point's squared distances, which a few wild ones hardly move.
void ListTerms::measure_local_scales() {
  constexpr double widest_range = 1e6;
  Matrix logs = Matrix::Zero(local_scales_.size(), 2);
  for_each_tile(logs.rows(), 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
        if (graph_.lengths[entry] == 0) continue;
        logs(i, 0) += 2 * std::log(std::clamp(graph_.lengths[entry], 1 / widest_range, widest_range));
        logs(i, 1) += 1;
      }
    }
  });
  ranks_.sum(entries_of(logs));
  for (Index i = 0; i < logs.rows(); ++i) local_scales_[i] = std::exp(logs(i, 0) / std::max(logs(i, 1), 1.0));
}

void ListTerms::choose_stiffnesses() {
  const kernels::PairList pairs = list();
  const auto twice = sums_(pairs.points, 64, 1, [&](Rows points, std::span<double> sum) {
    for (Index i = points.begin; i < points.end; ++i) {
      for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
        const double w = pairs.weight(entry);
        const double scale = scale_of(i, entry);
        stiffnesses_[entry] = std::max(static_cast<float>(w / scale), std::numeric_limits<float>::min());
        sum[0] += w * scale;
      }
    }
  });
  capacity_ = twice[0] / 2;
  capacity_ = sum_over(ranks_, capacity_);
}

kernels::PairList ListTerms::list() const {
  return {.points = local_scales_.size(),
          .starts = graph_.starts.data(),
          .partners = graph_.neighbours.data(),
          .distances = (lowers_.empty() ? graph_.lengths : lowers_).data(),
          .weights = weights_.empty() ? nullptr : weights_.data(),
          .stiffnesses = stiffnesses_.data(),
          .uppers = uppers_.empty() ? nullptr : uppers_.data(),
          .loss = loss_};
}

// Both rows of a pair list its repeats in the same order, so the n-th entry for a in b's row is its twin.
void ListTerms::for_each_term(const std::function<void(const Term&, double&)>& visit) {
  const kernels::PairList pairs = list();
  std::vector<bool> is_twin(multipliers_.size());
  for (int a = 0; a < pairs.points; ++a) {
    for (Index entry = pairs.starts[a]; entry < pairs.starts[a + 1]; ++entry) {
      const int b = pairs.partners[entry];
      if (b < a) continue;
      visit({a, b, pairs.distances[entry] * pairs.distances[entry], pairs.weight(entry)},
            multipliers_[entry]);
      Index twin = pairs.starts[b];
      while (pairs.partners[twin] != a || is_twin[twin]) ++twin;
      is_twin[twin] = true;
      multipliers_[twin] = multipliers_[entry];
    }
  }
}

void ListTerms::clear_multipliers() { std::fill(multipliers_.begin(), multipliers_.end(), 0); }

void ListTerms::sweep(const Matrix& y, double rho, Sweep& out) {
  add_work(pass_work_);
  line_.leftCols(y.cols()) = y;
  const kernels::PairSums own =
      kernels::sweep(list(), y, rho, multipliers_.data(), out.forces, out.blocks, sums_);
  std::array sums{own.cost, own.change};
  ranks_.sum(sums);
  ranks_.sum(entries_of(out.forces));
  ranks_.sum(entries_of(out.blocks));
  out.sums = {sums[0], sums[1]};
}

void ListTerms::curvature(const Matrix& p, double rho, Matrix& out) {
  add_work(pass_work_);
  line_.rightCols(p.cols()) = p;
  kernels::curvature_product(list(), line_, rho, out);
  ranks_.sum(entries_of(out));
}

kernels::LineSums ListTerms::along(const Matrix& p) {
  add_work(pass_work_);
  line_.rightCols(p.cols()) = p;
  const kernels::LineSums own = kernels::line_sums(list(), line_, sums_);
  std::array sums{own.linear, own.mixed, own.quartic, own.spread};
  ranks_.sum(sums);
  return {sums[0], sums[1], sums[2], sums[3]};
}

void ListTerms::state_of_pairs(const Archive& archive) {
  archive.share(ranks_)("list_multipliers", multipliers_);
  archive("line", line_);
}

}  // namespace madmm::embedding
