#include "problems/embedding/fit.hpp"

#include "base/require.hpp"
#include "graph/scaling.hpp"
#include "problems/embedding/embedding_splitting.hpp"
#include "problems/embedding/finish.hpp"
#include "problems/embedding/list_terms.hpp"
#include "problems/embedding/search.hpp"
#include "problems/embedding/start.hpp"
#include "problems/embedding/table_terms.hpp"
#include "solvers/loop.hpp"

namespace madmm::embedding {
namespace {

FitContext fit_context(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
                       const EmbeddingSettings& settings, const Options& options) {
  FitContext context{sample,
                     statistics.pairs,
                     {sample.typical_distance(), statistics.mean_weight, settings.loss},
                     tuning::parameters_of(settings.preset),
                     options,
                     pairs.ranks(),
                     pairs.anchored()};
  if (const double penalty = context.parameters.fixed_penalty; penalty > 0) {
    if (statistics.root_mean_square > 0) context.units.length = statistics.root_mean_square;
    if (options.penalty.rule == Penalty::Rule::automatic) context.options.penalty = Penalty::fixed(penalty);
  }
  return context;
}

/// Runs the loop from a start. A small problem has false minima, and can afford more: under the tuned preset
/// it gets several starts and a finish, each within a fixed amount of work.
class Multistart {
 public:
  struct Outcome {
    Matrix points;
    Summary summary;
    std::string_view refined_by;
  };

  Multistart(PairTerms& terms, const FitContext& context, const RunContext& run)
      : terms_(terms), context_(context), run_(run) {}

  /// Returns the one that ends lowest among this start and some perturbed copies of it.
  Matrix best_start(const Matrix& start, Random& random);

  /// The start counts for nothing if the checkpoint holds the loop.
  Outcome run(const Matrix& start, Checkpointer& checkpoint) {
    return run(start, context_.options, {.checkpoint = &checkpoint});
  }

 private:
  Outcome run(const Matrix& start, const Options& options, LoopSettings settings);

  PairTerms& terms_;
  const FitContext& context_;
  const RunContext& run_;
};

Multistart::Outcome Multistart::run(const Matrix& start, const Options& options, LoopSettings settings) {
  EmbeddingSplitting splitting(terms_, context_, start, run_);
  if (!settings.preparatory) splitting.allow_refinement();
  Summary summary = run_madmm(splitting, options, run_, settings);

  const double step_work = splitting.work() / summary.iterations();
  const int steps =
      static_cast<int>(std::min<double>(tuning::final_rise_budget / step_work, tuning::most_rise_steps));
  if (context_.parameters.refines && summary.converged() && !splitting.is_exact() &&
      splitting.refined_by().empty() && steps >= tuning::fewest_rise_steps) {
    summary.objective = splitting.finish(steps);
  }
  return {splitting.points(), std::move(summary), splitting.refined_by()};
}

Matrix Multistart::best_start(const Matrix& start, Random& random) {
  if (!context_.parameters.searches || 2 * tuning::trial_iterations * context_.pairs > tuning::trial_budget)
    return start;
  const double work_limit = terms_.work() + tuning::trial_budget;
  Options trial_options{.tolerance = context_.options.tolerance,
                        .max_iterations = tuning::trial_iterations,
                        .penalty = context_.options.penalty};
  trial_options.callback = [&](const Iteration& /*iteration*/) {
    return terms_.work() < work_limit ? Control::proceed : Control::stop;
  };
  const double spread = centred(start).norm() / std::sqrt(start.size());

  const double least_gain = tuning::least_trial_gain * context_.pairs * context_.units.cost();

  Matrix best = start;
  double lowest = std::numeric_limits<double>::infinity();
  for (int trial = 0; trial < tuning::most_trials && terms_.work() < work_limit && lowest > least_gain;
       ++trial) {
    const double perturbation = 2 * spread * trial / tuning::most_trials;
    Matrix perturbed = start + perturbation * random.normal<Matrix>(start.rows(), start.cols());
    for (const int point : context_.anchored) perturbed.row(point) = start.row(point);
    const Summary summary = run(perturbed, trial_options, {.preparatory = true}).summary;
    if (summary.stop_reason == StopReason::interrupted) break;
    if (summary.objective < lowest - least_gain) {
      lowest = summary.objective;
      best = perturbed;
    }
  }
  return best;
}

/// Takes one fit through its steps. The points are in the solver's unit until it ends.
class Fitter {
 public:
  Fitter(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
         const EmbeddingSettings& settings, const Options& options, RunContext& run, Checkpointer& checkpoint)
      : pairs_(pairs),
        statistics_(statistics),
        settings_(settings),
        run_(run),
        checkpoint_(checkpoint),
        context_(fit_context(pairs, statistics, sample, settings, options)),
        unit_(context_.units.length),
        robust_(context_.parameters.is_robust && !settings.loss_only),
        anchors_(settings.anchors, unit_),
        estimator_(sample.pairs(), unit_, sample.exact_share()),
        random_(options.seed) {}

