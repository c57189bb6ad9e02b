#include <madmm/embedding.hpp>
#include <madmm/manifolds.hpp>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "graph/scaling.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/descent.hpp"
#include "problems/embedding/landmark_start.hpp"
#include "problems/embedding/list_terms.hpp"
#include "problems/embedding/outliers.hpp"
#include "problems/embedding/table_start.hpp"
#include "problems/embedding/table_terms.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace embedding {
namespace {

constexpr double paper_penalty = 10;

/// Centred, with the longest axis first, and each axis pointing to its farthest point.
Matrix on_principal_axes(const Matrix& y) {
  const Matrix about_mean = centred(y);
  const Matrix axes = symmetric_eigenpairs(gram(about_mean, about_mean)).vectors.rowwise().reverse();
  Matrix turned = product(about_mean, axes);
  for (auto axis : turned.colwise()) {
    if (-axis.minCoeff() > axis.maxCoeff()) axis = -axis;
  }
  return turned;
}

FitContext fit_context(const KnownPairs& pairs, const Survey& survey, const PairSample& sample, Preset preset,
                       const Options& options) {
  FitContext context{sample, survey.pairs, {sample.typical_distance(), survey.mean_weight},
                     preset, options,      pairs.ranks()};
  if (preset == Preset::paper) {
    if (survey.root_mean_square > 0) context.units.length = survey.root_mean_square;
    if (options.penalty.rule == Penalty::Rule::automatic)
      context.options.penalty = Penalty::fixed(paper_penalty);
  }
  return context;
}

/// The points of a checkpoint in the solver's unit. They were saved in that of their own engine.
Matrix warm_start(const FitContext& context, Shape shape, Checkpointer& checkpoint) {
  Matrix points(shape.rows, shape.cols);
  checkpoint.load(iterate_stage, [&](const Archive& archive) { archive("points", points); });
  std::vector<double> factors;
  for (const Distance& pair : context.sample.pairs()) {
    const double fitted = std::sqrt(fitted_square(points, pair));
    if (fitted > 0 && pair.value > 0) factors.push_back(pair.value / context.units.length / fitted);
  }
  return factors.empty() ? points : Matrix(median(factors) * points);
}

/// The multipliers, which are as large as the input, live only in here.
Descent::Outcome fit_points(const KnownPairs& pairs, const Survey& survey, const FitContext& context,
                            const EmbeddingSettings& settings, RunContext& run, Checkpointer& checkpoint) {
  Random random(context.options.seed);
  const auto descend = [&](PairTerms& terms, const auto& first_start) {
    run.begin("start", "Finding a start");
    Descent descent(terms, context, run);
    const Matrix start = checkpoint.holds(iterate_stage)
                             ? warm_start(context, {pairs.points(), settings.dimension}, checkpoint)
                             : descent.best_start(first_start(), random);
    run.begin("solve", "Solving");
    return descent.run(start, checkpoint);
  };
  const double unit = context.units.length;
  if (TableTerms::suit(pairs, survey)) {
    TableTerms terms(pairs, survey, unit, settings.dimension);
    return descend(terms, [&] { return table_start(pairs, terms.passes(), unit, settings, random); });
  }
  ListTerms terms(pairs, survey, unit, settings);
  return descend(terms, [&] { return landmark_start(terms.graph(), settings, random, run); });
}

void add_warnings(const KnownPairs& pairs, const PairSample& sample, EmbeddingResult& result) {
  std::vector<std::string>& warnings = result.summary.warnings;
  if (const Index k = result.points.cols(); !result.loose_points.empty()) {
    warnings.push_back(concat("These points have too few distances to be pinned down, which takes ", k + 1,
                              " for k = ", k,
                              ", so other places fit them as well: ", pairs.names(result.loose_points), '.'));
  }
  if (sample.pairs()[sample.pairs().size() / 2].value == 0) {
    warnings.emplace_back(
        "Over half of the distances are 0. If that stands for unknown, mark them as unknown instead.");
  }
}

EmbeddingResult embed_pairs(const KnownPairs& pairs, const EmbeddingSettings& settings,
                            const Options& options, RunContext& run) {
  const Communicator& ranks = run.ranks();
  fail_together(ranks, [&] {
    options.validate();
    settings.validate();
    require(settings.dimension <= pairs.points(), "the dimension k must be from 1 to the number of points, ",
            pairs.points(), ", not ", settings.dimension);
    const double k = settings.dimension;
    require_memory(8 * (k + 4) * (k + 16) * pairs.points(),
                   concat("an embedding of ", pairs.points(), " points with k = ", k));
  });
  Checkpointer checkpoint(options, run);
  checkpoint.identify("embed", [&](Fingerprint& input) {
    input.add("k", static_cast<double>(settings.dimension));
    input.add("preset", static_cast<int>(settings.preset));
    pairs.describe(input);
  });
  const Survey survey = survey_pairs(pairs);
  const PairSample sample(pairs, survey, settings.dimension, options.seed);
  const FitContext context = fit_context(pairs, survey, sample, settings.preset, options);
  Descent::Outcome outcome = fit_points(pairs, survey, context, settings, run, checkpoint);
  EmbeddingResult result{.points = context.units.length * on_principal_axes(outcome.points),
                         .outliers = {},
                         .loose_points = loose_points(survey, settings.dimension),
                         .summary = std::move(outcome.summary)};
  run.begin("outliers", "Finding the outliers");
  try {
    if (result.summary.stop_reason != StopReason::diverged)
      result.outliers = rejected_pairs(pairs, sample, result.points);
  } catch (const Stopped& stopped) {
    result.summary.stop_reason = stopped.reason();
    result.summary.warnings.push_back(concat("The outliers were not listed, as ", stopped.what(), '.'));
  }
  add_warnings(pairs, sample, result);
  result.summary.phases = run.end();
  return result;
}

template <class Distances>
EmbeddingResult embed(const Distances& distances, const EmbeddingSettings& settings, const Options& options,
                      const Communicator& ranks) {
  RunContext run(options, ranks);
  run.begin("setup", "Surveying the distances");
  try {
    return embed_pairs(KnownPairs(distances, settings.labels, run), settings, options, run);
  } catch (const Stopped& stopped) {
    return {.points = Matrix::Constant(distances.points, settings.dimension, std::nan("")),
            .outliers = {},
            .loose_points = {},
            .summary = summary_without_result(stopped, run)};
  }
}

}  // namespace
}  // namespace embedding

void EmbeddingSettings::validate() const {
  require(dimension >= 1, "the dimension k must be at least 1, not ", dimension);
}

EmbeddingResult robust_embedding(const DistanceTable& table, const EmbeddingSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  return embedding::embed(table, settings, options, ranks);
}

EmbeddingResult robust_embedding(const DistanceList& list, const EmbeddingSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  return embedding::embed(list, settings, options, ranks);
}

}  // namespace madmm
