#include "problems/embedding/fit.hpp"

#include "base/require.hpp"
#include "problems/embedding/descent.hpp"
#include "problems/embedding/landmark_start.hpp"
#include "problems/embedding/list_terms.hpp"
#include "problems/embedding/search.hpp"
#include "problems/embedding/table_start.hpp"
#include "problems/embedding/table_terms.hpp"

namespace madmm::embedding {
namespace {

constexpr double paper_penalty = 10;

FitContext fit_context(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
                       const EmbeddingSettings& settings, const Options& options) {
  FitContext context{
      sample,          survey.pairs, {sample.typical_distance(), survey.mean_weight, settings.loss},
      settings.preset, options,      pairs.ranks(),
      pairs.anchored()};
  if (settings.preset == Preset::paper) {
    if (survey.root_mean_square > 0) context.units.length = survey.root_mean_square;
    if (options.penalty.rule == Penalty::Rule::automatic)
      context.options.penalty = Penalty::fixed(paper_penalty);
  }
  return context;
}

/// The steps of one fit. Its points are in the solver's unit until it ends.
class Fitter {
 public:
  Fitter(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
         const EmbeddingSettings& settings, const Options& options, RunContext& run, Checkpointer& checkpoint)
      : pairs_(pairs),
        survey_(survey),
        settings_(settings),
        run_(run),
        checkpoint_(checkpoint),
        context_(fit_context(pairs, survey, sample, settings, options)),
        unit_(context_.units.length),
        robust_(settings.preset == Preset::tuned && !settings.loss_only),
        anchors_(settings.anchors, unit_),
        gauge_(sample.pairs(), unit_, sample.exact_share()),
        random_(options.seed) {}

  Fit run() && {
    run_.begin("start", "Finding a start");
    if (!fit_table()) fit_list();
    fit_.points *= unit_;
    Anchors(settings_.anchors).hold(fit_.points);
    return std::move(fit_);
  }

 private:
  /// Returns whether the pairs are a table that one stiffness suits, once a few points are set aside.
  bool fit_table() {
    if (!TableTerms::suit(pairs_, survey_)) return false;
    if (robust_ && context_.sample.has_wide_range() && survey_.pairs <= most_gathered_pairs) return false;
    Random pivots(context_.options.seed);
    const std::vector<double> reach = robust_ ? reaches(pairs_, unit_, pivots) : std::vector<double>();
    const std::vector<double> taking_part = TableTerms::points_taking_part(pairs_, survey_, reach);
    if (taking_part.empty()) return false;
    const PairSample sample = context_.sample.among(taking_part);
    const FitContext context{sample,           context_.pairs, context_.units,   context_.preset,
                             context_.options, context_.ranks, context_.anchored};
    TableTerms terms(pairs_, survey_, unit_, settings_, taking_part);
    descend(
        terms, context, true,
        [&] { return anchors_.aligned(table_start(pairs_, terms.passes(), unit_, settings_, random_)); },
        given_start());
    finish(terms, true, [&] { place_the_rest(taking_part); });
    return true;
  }

  void fit_list() {
    const bool searches = pairs_.bounded() || !anchors_.points.empty() ||
                          (settings_.preset == Preset::tuned && survey_.pairs <= most_gathered_pairs);
    const bool is_warm = checkpoint_.holds(iterate_stage) && !checkpoint_.holds(search_stage);
    const bool searched = searches && !is_warm;
    const auto state = [this](const Archive& archive) {
      found_.resize(pairs_.points(), settings_.dimension);
      archive("points", found_);
      archive.list("method", method_);
    };
    if (searched && !checkpoint_.load(search_stage, state)) search();
    if (searched) checkpoint_.add(search_stage, state);
    if (!method_.empty()) fit_.methods.emplace_back(method_.begin(), method_.end());

    ListTerms terms(pairs_, survey_, unit_, settings_);
    context_.is_start_fitted = searched && settings_.preset == Preset::tuned && !pairs_.bounded();
    // Among most of all pairs, the loss itself outvotes the wrong ones.
    const bool is_dense = 4 * survey_.pairs > 1.0 * pairs_.points() * pairs_.points();
    if (robust_)
      weigh(terms, searched && (!is_dense || context_.sample.has_wide_range() || survey_.weighted));
    descend(
        terms, context_, is_dense || !searched,
        [&] { return searched ? found_ : landmark_start(terms.graph(), settings_, random_, run_); },
        searched && settings_.preset == Preset::tuned ? Matrix() : given_start());
    // Least squares under such weights would be as stiff as the loop.
    if (terms.has_levelled()) return;
    terms.weigh_as_given(pairs_, survey_);
    // The loop resolves only a share of the long distances, which may blur what the search had found.
    if (robust_ && searched && context_.sample.has_wide_range() && fit_.summary.converged() &&
        gauge_.relative(gauge_.measure(found_)) < gauge_.relative(gauge_.measure(fit_.points))) {
      fit_.points = found_;
    }
    finish(terms, false, [] {});
  }

