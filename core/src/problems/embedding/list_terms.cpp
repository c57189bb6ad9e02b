#include "problems/embedding/list_terms.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

/// Returns the residual of a pair of point i, if that moves by `move` and its square is taken to be
/// `move_square`.
double residual_after(const kernels::PairList& list, Index entry, const Matrix& y, Index i,
                      const double* move, double move_square) {
  double residual = move_square - list.distances[entry] * list.distances[entry];
  for (Index axis = 0; axis < y.cols(); ++axis) {
    const double e = y(i, axis) - y(list.partners[entry], axis);
    residual += e * (e + 2 * move[axis]);
  }
  return residual;
}

/// Returns value(pair, weight) for each entry of the graph of these pairs.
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

Relocation::Relocation(Index points, Index dimension, const Communicator& ranks)
    : ranks_(ranks),
      scores_(points),
      moves_(points, dimension + 1),
      systems_(points, packed_size(dimension + 2) + dimension + 2) {
  candidates_.reserve(points);
}

void Relocation::find_candidates(const kernels::PairList& list, std::span<const double> multipliers) {
  for_each_tile(list.points, 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      scores_[i] = 0;
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        scores_[i] += std::abs(multipliers[entry]) == list.weight(entry) ? 2 : -1;
      }
    }
  });
  ranks_.sum(entries_of(scores_));
  candidates_.clear();
  for (int i = 0; i < list.points; ++i) {
    if (scores_[i] > 0) candidates_.push_back(i);
  }
}

// This is one round of reweighted least squares towards the L1 fit. The last row of the packed Gram matrix of
// [2e, 1, −residual] is the right side of the normal equations above it.
void Relocation::refit(const kernels::PairList& list, const Vector& local_scales, double softness,
                       const Matrix& y) {
  const Index k = y.cols();
  auto systems = systems_.topRows(std::ssize(candidates_));
  systems.setZero();
  for_each_tile(systems.rows(), 64 * k, [&](Rows some) {
    for (Index s = some.begin; s < some.end; ++s) {
      const Index i = candidates_[s];
      double* row = &systems(s, packed_size(k + 2));
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        for (Index axis = 0; axis < k; ++axis) row[axis] = 2 * (y(i, axis) - y(list.partners[entry], axis));
        row[k] = 1;
        row[k + 1] = -residual_after(list, entry, y, i, &moves_(s, 0), moves_(s, k));
        const double weight = list.weight(entry) / (std::abs(row[k + 1]) + softness * local_scales[i]);
        double* sum = &systems(s, 0);
        for (Index a = 0; a < k + 2; ++a) {
          for (Index b = 0; b <= a; ++b) *sum++ += weight * row[a] * row[b];
        }
      }
    }
  });
  ranks_.sum(entries_of(systems));
  for (Index s = 0; s < systems.rows(); ++s) {
    double* right_side = &systems(s, packed_size(k + 1));
    factorise_packed(&systems(s, 0), k + 1);
    solve_packed(&systems(s, 0), k + 1, right_side);
    for (Index a = 0; a <= k; ++a) moves_(s, a) += right_side[a];
  }
}

// A move must gain clearly more on some pairs than it loses on others. Unlike the ratio of the two costs,
// this is blind to the size of the outliers.
void Relocation::score_moves(const kernels::PairList& list, const Matrix& y) {
  scores_.setZero();
  for_each_tile(std::ssize(candidates_), 64, [&](Rows some) {
    for (Index s = some.begin; s < some.end; ++s) {
      const Index i = candidates_[s];
      const auto move = moves_.row(s).head(y.cols());
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        const double now = (y.row(i) - y.row(list.partners[entry])).squaredNorm() -
                           list.distances[entry] * list.distances[entry];
        const double gain =
            std::abs(now) - std::abs(residual_after(list, entry, y, i, move.data(), move.squaredNorm()));
        scores_[i] += list.weight(entry) * (gain > 0 ? gain : tuning::least_relocation_gain * gain);
      }
    }
  });
  ranks_.sum(entries_of(scores_));
}

void Relocation::relocate(const kernels::PairList& list, const Vector& local_scales,
                          std::span<double> multipliers, Matrix& y) {
  find_candidates(list, multipliers);
  if (candidates_.empty()) return;
  moves_.setZero();
  for (int round = 0; round < tuning::relocation_rounds; ++round)
    refit(list, local_scales, std::pow(0.25, round), y);
  score_moves(list, y);

  for (Index s = 0; s < std::ssize(candidates_); ++s) {
    if (scores_[candidates_[s]] > 0) y.row(candidates_[s]) += moves_.row(s).head(y.cols());
  }
  for_each_tile(list.points, 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      for (Index entry = list.starts[i]; entry < list.starts[i + 1]; ++entry) {
        if (scores_[i] > 0 || scores_[list.partners[entry]] > 0) multipliers[entry] = 0;
      }
    }
  });
}

