#include "problems/embedding/list_terms.hpp"

#include <array>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"

namespace madmm::embedding {

ListTerms::ListTerms(const KnownPairs& pairs, const Survey& survey, double unit,
                     const EmbeddingSettings& settings)
    : ranks_(pairs.ranks()),
      local_scales_(Vector::Ones(pairs.points())),
      pass_work_(4 * survey.pairs),
      line_(pairs.points(), 2 * settings.dimension),
      trilateration_(pairs.points(), settings.dimension, ranks_) {
  fail_together(ranks_, [&] { compress(pairs, unit, survey); });
  if (settings.preset == Preset::tuned) measure_local_scales();
  pairs.run().check_together();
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
  if (!pairs.weighted() && survey.mean_weight == 1) return;
  weights_.resize(count);
  std::vector<Index> next = graph_.starts;
  pairs.for_each([&](Distance pair, double weight) {
    weights_[next[pair.a]++] = weights_[next[pair.b]++] = weight / survey.mean_weight;
  });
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
        const double scale = (local_scales_[i] + local_scales_[graph_.neighbours[entry]]) / 2;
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
          .distances = graph_.lengths.data(),
          .weights = weights_.empty() ? nullptr : weights_.data(),
          .stiffnesses = stiffnesses_.data()};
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
