// The job of matching. It builds the coupled problem, searches for the maps where its data cannot settle
// them, solves for the rotations by MADMM, refines the maps, and diagnoses the result.

#include <algorithm>
#include <utility>

#include <madmm/match.hpp>

#include "base/require.hpp"
#include "problems/correspondence/coupled_splitting.hpp"
#include "problems/correspondence/diagnosis.hpp"
#include "problems/correspondence/refinement.hpp"
#include "problems/correspondence/search.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "problems/correspondence/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

Blocks identities(const CoupledProblem& problem) {
  Blocks rotations(problem.network.shapes());
  for (const Index shape : problem.network.own()) rotations[shape].setIdentity(problem.k(), problem.k());
  return rotations;
}

/// Returns the joint coordinates of this rank's shapes, refined if that is asked for and the solve was not
/// cut short.
std::vector<FloatMatrix> joint_coordinates(const CoupledProblem& problem, const CoupledSplitting& solved,
                                           const Alignment& alignment, Index refined_size,
                                           const RunContext& run, Checkpointer& checkpoint,
                                           Summary& summary) {
  const bool may_go_on = summary.converged() || summary.stop_reason == StopReason::iteration_limit;
  if (refined_size > 0 && may_go_on) {
    std::optional<StopReason> stop;
    auto coordinates =
        refined_coordinates(problem, solved.rotations(), alignment.reference, alignment.orientations,
                            std::max(refined_size, problem.k()), run, checkpoint, stop);
    if (stop) {
      summary.stop_reason = *stop;
      summary.warnings.emplace_back("The maps were only partly refined, as the run was cut short.");
    }
    return coordinates;
  }
  if (refined_size > 0)
    summary.warnings.emplace_back("The maps were not refined, as the solve was cut short.");
  return coupled_coordinates(problem, solved.rotations());
}

/// Returns the rotations of the checkpoint if it has them, and else the preset's start.
Blocks first_rotations(const CoupledProblem& problem, const tuning::MatchPreset& preset,
                       Checkpointer& checkpoint) {
  if (preset.synchronises && !checkpoint.holds(iterate_stage)) return synchronised_rotations(problem);
  Blocks rotations = identities(problem);
  checkpoint.load(iterate_stage, [&](const Archive& archive) {
    for (const Index shape : problem.network.own())
      archive.part(shape_part(shape))("rotation", rotations[shape]);
  });
  return rotations;
}

Alignment alignment_of(const CoupledProblem& problem, const CoupledSplitting& solved) {
  const Index reference = choose_reference(problem, solved.misfits());
  return {reference, orientations_of(problem, solved.rotations(), reference)};
}

MatchResult match_collection(const Collection& collection, const MatchSettings& settings,
                             const Options& options, RunContext& run) {
  const tuning::MatchPreset& preset = tuning::match_preset(settings.preset);
  Checkpointer checkpoint(options, run);
  CoupledProblem problem = make_coupled_problem(collection, settings, run, checkpoint);
  std::optional<SearchResult> searched;
  if (problem.needs_search) {
    run.begin("search", "Searching for the maps");
    searched = search_maps(problem, run, checkpoint);
  }
  if (problem.needs_search && !searched) {
    // The solve is then of other data than the checkpoint's.
    checkpoint.disable();
    checkpoint.forget_engine();
  }
  CoupledSplitting splitting(problem,
                             searched ? searched->rotations : first_rotations(problem, preset, checkpoint),
                             settings.preset);

  run.begin("solve", "Solving");
  Options loop_options = options;
  if (!preset.adapts_penalty && options.penalty.rule == Penalty::Rule::automatic) {
    loop_options.penalty = Penalty::fixed(splitting.natural_penalty(0));
  }
  MatchResult result;
  result.descriptors = problem.descriptors;
  result.summary = run_madmm(splitting, loop_options, run, {.checkpoint = &checkpoint});

  run.begin("refine", "Refining the maps");
  if (problem.needs_search && !searched)
    result.summary.warnings.emplace_back("The search was cut short, so parts of the shapes may be swapped.");
  Alignment alignment = searched ? searched->alignment : alignment_of(problem, splitting);
  alignment.coarse = std::max(settings.refined_size, problem.k()) < tuning::least_fine_size;
  std::vector<FloatMatrix> coordinates = joint_coordinates(
      problem, splitting, alignment, settings.refined_size, run, checkpoint, result.summary);
  result.shapes.resize(problem.network.shapes());
  for (Index shape = 0; shape < problem.network.shapes(); ++shape) {
    result.shapes[shape].owner = problem.network.owner(shape);
  }
  problem.network.for_own_together([&](Index shape) {
    const Surface& surface = problem.shapes[shape].surface;
    MatchedShape& matched = result.shapes[shape];
    matched.rotation = splitting.rotations()[shape];
    matched.coordinates = {std::move(coordinates[shape]), surface.row_of_vertex, surface.vertex_of_row};
    matched.repairs = problem.shapes[shape].repairs;
  });
  run.begin("outliers", "Judging the landmarks");
  diagnose(problem, collection, alignment, run, result);
  result.summary.phases = run.end();
  return result;
}

}  // namespace

void MatchSettings::validate() const {
  require(basis_size >= 2, "k must be at least 2, not ", basis_size);
  require(refined_size >= 0, "the refined size must be zero or more, not ", refined_size);
  require(mu >= 0 && std::isfinite(mu), "mu must be zero or more, not ", mu);
}

MatchResult match_shapes(const Collection& collection, const MatchSettings& settings, const Options& options,
                         const Communicator& ranks) {
  options.validate();
  RunContext run(options, ranks);
  try {
    return match_collection(collection, settings, options, run);
  } catch (const Stopped& stopped) {
    return {.shapes = std::vector<MatchedShape>(
                collection.names.size(),
                {.residual = std::nan(""), .rotation = {}, .coordinates = {}, .repairs = {}}),
            .links = {},
            .landmarks = std::vector<MatchedLandmark>(collection.landmarks.size(), {std::nan("")}),
            .summary = summary_without_result(stopped, run)};
  }
}

}  // namespace madmm
