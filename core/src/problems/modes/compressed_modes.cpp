#include <madmm/modes.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>

#include "base/collective.hpp"
#include "base/require.hpp"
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

/// One call with μ > 0, from its start to orthonormal modes in the coordinates of the finest level.
class ModesJob {
 public:
  ModesJob(const Laplacian& laplacian, const ModesDomain& domain, const ModesSettings& settings,
           const Options& options, RunContext& run, Checkpointer& checkpoint, ModesResult& result)
      : laplacian_(laplacian),
        domain_(domain),
        settings_(settings),
        options_(options),
        run_(run),
        checkpoint_(checkpoint),
        result_(result),
        support_(settings.support.value_or(default_support(settings.count))) {}

  /// Sets the result's μ and summary too.
  SolvedModes solve() {
    if (settings_.preset == Preset::tuned && checkpoint_.holds(loop_stage)) {
      ModesSplitting resumed(domain_, settings_.count, options_.tolerance);
      return iterate(resumed);
    }
    const Pyramid pyramid = fail_together(run_.ranks(), [&] { return choose_pyramid(); });
    run_.begin("coarse",
               settings_.mu ? "Solving the coarse levels" : "Picking mu and solving the coarse levels");
    const CoarseToFine coarse(pyramid, run_);
    if (settings_.preset == Preset::paper) return iterate_as_in_paper(pyramid, first_iterate(coarse).mu);

    CoarseSolution start = first_iterate(coarse);
    Tournament tournament(coarse, run_, checkpoint_);
    const StartSeed seed =
        is_warm_ ? StartSeed() : tournament.best_start(start.mu, settings_.starts, options_.seed);
    if (tournament.stop()) checkpoint_.disable();
    const auto splitting = fail_together(run_.ranks(), [&] {
      CoarseSolution finest = coarse.climb(seed ? coarse.start(start.mu, seed) : std::move(start), 0);
      return std::make_unique<ModesSplitting>(pyramid.problem(0, finest.mu), std::move(finest.iterate),
                                              options_.tolerance);
    });
    SolvedModes modes = iterate(*splitting);
    if (tournament.stop() && result_.summary.converged()) result_.summary.stop_reason = *tournament.stop();
    return modes;
  }

 private:
  /// Eigenvectors give the better start where each mode has a column anyway. Cells give it where each mode
  /// has a well to itself, and on more components than modes, whose lowest eigenvectors are all alike.
  Pyramid choose_pyramid() const {
    constexpr Index most_eigenvectors = 200;  // For a graph without coarse levels, whose cells mean little.
    const Level& finest = domain_.levels.front();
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
    require_room_for_modes(finest.size(), count, count);
    return spectral_pyramid(domain_, count, run_);
  }

  /// That of a checkpoint, the user's or the usual one, with the μ that is asked for or that gives the
  /// support.
  CoarseSolution first_iterate(const CoarseToFine& coarse) {
    const Pyramid& pyramid = coarse.pyramid();
    WarmStart warm;
    const bool resumed =
        settings_.preset == Preset::tuned && checkpoint_.load(iterate_stage, [&](const Archive& archive) {
          warm = load_warm_start(archive, laplacian_, settings_.count);
        });
    is_warm_ = resumed || settings_.start.size() > 0;
    return fail_together(run_.ranks(), [&] {
      const double mu = resumed ? warm.mu : settings_.mu.value_or(pyramid.mu_for_support(support_));
      const auto start_warm = [&] {
        if (!resumed) warm = warm_start_from_modes(settings_.start, laplacian_);
        warm = warm.gathered(inverse_permutation(domain_.place));
        return CoarseSolution{
            0, mu, packed_iterate(pyramid.problem(0, mu), warm, expected_width(0, settings_.count))};
      };
      CoarseSolution start = is_warm_ ? start_warm() : coarse.start(mu);
      return resumed || settings_.mu ? std::move(start) : coarse.fit_support(std::move(start), support_);
    });
  }

