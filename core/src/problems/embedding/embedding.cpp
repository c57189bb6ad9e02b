#include <madmm/embedding.hpp>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "problems/embedding/anchors.hpp"
#include "problems/embedding/assessment.hpp"
#include "problems/embedding/fit.hpp"

namespace madmm {
namespace embedding {
namespace {

void check_settings(const KnownPairs& pairs, const EmbeddingSettings& settings) {
  settings.validate();
  require(settings.dimension <= pairs.points(), "the dimension k must be from 1 to the number of points, ",
          pairs.points(), ", not ", settings.dimension);
  check_places(pairs, settings);
}

/// What release 0.1 could not be given is named only where it is used, so that its checkpoints still fit.
void identify(const KnownPairs& pairs, const EmbeddingSettings& settings, Checkpointer& checkpoint) {
  using Item = std::pair<std::string, std::span<const double>>;
  const double loss = static_cast<int>(settings.loss);
  const double yes = 1;
  const std::array later{
      Item{"loss", {&loss, settings.loss != Loss::squared ? 1U : 0U}},
      Item{"loss only", {&yes, settings.loss_only ? 1U : 0U}},
      Item{"missing value", settings.missing ? std::span(&*settings.missing, 1) : std::span<const double>()},
      Item{"anchors", std::span(settings.anchors.data(), settings.anchors.size())},
      Item{"start", std::span(settings.start.data(), settings.start.size())}};
  checkpoint.identify("embed", [&](Fingerprint& input) {
    input.add("k", static_cast<double>(settings.dimension));
    input.add("preset", static_cast<int>(settings.preset));
    pairs.describe(input);
    for (const auto& [name, values] : later) {
      if (!values.empty()) input.add_exact(name, values);
    }
  });
  for (const auto& [name, values] : later) {
    if (values.empty() && checkpoint.holds("input/" + name)) checkpoint.refuse(name);
  }
}

EmbeddingResult embed_pairs(const KnownPairs& pairs, const EmbeddingSettings& settings,
                            const Options& options, RunContext& run) {
  fail_together(run.ranks(), [&] {
    const double k = settings.dimension;
    require_memory(8 * (k + 4) * (k + 16) * pairs.points(),
                   concat("an embedding of ", pairs.points(), " points with k = ", k));
  });
  Checkpointer checkpoint(options, run);
  identify(pairs, settings, checkpoint);
  const PairStatistics statistics = checked_statistics(pairs);
  const PairSample sample(pairs, statistics, settings.dimension, options.seed);
  Fit fit = fit_points(pairs, statistics, sample, settings, options, run, checkpoint);
  const double unit = sample.typical_distance();
  EmbeddingResult result{
      .points = pairs.anchored().empty() ? unit * on_principal_axes(fit.points / unit) : fit.points,
      .outliers = {},
      .loose_points = loose_points(pairs, statistics, settings.dimension),
      .summary = std::move(fit.summary),
      .stress = {NAN, NAN, NAN, NAN},
      .methods = std::move(fit.methods)};
  run.begin("outliers", "Judging the fit");
  try {
    if (result.summary.stop_reason != StopReason::diverged) {
      const OutlierThreshold threshold(sample, result.points);
      assess(pairs, statistics, sample, threshold, settings.loss, result);
      add_warnings(pairs, statistics, sample, threshold, result);
    }
  } catch (const Stopped& stopped) {
    result.summary.stop_reason = stopped.reason();
    result.summary.warnings.push_back(
        concat(result.point_errors.empty() ? "The outliers were not listed" : "The map was not checked",
               ", as ", stopped.what(), '.'));
  }
  result.summary.phases = run.end();
  return result;
}

/// Solves for the free points alone, and numbers the result as the whole.
EmbeddingResult embed_free_points(const KnownPairs& pairs, const EmbeddingSettings& settings,
                                  const Options& options, RunContext& run) {
  const FreeSubproblem part(pairs, settings);
  EmbeddingResult result =
      embed_pairs(KnownPairs(part.list(), part.settings, run), part.settings, options, run);
  const Matrix placed = std::exchange(result.points, settings.anchors);
  for (Index i = 0; i < placed.rows(); ++i) result.points.row(part.points[i]) = placed.row(i);
  for (RejectedPair& pair : result.outliers) pair.a = part.points[pair.a], pair.b = part.points[pair.b];
  for (int& point : result.loose_points) point = part.points[point];
  if (result.point_errors.empty()) return result;
  const std::vector<PointError> errors =
      std::exchange(result.point_errors, std::vector<PointError>(pairs.points()));
  for (Index i = 0; i < placed.rows(); ++i) result.point_errors[part.points[i]] = errors[i];
  return result;
}

template <class Distances>
EmbeddingResult embed(const Distances& distances, const EmbeddingSettings& settings, const Options& options,
                      const Communicator& ranks) {
  RunContext run(options, ranks);
  run.begin("setup", "Surveying the distances");
  try {
    const KnownPairs pairs(distances, settings, run);
    fail_together(ranks, [&] {
      options.validate();
      check_settings(pairs, settings);
    });
    // A table with a few anchors is quicker and smaller as it is than as a list of its other pairs.
    const bool whole = pairs.anchored().empty() ||
                       (pairs.table() != nullptr && 4 * std::ssize(pairs.anchored()) < pairs.points());
    return (whole ? embed_pairs : embed_free_points)(pairs, settings, options, run);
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
  require(preset == Preset::tuned || loss == Loss::squared,
          "the paper's preset takes the paper's loss, the squared one");
}

void check_distances(const DistanceTable& table, const EmbeddingSettings& settings) {
  embedding::checked_statistics(embedding::KnownPairs(table, settings, RunContext()));
}

void check_distances(const DistanceList& list, const EmbeddingSettings& settings) {
  embedding::checked_statistics(embedding::KnownPairs(list, settings, RunContext()));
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