  Fit run() && {
    run_.begin("start", "Finding a start");
    if (!fit_table()) fit_list();
    fit_.points *= unit_;
    Anchors(settings_.anchors).hold(fit_.points);
    return std::move(fit_);
  }

 private:
  /// Fits the pairs as a table, with a few points set aside, unless each pair needs a penalty weight of its
  /// own. Returns whether it did.
  bool fit_table() {
    if (!TableTerms::suit(pairs_, statistics_)) return false;
    if (robust_ && context_.sample.has_wide_range() && statistics_.pairs <= tuning::most_gathered_pairs)
      return false;
    Random pivots(context_.options.seed);
    const std::vector<double> radii =
        robust_ ? median_distances(pairs_, unit_, pivots) : std::vector<double>();
    const std::vector<double> included = TableTerms::included_points(pairs_, statistics_, radii);
    if (included.empty()) return false;
    const PairSample sample = context_.sample.among(included);
    const FitContext context{sample,           context_.pairs, context_.units,   context_.parameters,
                             context_.options, context_.ranks, context_.anchored};
    TableTerms terms(pairs_, statistics_, unit_, settings_, included);
    run_loop(
        terms, context, true,
        [&] { return anchors_.aligned(table_start(pairs_, terms.passes(), unit_, settings_, random_)); },
        given_start());
    finish(terms, true, [&] { place_the_rest(included); });
    return true;
  }

  void fit_list() {
    const bool searches = pairs_.bounded() || !anchors_.points.empty() ||
                          (context_.parameters.searches && statistics_.pairs <= tuning::most_gathered_pairs);
    const bool is_warm = checkpoint_.holds(iterate_stage) && !checkpoint_.holds(search_stage);
    const bool searched = searches && !is_warm;
    const auto state = [this](const Archive& archive) {
      searched_.resize(pairs_.points(), settings_.dimension);
      archive("points", searched_);
      archive.list("method", method_);
    };
    if (searched && !checkpoint_.load(search_stage, state)) search();
    if (searched) checkpoint_.add(search_stage, state);
    if (!method_.empty()) fit_.methods.emplace_back(method_.begin(), method_.end());

    ListTerms terms(pairs_, statistics_, unit_, settings_);
    context_.is_start_fitted = searched && context_.parameters.searches && !pairs_.bounded();
    // Among most of all pairs, the loss itself outvotes the wrong ones.
    const bool is_dense = 4 * statistics_.pairs > 1.0 * pairs_.points() * pairs_.points();
    if (robust_)
      weigh(terms, searched && (!is_dense || context_.sample.has_wide_range() || statistics_.weighted));
    run_loop(
        terms, context_, is_dense || !searched,
        [&] { return searched ? searched_ : landmark_start(terms.graph(), settings_, random_, run_); },
        searched && context_.parameters.searches ? Matrix() : given_start());
    // Least squares under such weights would be as stiff as the loop.
    if (terms.has_capped_weights()) return;
    terms.weigh_as_given(pairs_, statistics_);
    // The loop resolves only a share of the long distances, which may blur what the search had found.
    if (robust_ && searched && context_.sample.has_wide_range() && fit_.summary.converged() &&
        estimator_.relative(estimator_.estimate(searched_)) <
            estimator_.relative(estimator_.estimate(fit_.points))) {
      fit_.points = searched_;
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
      searched_.resize(pairs_.points(), settings_.dimension);
      if (ranks.rank() != 0) return;
      if (robust_ && !pairs_.bounded()) network.drop_sentinels();
      const auto ask = [&](const Activity& now) {
        return run_.overdue(now.done) ? Control::stop : Control::proceed;
      };
      try {
        searched_ = search_start(network, estimator_, given_start(), anchors_, settings_.dimension, random_,
                                 RunContext({.progress_callback = ask}), method);
      } catch (const Stopped&) {
        run_.check();  // This throws with the true reason.
        throw;
      }
    });
    ranks.broadcast(std::as_writable_bytes(entries_of(searched_)), 0);
    broadcast_text(ranks, method, 0);
    method_.assign(method.begin(), method.end());
    random_ = Random(context_.options.seed);
  }

