#include "problems/modes/modes_job.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/cell_start.hpp"
#include "problems/modes/cells.hpp"
#include "problems/modes/colouring.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/paper_method.hpp"
#include "problems/modes/spectral_start.hpp"
#include "problems/modes/tournament.hpp"
#include "problems/modes/warm_start.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The modes for μ = 0. The eigensolver is one step to the checkpoint.
SolvedModes eigenvectors(const Hierarchy& levels, Index count, const Options& options, RunContext& run,
                         Checkpointer& checkpoint) {
  const double wanted = std::min(options.tolerance, 1e-5);
  double tolerance = wanted;
  Eigenpairs pairs;
  const bool loaded = checkpoint.keep("engine/eigenvectors", [&](const Archive& archive) {
    pairs.values.resize(count);
    pairs.vectors.resize(levels.front().size(), count);
    archive("tolerance", tolerance);
    archive("values", pairs.values);
    archive("vectors", pairs.vectors);
  });
  if (!loaded || tolerance > wanted) {
    tolerance = wanted;
    pairs = fail_together(run.ranks(), [&] { return lowest_eigenpairs(levels, count, tolerance, run); });
    checkpoint.save();
  }
  run.begin("finish", "Checking the eigenvectors");
  // Where all the eigenvalues vanish, rounding is measured against the operator.
  const double lambda = std::max(2 * pairs.values.cwiseAbs().maxCoeff(), 1e-8 * levels.front().unit);
  return {to_sparse(pairs.vectors), {to_sparse(Matrix(2 * pairs.values.asDiagonal())), lambda}};
}

/// The engine's part of a checkpoint serves only a run whose ranks have the same rows.
void keep_division(const ModesDomain& domain, Checkpointer& checkpoint) {
  std::uint64_t hash = 0;
  if (domain.share != nullptr) {
    for (const std::int64_t row : domain.share->input_rows) hash = scramble(hash, row);
  }
  std::vector<std::uint64_t> hashes = concatenated<std::uint64_t>(domain.ranks(), std::span(&hash, 1));
  std::vector<std::uint64_t> saved;
  checkpoint.load("engine/division", [&](const Archive& archive) { archive.list("rows", saved); });
  if (saved != hashes) checkpoint.forget_engine();
  checkpoint.add("engine/division",
                 [hashes](const Archive& archive) mutable { archive.list("rows", hashes); });
}

/// One call with μ > 0, from its start to orthonormal modes in the coordinates of the finest level.
class ModesJob {
 public:
  ModesJob(const Laplacian& laplacian, const ModesDomain& domain, const ModesCall& call, ModesResult& result)
      : laplacian_(laplacian),
        domain_(domain),
        settings_(call.settings),
        options_(call.options),
        run_(call.run),
        checkpoint_(call.checkpoint),
        result_(result),
        alike_(domain.share != nullptr ? single_process() : run_.ranks()),
        support_(
            std::min(1.0, settings_.support.value_or(default_support(settings_.count)) / call.free_share)) {}

  /// Sets the result's μ and summary too.
  SolvedModes solve() {
    if (settings_.preset == Preset::tuned && checkpoint_.holds(loop_stage)) {
      ModesSplitting resumed(domain_, settings_.count, options_.tolerance);
      return iterate(resumed);
    }
    Pyramid pyramid = fail_together(alike_, [&] { return choose_pyramid(); });
    run_.begin("coarse",
               settings_.mu ? "Solving the coarse levels" : "Picking mu and solving the coarse levels");
    const CoarseToFine coarse(pyramid, run_);
    if (settings_.preset == Preset::paper) return iterate_as_in_paper(pyramid, first_iterate(coarse).mu);

    CoarseSolution start = first_iterate(coarse);
    if (settings_.starts == 1) pyramid.start_of = {};  // It may hold a whole copy of a level.
    Tournament tournament(coarse, run_, checkpoint_);
    const StartSeed seed =
        is_warm_ ? StartSeed() : tournament.best_start(start.mu, settings_.starts, options_.seed);
    if (tournament.stop()) checkpoint_.disable();
    const auto splitting = fail_together(alike_, [&] {
      CoarseSolution finest = coarse.climb(seed ? coarse.start(start.mu, seed) : std::move(start), 0);
      return std::make_unique<ModesSplitting>(pyramid.problem(0, finest.mu), std::move(finest.iterate),
                                              options_.tolerance);
    });
    SolvedModes modes = iterate(*splitting);
    if (pyramid.is_too_coarse && !is_warm_) {
      result_.summary.warnings.emplace_back(
          "Divided rows get their start from a coarser level, which is too coarse for these modes. One rank "
          "starts on the finest, and may reach a lower objective.");
    }
    if (tournament.stop() && result_.summary.converged()) result_.summary.stop_reason = *tournament.stop();
    return modes;
  }

