#include <madmm/embedding.hpp>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "linalg/dense.hpp"
#include "problems/embedding/classical_scaling.hpp"
#include "problems/embedding/embedding_splitting.hpp"
#include "problems/embedding/list_terms.hpp"
#include "problems/embedding/outliers.hpp"
#include "problems/embedding/table_terms.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace embedding {
namespace {

constexpr double paper_penalty = 10;

/// Centred, with the longest axis first, and each axis pointing to its farthest point.
Matrix on_principal_axes(const Matrix& y) {
  const Matrix about_mean = y.rowwise() - y.colwise().mean();
  const Matrix axes = symmetric_eigenpairs(gram(about_mean, about_mean)).vectors.rowwise().reverse();
  Matrix turned = product(about_mean, axes);
  for (auto axis : turned.colwise()) {
    if (-axis.minCoeff() > axis.maxCoeff()) axis = -axis;
  }
  return turned;
}

/// One call's work, from the surveyed pairs to the points.
class Job {
 public:
  Job(const KnownPairs& pairs, const EmbeddingSettings& settings, const Options& options, PhaseClock& clock)
      : pairs_(pairs),
        settings_(settings),
        options_(options),
        clock_(clock),
        survey_(survey_pairs(pairs)),
        sample_(pairs, survey_, settings.dimension, options.seed),
        units_{sample_.typical_distance(), survey_.mean_weight},
        random_(options.seed) {
    if (settings.preset == Preset::paper) {
      if (survey_.root_mean_square > 0) units_.length = survey_.root_mean_square;
      if (options.penalty.rule == Penalty::Rule::automatic) options_.penalty = Penalty::fixed(paper_penalty);
    }
  }

  EmbeddingResult run() {
    EmbeddingResult result = TableTerms::suit(pairs_, survey_) ? solve_table() : solve_list();
    result.outliers = rejected_pairs(pairs_, sample_, result.points);
    result.loose_points = loose_points(survey_, settings_.dimension);
    if (!result.loose_points.empty()) {
      result.summary.warnings.push_back(
          concat("It takes ", settings_.dimension + 1, " distances to pin a point down in ",
                 settings_.dimension, " dimensions. These have fewer, so other places fit them as well: ",
                 pairs_.names(result.loose_points), "."));
    }
    clock_.end_phase("outliers");
    result.summary.phases = clock_.phases();
    return result;
  }

 private:
  EmbeddingResult solve_table() {
    TableTerms terms(pairs_, survey_, units_.length, settings_.dimension);
    clock_.end_phase("setup");
    return solve(terms, table_start(pairs_, terms.passes(), units_.length, settings_, random_));
  }

  EmbeddingResult solve_list() {
    ListTerms terms(pairs_, survey_, units_.length, settings_);
    clock_.end_phase("setup");
    return solve(terms, landmark_start(terms.list(), settings_, random_, pairs_.ranks()));
  }

  EmbeddingResult solve(PairTerms& terms, Matrix start) {
    clock_.end_phase("start");
    EmbeddingSplitting splitting(terms, sample_, units_, std::move(start), settings_.preset,
                                 options_.tolerance, pairs_.ranks());
    EmbeddingResult result;
    result.summary = run_madmm(splitting, options_, clock_, pairs_.ranks());
    result.points = units_.length * on_principal_axes(splitting.points());
    clock_.end_phase("solve");
    return result;
  }

  const KnownPairs& pairs_;
  const EmbeddingSettings& settings_;
  Options options_;
  PhaseClock& clock_;
  Survey survey_;
  PairSample sample_;
  EmbeddingSplitting::Units units_;
  Random random_;
};

template <class Distances>
EmbeddingResult embed(const Distances& distances, const EmbeddingSettings& settings, const Options& options,
                      const Communicator& ranks) {
  PhaseClock clock;
  const KnownPairs pairs(distances, settings.labels, ranks);
  fail_together(ranks, [&] {
    options.validate();
    require(settings.dimension >= 1 && settings.dimension <= pairs.points(),
            "the dimension k must be from 1 to the number of points, ", pairs.points(), ", not ",
            settings.dimension);
  });
  return Job(pairs, settings, options, clock).run();
}

}  // namespace
}  // namespace embedding

EmbeddingResult robust_embedding(const DistanceTable& table, const EmbeddingSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  return embedding::embed(table, settings, options, ranks);
}

EmbeddingResult robust_embedding(const DistanceList& list, const EmbeddingSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  return embedding::embed(list, settings, options, ranks);
}

}  // namespace madmm