  SolvedModes iterate(ModesSplitting& splitting) {
    run_.begin("solve", "Solving");
    constexpr Index small_size = 4000;  // Patience then costs next to nothing.
    const int patience = domain_.levels.front().size() <= small_size ? 300 : 0;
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
    auto [modes, orthonormal] = fail_together(run_.ranks(), [&] { return splitting.finish(run_); });
    const std::optional<StopReason> stop = run_.stop_together();
    if (max_over(run_.ranks(), vote(!orthonormal)) > 0) {
      result_.summary.stop_reason = stop.value_or(StopReason::diverged);
      result_.summary.warnings.emplace_back(
          stop ? "The run was stopped before the modes were quite orthonormal."
               : "The modes could not be made orthonormal.");
    }
    round_if_single_vertices(modes.x);
    return std::move(modes);
  }

  const Laplacian& laplacian_;
  const ModesDomain& domain_;
  const ModesSettings& settings_;
  const Options& options_;
  RunContext& run_;
  Checkpointer& checkpoint_;
  ModesResult& result_;
  double support_;  // Where no μ is given.
  bool is_warm_ = false;
};

// Faint lobes may double a support, so only a wider miss is worth a word.
void warn_of_missed_support(double asked, ModesResult& result) {
  const double ratio = result.supports.mean() / asked;
  if (ratio > 0.6 && ratio < 2.5) return;
  result.summary.warnings.push_back(concat(
      "A support of ", asked, " was asked for, but the modes cover ", result.supports.mean(), " on average. ",
      ratio < 1 ? "A mode spreads no further than its component or well, whatever mu is: ask for less."
                : "The domain is too coarse for smaller modes: ask for more, or refine it."));
}

ModesResult find_modes(const Laplacian& given, const ModesSettings& settings, const Options& options,
                       RunContext& run) {
  run.begin("hierarchy", "Building the coarse levels");
  const std::optional<Laplacian> inner = fail_together(run.ranks(), [&] {
    options.validate();
    settings.validate();
    validate(given, settings);
    if (settings.mu == 0.0) require_room_for_modes(given.mass.size(), settings.count, settings.count);
    return without_pinned_rows(given, settings.count);
  });
  Checkpointer checkpoint(options, run);
  checkpoint.identify("modes", [&](Fingerprint& input) { describe(given, settings, input); });
  const Laplacian& laplacian = inner ? *inner : given;
  const ModesDomain domain = fail_together(run.ranks(), [&] {
    return ModesDomain(laplacian.stiffness, laplacian.mass, settings.mu == 0.0 ? 0 : settings.count, run);
  });

  run.begin("start", settings.mu == 0.0 ? "Finding eigenvectors" : "Finding a start");
  ModesResult result;
  result.summary.stop_reason = StopReason::converged;
  SolvedModes solved = settings.mu == 0.0
                           ? eigenvectors(domain.levels, settings.count, options, run, checkpoint)
                           : ModesJob(laplacian, domain, settings, options, run, checkpoint, result).solve();
  fail_together(run.ranks(),
                [&] { present(std::move(solved), laplacian, domain.place, settings.dense, result); });
  result.supports *= laplacian.mass.sum() / given.mass.sum();
  if (settings.support && result.summary.converged()) warn_of_missed_support(*settings.support, result);
  result.summary.phases = run.end();
  return result;
}

}  // namespace

ModesResult detail::make_compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                          const Options& options, const Communicator& ranks) {
  RunContext run(options, ranks);
  try {
    return find_modes(laplacian, settings, options, run);
  } catch (const Stopped& stopped) {
    const double none = std::nan("");
    const Vector unknown = Vector::Constant(settings.count, none);
    return {.modes = Matrix::Constant(settings.dense ? vertex_count(laplacian) : 0,
                                      settings.dense ? settings.count : 0, none),
            .energies = unknown,
            .supports = unknown,
            .mu = settings.mu.value_or(none),
            .summary = summary_without_result(stopped, run),
            .stationarity = none,
            .sparse_modes = SparseModes(vertex_count(laplacian), settings.count)};
  }
}

}  // namespace madmm