  /// Downweights the pairs that are very long, or that the search has found to be far off.
  void weigh(ListTerms& terms, bool by_search) {
    Noise noise = by_search ? estimator_.estimate(searched_) : Noise{};
    noise = {std::max(noise.constant, tuning::least_search_noise * estimator_.shortest()),
             std::max(noise.share, tuning::least_search_noise)};
    const auto falling = [](double excess) { return excess > 1 ? 1 / (excess * excess) : 1; };
    const bool any = terms.downweight([&](const Pair& pair) {
      double length_factor =
          settings_.loss == Loss::squared ? std::max(falling(pair.value / tuning::long_distance), 1e-12) : 1;
      if (!by_search) return length_factor;
      const double fitted = std::sqrt(fitted_square(searched_, pair));
      const double given = pair.nearest(fitted);
      const double width = SmoothLoss::biweight_width * noise.at(std::min(fitted, given));
      if (given > fitted + width) return std::min(length_factor, tuning::long_pair_weight_factor);
      // Even a faint pull would drag a loose end along, and keep the loop busy for thousands of iterations.
      return std::min(length_factor,
                      std::max(std::pow(falling(fitted / (given + width)), 3), tuning::least_weight_factor));
    });
    if (any || terms.has_capped_weights()) fit_.methods.emplace_back("robust weights");
  }

  /// Returns the points of a checkpoint, rescaled, since they were saved in the unit of their own engine.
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
  void run_loop(PairTerms& terms, const FitContext& context, bool perturbs, const FirstStart& first_start,
                Matrix start) {
    Multistart multistart(terms, context, run_);
    if (checkpoint_.holds(iterate_stage)) {
      start = warm_start();
    } else if (start.size() == 0) {
      start = first_start();
      if (perturbs && settings_.start.size() == 0) start = multistart.best_start(start, random_);
    }
    run_.begin("solve", "Solving");
    Multistart::Outcome outcome = multistart.run(start, checkpoint_);
    fit_.points = std::move(outcome.points);
    fit_.summary = std::move(outcome.summary);
    if (!outcome.refined_by.empty()) fit_.methods.emplace_back(outcome.refined_by);
  }

  /// Places the points that took no part in the loop, with all others for anchors.
  void place_the_rest(std::span<const double> included) {
    EmbeddingSettings settings{settings_.dimension, Preset::tuned,     {},
                               settings_.loss,      settings_.missing, unit_ * fit_.points};
    Index count = 0;
    for (Index point = 0; point < pairs_.points(); ++point) {
      if (included[point] == 0) settings.anchors.row(point).setConstant(NAN), ++count;
    }
    if (count == 0) return;
    fit_.methods.push_back(concat(count, count == 1 ? " point" : " points", " placed after the others"));
    const FreeSubproblem part(KnownPairs(*pairs_.table(), settings, run_), settings);
    const Options options{.tolerance = context_.options.tolerance,
                          .max_iterations = 200,
                          .progress_callback = [&](const Activity&) {
                            return run_.overdue() ? Control::stop : Control::proceed;
                          }};
    RunContext inner(options, run_.ranks());
    Checkpointer none(options, inner);
    try {
      const KnownPairs rest(part.list(), part.settings, inner);
      const PairStatistics statistics = checked_statistics(rest);
      const PairSample sample(rest, statistics, settings.dimension, 0);
      const Matrix placed = fit_points(rest, statistics, sample, part.settings, options, inner, none).points;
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
      std::string name = finish_smoothly(pass, pairs_, statistics_, estimator_, settings_.loss, is_table,
                                         searched_, fit_.points);
      if (!name.empty()) fit_.methods.push_back(std::move(name));
    } catch (const Stopped& stopped) {
      fit_.summary.stop_reason = stopped.reason();
    }
  }

  static constexpr const char* search_stage = "engine/search";

  const KnownPairs& pairs_;
  const PairStatistics& statistics_;
  const EmbeddingSettings& settings_;
  RunContext& run_;
  Checkpointer& checkpoint_;
  FitContext context_;
  double unit_;
  bool robust_;
  Anchors anchors_;
  NoiseEstimator estimator_;
  Random random_;
  Matrix searched_;          // The search found these points.
  std::vector<int> method_;  // The name of the search's best start, as numbers that an Archive can list.
  Fit fit_;
};

}  // namespace

Fit fit_points(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
               const EmbeddingSettings& settings, const Options& options, RunContext& run,
               Checkpointer& checkpoint) {
  return Fitter(pairs, statistics, sample, settings, options, run, checkpoint).run();
}

}  // namespace madmm::embedding