ListTerms::ListTerms(const KnownPairs& pairs, const PairStatistics& statistics, double unit,
                     const EmbeddingSettings& settings)
    : ranks_(pairs.ranks()),
      loss_(kernel_loss(settings.loss)),
      relocates_(settings.loss == Loss::squared && !pairs.bounded() && pairs.anchored().empty()),
      local_scales_(Vector::Ones(pairs.points())),
      pass_work_(4 * statistics.pairs),
      line_(pairs.points(), 2 * settings.dimension),
      relocation_(pairs.points(), settings.dimension, ranks_) {
  fail_together(ranks_, [&] { compress(pairs, unit, statistics); });
  const tuning::Parameters& parameters = tuning::parameters_of(settings.preset);
  if (parameters.preconditions) measure_local_scales();
  pairs.run().check_together();
  if (parameters.is_robust && !settings.loss_only && statistics.weighted) cap_weights(statistics);
  if (settings.loss != Loss::squared) scale_weights_by_slopes();
  choose_stiffnesses();
}

void ListTerms::compress(const KnownPairs& pairs, double unit, const PairStatistics& statistics) {
  Index count = 0;
  pairs.for_each([&](Distance /*pair*/, double /*weight*/) { count += 2; });
  require_memory((pairs.weighted() ? 32.0 : 24.0) * count, concat("a list of ", count / 2, " distances"));
  graph_ = Adjacency(pairs.points(), [&](const auto& add) {
    pairs.for_each([&](Distance pair, double /*weight*/) { add(pair.a, pair.b, pair.value / unit); });
  });
  stiffnesses_.resize(count);
  multipliers_.resize(count);
  if (pairs.weighted() || statistics.mean_weight != 1)
    weights_ =
        by_entry(pairs, graph_, [&](const Pair&, double weight) { return weight / statistics.mean_weight; });
  if (!pairs.bounded()) return;
  lowers_ = by_entry(pairs, graph_, [&](const Pair& pair, double /*weight*/) { return pair.lower / unit; });
  uppers_ = by_entry(pairs, graph_, [&](const Pair& pair, double /*weight*/) { return pair.upper / unit; });
}

void ListTerms::weigh_as_given(const KnownPairs& pairs, const PairStatistics& statistics) {
  weights_ = {};
  if (!statistics.weighted) return;
  fail_together(ranks_, [&] {
    weights_ =
        by_entry(pairs, graph_, [&](const Pair&, double weight) { return weight / statistics.mean_weight; });
  });
}

// A pair that is some hundred times as heavy as the others is fitted exactly already. More weight would only
// tie its points so stiffly that the X-step could not move them, and hide all other pairs from the residuals.
void ListTerms::cap_weights(const PairStatistics& statistics) {
  double logs = 0;
  for (const double weight : weights_) logs += std::log(weight);
  const double cap = tuning::heaviest_weight * std::exp(sum_over(ranks_, logs) / (2 * statistics.pairs));
  capped_ = statistics.largest_weight / statistics.mean_weight > cap;
  for (double& weight : weights_) weight = std::min(weight, cap);
}

// Under the other losses a short pair has a large bound, and needs a larger c to reach it.
double ListTerms::scale_of(Index point, Index entry) const {
  const double local = (local_scales_[point] + local_scales_[graph_.neighbours[entry]]) / 2;
  if (loss_ == kernels::NonsmoothLoss::squared) return local;
  return std::clamp(graph_.lengths[entry] * graph_.lengths[entry], local / tuning::shortest_pair_stiffening,
                    local);
}

// A weight becomes the bound of its multiplier at the local scale, which the stiffness should follow.
void ListTerms::scale_weights_by_slopes() {
  fail_together(ranks_, [&] { weights_.resize(multipliers_.size(), 1); });
  for (Index i = 0; i < graph_.nodes(); ++i) {
    for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
      weights_[entry] *= kernels::nonsmooth_slope(loss_, std::sqrt(scale_of(i, entry)));
    }
  }
}

bool ListTerms::downweight(const std::function<double(const Pair&)>& factor_of) {
  double least = 1;
  fail_together(ranks_, [&] {
    for (int i = 0; i < graph_.nodes(); ++i) {
      for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
        Pair pair{{i, graph_.neighbours[entry], graph_.lengths[entry]}};
        if (!lowers_.empty()) pair.lower = lowers_[entry], pair.upper = uppers_[entry];
        const double factor = factor_of(pair);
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

// A point's scale is the geometric mean of its squared distances, which a few wild ones hardly move.
void ListTerms::measure_local_scales() {
  Matrix logs = Matrix::Zero(local_scales_.size(), 2);
  for_each_tile(logs.rows(), 64, [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      for (Index entry = graph_.starts[i]; entry < graph_.starts[i + 1]; ++entry) {
        if (graph_.lengths[entry] == 0) continue;
        logs(i, 0) += 2 * std::log(std::clamp(graph_.lengths[entry], 1 / tuning::widest_length_range,
                                              tuning::widest_length_range));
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
  squared_bound_norm_ = twice[0] / 2;
  squared_bound_norm_ = sum_over(ranks_, squared_bound_norm_);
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