  Matrix given_start() const {
    Matrix start = settings_.start / unit_;
    if (start.size() == 0) return start;
    // An axis that is exactly flat could never unfold.
    start += 1e-9 * Random(0).normal<Matrix>(start.rows(), start.cols());
    if (anchors_.points.empty()) return start;
    if (start.allFinite()) return anchors_.aligned(start);
    anchors_.hold(start);
    return start;
  }

  /// Rank 0 searches alone, on the pairs of all.
  void search() {
    const Communicator& ranks = run_.ranks();
    Network network(pairs_, unit_, [](const Pair& pair) { return pair.is_bounded_above(); });
    std::string method;
    fail_together(ranks, [&] {
      found_.resize(pairs_.points(), settings_.dimension);
      if (ranks.rank() != 0) return;
      if (robust_ && !pairs_.bounded()) network.drop_codes();
      const auto ask = [&](const Activity& now) {
        return run_.overdue(now.done) ? Control::stop : Control::proceed;
      };
      try {
        found_ = search_start(network, gauge_, given_start(), anchors_, settings_.dimension, random_,
                              RunContext({.progress_callback = ask}), method);
      } catch (const Stopped&) {
        run_.check();  // This throws with the true reason.
        throw;
      }
    });
    ranks.broadcast(std::as_writable_bytes(entries_of(found_)), 0);
    broadcast_text(ranks, method, 0);
    method_.assign(method.begin(), method.end());
    random_ = Random(context_.options.seed);
  }

  /// Lightens the pairs that are very long, or that the search has found to be far off.
  void weigh(ListTerms& terms, bool by_search) {
    constexpr double long_distance = 10;   // Typical ones. Beyond it a pair's pull, w f, falls again.
    constexpr double least_trust = 1e-5;   // So that a pair can come back.
    constexpr double trust_in_long = 0.2;  // A pair that is too long pushes no harder for its error.
    constexpr double least_noise = 0.01;   // The search is no more exact than this in every corner.
    Noise noise = by_search ? gauge_.measure(found_) : Noise{};
    noise = {std::max(noise.constant, least_noise * gauge_.shortest()), std::max(noise.share, least_noise)};
    const auto falling = [](double excess) { return excess > 1 ? 1 / (excess * excess) : 1; };
    const bool any = terms.lighten([&](const Pair& pair) {
      double trust =
          settings_.loss == Loss::squared ? std::max(falling(pair.value / long_distance), 1e-12) : 1;
      if (!by_search) return trust;
      const double fitted = std::sqrt(fitted_square(found_, pair));
      const double given = pair.nearest(fitted);
      const double width = SmoothLoss::biweight_width * noise.at(std::min(fitted, given));
      if (given > fitted + width) return std::min(trust, trust_in_long);
      // Even a faint pull would drag a loose end along, and keep the loop busy for thousands of iterations.
      return std::min(trust, std::max(std::pow(falling(fitted / (given + width)), 3), least_trust));
    });
    if (any || terms.has_levelled()) fit_.methods.emplace_back("robust weights");
  }