 private:
  /// Eigenvectors give the better start where each mode has a column anyway. Cells give it where each mode
  /// has a well to itself, and on more components than modes, whose lowest eigenvectors are all alike.
  Pyramid choose_pyramid() const {
    constexpr Index most_eigenvectors = 200;  // For a graph without coarse levels, whose cells mean little.
    const Level& finest = *std::ranges::find(domain_.levels, false, &Level::is_chunked);
    const Level& coarsest = domain_.levels.back();
    const Index count = settings_.count;
    if (settings_.preset == Preset::tuned && resembles_laplacian(finest)) {
      const auto packs = [&](double support) {
        return (domain_.levels.size() > 1 || count > most_eigenvectors) &&
               !is_too_wide_to_pack(expected_width(support, count), count);
      };
      const bool scattered = std::ssize(find_basins(coarsest, {}, 1)) > count;
      const bool may_have_wells =
          domain_.levels.size() > 1 &&
          finest.potential.maxCoeff() - finest.potential.minCoeff() > 1e-9 * finest.unit;
      if (scattered || may_have_wells || packs(settings_.mu ? 0 : support_)) {
        Pyramid cells = cell_pyramid(domain_, count, run_);
        const double support = settings_.mu ? cells.support_for_mu(*settings_.mu) : support_;
        if (scattered || (cells.isolates_modes && (may_have_wells || packs(0))) || packs(support))
          return cells;
      }
    }
    require_room_for_modes(domain_.levels.front().size(), count, count, domain_.ranks());
    return spectral_pyramid(domain_, count, run_);
  }

  /// That of a checkpoint, the user's or the usual one, with the μ that is asked for or that gives the
  /// support.
  CoarseSolution first_iterate(const CoarseToFine& coarse) {
    const Pyramid& pyramid = coarse.pyramid();
    WarmStart warm;
    const bool resumed =
        settings_.preset == Preset::tuned && checkpoint_.load(iterate_stage, [&](const Archive& archive) {
          warm = load_warm_start(archive, laplacian_, domain_.share, settings_.count);
        });
    is_warm_ = resumed || max_over(domain_.ranks(), vote(settings_.start.size() > 0)) > 0;
    return fail_together(alike_, [&] {
      const double mu = resumed ? warm.mu : settings_.mu.value_or(pyramid.mu_for_support(support_));
      const auto start_warm = [&] {
        if (!resumed) warm = warm_start_from_modes(settings_.start, laplacian_, domain_.ranks());
        warm = warm.gathered(inverse_permutation(domain_.place));
        return CoarseSolution{
            0, mu, packed_iterate(pyramid.problem(0, mu), warm, expected_width(0, settings_.count))};
      };
      CoarseSolution start = is_warm_ ? start_warm() : coarse.start(mu);
      require_room_for_modes(domain_.levels.front().size(), start.iterate.x.cols(), settings_.count,
                             domain_.ranks());
      return resumed || settings_.mu ? std::move(start) : coarse.fit_support(std::move(start), support_);
    });
  }

  SolvedModes iterate(ModesSplitting& splitting) {
    run_.begin("solve", "Solving");
    constexpr Index small_size = 4000;  // Patience then costs next to nothing.
    const int patience = domain_.share == nullptr && domain_.levels.front().size() <= small_size ? 300 : 0;
    result_.summary = run_madmm(splitting, options_, run_, {&checkpoint_, patience});
    return finish(splitting);
  }

  SolvedModes iterate_as_in_paper(const Pyramid& pyramid, double mu) {
    const ModesProblem problem = pyramid.problem(0, mu);
    const double lambda = pyramid.start(mu).lambda / pyramid.scales.back().overstatement;
    ModesSplitting splitting(
        problem,
        solve_as_in_paper(problem, settings_.count, lambda, options_, run_, checkpoint_, result_.summary),
        options_.tolerance);
    splitting.set_penalty(result_.summary.history.back().rho);
    return finish(splitting);
  }

  SolvedModes finish(ModesSplitting& splitting) {
    run_.begin("finish", "Making the modes orthonormal");
    result_.mu = splitting.mu();
    auto [modes, orthonormal] = fail_together(alike_, [&] { return splitting.finish(run_); });
    const std::optional<StopReason> stop = run_.stop_together();
    if (max_over(run_.ranks(), vote(!orthonormal)) > 0) {
      result_.summary.stop_reason = stop.value_or(StopReason::diverged);
      result_.summary.warnings.emplace_back(
          stop ? "The run was stopped before the modes were quite orthonormal."
               : "The modes could not be made orthonormal.");
    }
    round_if_single_vertices(modes.x, domain_.ranks());
    return std::move(modes);
  }

  const Laplacian& laplacian_;
  const ModesDomain& domain_;
  const ModesSettings& settings_;
  const Options& options_;
  RunContext& run_;
  Checkpointer& checkpoint_;
  ModesResult& result_;
  // The ranks that all do the same work without a word, and so must hear of each other's failures. Ranks that
  // divide the rows see to that step by step.
  const Communicator& alike_;
  double support_;  // Where no μ is given.
  bool is_warm_ = false;
};

}  // namespace

Csr solve_modes(const Laplacian& laplacian, const ModesDomain& domain, const ModesCall& call,
                ModesResult& result) {
  const auto& [settings, options, run, checkpoint, free_share] = call;
  keep_division(domain, checkpoint);
  run.begin("start", settings.mu == 0.0 ? "Finding eigenvectors" : "Finding a start");
  result.summary.stop_reason = StopReason::converged;
  SolvedModes solved = settings.mu == 0.0
                           ? eigenvectors(domain.levels, settings.count, options, run, checkpoint)
                           : ModesJob(laplacian, domain, call, result).solve();
  const auto presented = [&](const Border& border) {
    Csr modes = present(std::move(solved), laplacian, border, domain.place, result);
    result.supports *= free_share;
    return modes;
  };
  if (domain.share != nullptr) return presented(domain.share->border);
  return fail_together(run.ranks(), [&] { return presented({}); });
}

}  // namespace madmm