  /// The points of a checkpoint. They were saved in the unit of their own engine.
  Matrix warm_start() {
    Matrix points(pairs_.points(), settings_.dimension);
    checkpoint_.load(iterate_stage, [&](const Archive& archive) { archive("points", points); });
    std::vector<double> factors;
    for (const Distance& pair : context_.sample.pairs()) {
      const double fitted = std::sqrt(fitted_square(points, pair));
      if (fitted > 0 && pair.value > 0) factors.push_back(pair.value / unit_ / fitted);
    }
    return anchors_.aligned(factors.empty() ? points : Matrix(median(factors) * points));
  }

  template <class FirstStart>
  void descend(PairTerms& terms, const FitContext& context, bool shakes, const FirstStart& first_start,
               Matrix start) {
    Descent descent(terms, context, run_);
    if (checkpoint_.holds(iterate_stage)) {
      start = warm_start();
    } else if (start.size() == 0) {
      start = first_start();
      if (shakes && settings_.start.size() == 0) start = descent.best_start(start, random_);
    }
    run_.begin("solve", "Solving");
    Descent::Outcome outcome = descent.run(start, checkpoint_);
    fit_.points = std::move(outcome.points);
    fit_.summary = std::move(outcome.summary);
    if (!outcome.settled_by.empty()) fit_.methods.emplace_back(outcome.settled_by);
  }

  /// Places the points that took no part in the loop, with all others for anchors.
  void place_the_rest(std::span<const double> taking_part) {
    EmbeddingSettings settings{settings_.dimension, Preset::tuned,     {},
                               settings_.loss,      settings_.missing, unit_ * fit_.points};
    Index count = 0;
    for (Index point = 0; point < pairs_.points(); ++point) {
      if (taking_part[point] == 0) settings.anchors.row(point).setConstant(NAN), ++count;
    }
    if (count == 0) return;
    fit_.methods.push_back(concat(count, count == 1 ? " point" : " points", " placed after the others"));
    const FreePart part(KnownPairs(*pairs_.table(), settings, run_), settings);
    const Options options{.tolerance = context_.options.tolerance,
                          .max_iterations = 200,
                          .progress_callback = [&](const Activity&) {
                            return run_.overdue() ? Control::stop : Control::proceed;
                          }};
    RunContext inner(options, run_.ranks());
    Checkpointer none(options, inner);
    try {
      const KnownPairs rest(part.list(), part.settings, inner);
      const Survey survey = survey_pairs(rest);
      const PairSample sample(rest, survey, settings.dimension, 0);
      const Matrix placed = fit_points(rest, survey, sample, part.settings, options, inner, none).points;
      for (Index i = 0; i < placed.rows(); ++i) fit_.points.row(part.points[i]) = placed.row(i) / unit_;
    } catch (const Stopped&) {
      run_.check_together();
      throw;
    }
    run_.check_together();
  }

  template <class Before>
  void finish(PairTerms& terms, bool is_table, const Before& before) {
    if (fit_.summary.stop_reason == StopReason::diverged) return;
    run_.begin("finish", "Finishing the fit");
    try {
      before();
      if (!robust_ || pairs_.bounded() || !fit_.summary.converged()) return;
      const auto pass = [&](const SmoothLoss& loss, const Matrix& y, Matrix& gradient, Matrix& blocks) {
        return terms.smooth_pass(loss, y, gradient, blocks);
      };
      std::string name =
          finish_smoothly(pass, pairs_, survey_, gauge_, settings_.loss, is_table, found_, fit_.points);
      if (!name.empty()) fit_.methods.push_back(std::move(name));
    } catch (const Stopped& stopped) {
      fit_.summary.stop_reason = stopped.reason();
    }
  }

  static constexpr const char* search_stage = "engine/search";

  const KnownPairs& pairs_;
  const Survey& survey_;
  const EmbeddingSettings& settings_;
  RunContext& run_;
  Checkpointer& checkpoint_;
  FitContext context_;
  double unit_;
  bool robust_;
  Anchors anchors_;
  NoiseGauge gauge_;
  Random random_;
  Matrix found_;             // By the search.
  std::vector<int> method_;  // The letters of the name of its start.
  Fit fit_;
};

}  // namespace

Fit fit_points(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
               const EmbeddingSettings& settings, const Options& options, RunContext& run,
               Checkpointer& checkpoint) {
  return Fitter(pairs, survey, sample, settings, options, run, checkpoint).run();
}

}  // namespace madmm::embedding
