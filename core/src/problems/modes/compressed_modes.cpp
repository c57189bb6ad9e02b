// The job of compressed modes. The entry points, at the end of this file, take an operator that every rank
// holds, one whose rows are divided, or one that is only applied. Each builds a ModesDomain and calls
// solve_modes(), in which a ModesJob leads from a start over the coarse levels to the iteration and its
// finish.

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <numeric>

#include <madmm/manifolds.hpp>
#include <madmm/modes.hpp>
#include <madmm/modes_on_ranks.hpp>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "checkpoint/checkpointer.hpp"
#include "geometry/vertices.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordering.hpp"
#include "linalg/probing.hpp"
#include "problems/modes/cells.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/multilevel.hpp"
#include "problems/modes/problem.hpp"
#include "problems/modes/result.hpp"
#include "problems/modes/start.hpp"
#include "problems/modes/tuning.hpp"
#include "problems/modes/warm_start.hpp"
#include "problems/modes/windows.hpp"
#include "problems/orbitals/orbital_modes.hpp"
#include "solvers/generic/solve.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// What a call brings besides its operator. The checkpoint knows its input by now.
struct ModesCall {
  const ModesSettings& settings;
  const Options& options;
  RunContext& run;
  Checkpointer& checkpoint;
  double free_share = 1;  // The rows that are not pinned have this share of the mass.
};

/// Returns the modes for μ = 0, which are eigenvectors. The checkpoint has them only once they are complete.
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

/// Notes in the checkpoint which rows each rank has. The engine's part serves only a run with the same
/// division.
void record_division(const ModesDomain& domain, Checkpointer& checkpoint) {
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

/// Leads one call with μ > 0 from its start to orthonormal modes in the coordinates of the finest level.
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
        replicas_(domain.share != nullptr ? single_process() : run_.ranks()),
        support_(
            std::min(1.0, settings_.support.value_or(default_support(settings_.count)) / call.free_share)) {}

  /// Returns the modes, and sets the result's μ and summary.
  SolvedModes solve() { return settings_.preset == Preset::paper ? solve_as_in_paper() : solve_tuned(); }

 private:
  SolvedModes solve_tuned() {
    if (checkpoint_.holds(loop_stage)) {
      ModesSplitting resumed(domain_, settings_.count, options_.tolerance);
      return iterate(resumed);
    }
    MultilevelProblem multilevel = fail_together(replicas_, [&] { return choose_start(); });
    const CoarseToFine coarse = begin_coarse_levels(multilevel);
    CoarseSolution start = first_iterate(coarse, saved_iterate());
    if (settings_.starts == 1) multilevel.start_of = {};  // It may hold a whole copy of a level.
    MultiStart multistart(coarse, run_, checkpoint_);
    const StartSeed seed =
        is_warm_ ? StartSeed() : multistart.best_start(start.mu, settings_.starts, options_.seed);
    if (multistart.stop()) checkpoint_.disable();
    const auto splitting = fail_together(replicas_, [&] {
      CoarseSolution finest = coarse.solve_up_to(seed ? coarse.start(start.mu, seed) : std::move(start), 0);
      return std::make_unique<ModesSplitting>(multilevel.problem(0, finest.mu), std::move(finest.iterate),
                                              options_.tolerance);
    });
    SolvedModes modes = iterate(*splitting);
    if (multilevel.is_too_coarse && !is_warm_) {
      result_.summary.warnings.emplace_back(
          "Divided rows get their start from a coarser level, which is too coarse for these modes. One rank "
          "starts on the finest, and may reach a lower objective.");
    }
    if (multistart.stop() && result_.summary.converged()) result_.summary.stop_reason = *multistart.stop();
    return modes;
  }

  /// Runs the method as published, by the generic solver: a random start, one level, a fixed penalty, and a
  /// few steps of plain conjugate gradients in each X-step. The coarse levels only give μ and the scale λ.
  SolvedModes solve_as_in_paper() {
    const MultilevelProblem multilevel = fail_together(replicas_, [&] { return start_from_eigenvectors(); });
    const double mu = first_iterate(begin_coarse_levels(multilevel), std::nullopt).mu;
    const double lambda = multilevel.start(mu).lambda / multilevel.scales.back().energy_ratio;
    const ModesProblem problem = multilevel.problem(0, mu);
    ModesSplitting splitting(problem, run_generic_solver(problem, lambda), options_.tolerance);
    splitting.set_penalty(result_.summary.history.back().rho);
    return finish(splitting);
  }

  ModesIterate run_generic_solver(const ModesProblem& problem, double lambda) {
    const Level& level = problem.level();
    Options options = options_;
    if (options.penalty.rule == Penalty::Rule::automatic)
      options.penalty = Penalty::fixed(tuning::paper_modes_penalty * (level.root_mass.isOnes() ? 1 : lambda));
    const Problem statement{Stiefel{level.size(), settings_.count}, QuadraticForm{to_eigen(level.matrix)},
                            L1Norm{problem.mu, Matrix(level.root_mass)}};
    Result solved = solve_in_job(
        statement, options,
        {.solver = Solver::conjugate_gradients, .steps = tuning::paper_modes_steps, .eliminate_z = false},
        run_, checkpoint_);
    result_.summary = std::move(solved.summary);
    return {std::make_shared<Windows>(settings_.count), std::move(solved.x),
            solved.terms.front().multiplier / problem.mu, lambda};
  }

  /// Eigenvectors give the better start where each mode has a column anyway. Cells give it where each mode
  /// has a well to itself, and on more components than modes, whose lowest eigenvectors are all alike.
  MultilevelProblem choose_start() const {
    const Level& finest = *std::ranges::find(domain_.levels, false, &Level::is_chunked);
    const Level& coarsest = domain_.levels.back();
    const Index count = settings_.count;
    if (resembles_laplacian(finest)) {
      const auto packs = [&](double support) {
        return (domain_.levels.size() > 1 || count > tuning::most_eigenvectors) &&
               !is_too_wide_to_pack(expected_width(support, count), count);
      };
      const bool scattered = std::ssize(find_basins(coarsest, {}, 1)) > count;
      const bool may_have_wells =
          domain_.levels.size() > 1 &&
          finest.potential.maxCoeff() - finest.potential.minCoeff() > 1e-9 * finest.unit;
      if (scattered || may_have_wells || packs(settings_.mu ? 0 : support_)) {
        MultilevelProblem cells = multilevel_from_cells(domain_, count, run_);
        const double support = settings_.mu ? cells.support_for_mu(*settings_.mu) : support_;
        if (scattered || (cells.isolates_modes && (may_have_wells || packs(0))) || packs(support))
          return cells;
      }
    }
    return start_from_eigenvectors();
  }

  MultilevelProblem start_from_eigenvectors() const {
    require_room_for_modes(domain_.levels.front().size(), settings_.count, settings_.count, domain_.ranks());
    return multilevel_from_eigenvectors(domain_, settings_.count, run_);
  }

  CoarseToFine begin_coarse_levels(const MultilevelProblem& multilevel) {
    run_.begin("coarse",
               settings_.mu ? "Solving the coarse levels" : "Picking mu and solving the coarse levels");
    return {multilevel, run_};
  }

  /// Loads the stable part of the checkpoint, if there is one.
  std::optional<WarmStart> saved_iterate() {
    std::optional<WarmStart> saved;
    checkpoint_.load(iterate_stage, [&](const Archive& archive) {
      saved = load_warm_start(archive, laplacian_, domain_.share, settings_.count);
    });
    return saved;
  }

  /// Returns the saved iterate, or else the user's start, or else the usual one. Its μ is the one that is
  /// asked for, or the one that gives the support.
  CoarseSolution first_iterate(const CoarseToFine& coarse, std::optional<WarmStart> saved) {
    const MultilevelProblem& multilevel = coarse.multilevel();
    const bool resumed = saved.has_value();
    is_warm_ = resumed || max_over(domain_.ranks(), vote(settings_.start.size() > 0)) > 0;
    return fail_together(replicas_, [&] {
      const double mu = resumed ? saved->mu : settings_.mu.value_or(multilevel.mu_for_support(support_));
      const auto start_warm = [&] {
        WarmStart warm =
            resumed ? std::move(*saved) : warm_start_from_modes(settings_.start, laplacian_, domain_.ranks());
        warm = warm.gathered(inverse_permutation(domain_.place));
        return CoarseSolution{
            0, mu, packed_iterate(multilevel.problem(0, mu), warm, expected_width(0, settings_.count))};
      };
      CoarseSolution start = is_warm_ ? start_warm() : coarse.start(mu);
      require_room_for_modes(domain_.levels.front().size(), start.iterate.x.cols(), settings_.count,
                             domain_.ranks());
      return resumed || settings_.mu ? std::move(start) : coarse.fit_support(std::move(start), support_);
    });
  }

  SolvedModes iterate(ModesSplitting& splitting) {
    run_.begin("solve", "Solving");
    const bool is_small =
        domain_.share == nullptr && domain_.levels.front().size() <= tuning::small_problem_rows;
    result_.summary =
        run_madmm(splitting, options_, run_, {&checkpoint_, is_small ? tuning::small_problem_patience : 0});
    return finish(splitting);
  }

  SolvedModes finish(ModesSplitting& splitting) {
    run_.begin("finish", "Making the modes orthonormal");
    result_.mu = splitting.mu();
    auto [modes, orthonormal] = fail_together(replicas_, [&] { return splitting.finish(run_); });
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
  // These ranks all do the same work without communicating, and so must hear of each other's failures. Ranks
  // that divide the rows see to that step by step.
  const Communicator& replicas_;
  double support_;  // μ is fitted to this support where none is given.
  bool is_warm_ = false;
};

/// Solves on the domain of a Laplacian, which is a rank's share or the whole. Returns Φ with its rows, and
/// fills in all the rest of the result. All ranks of the run call it.
Csr solve_modes(const Laplacian& laplacian, const ModesDomain& domain, const ModesCall& call,
                ModesResult& result) {
  const auto& [settings, options, run, checkpoint, free_share] = call;
  record_division(domain, checkpoint);
  run.begin("start", settings.mu == 0.0 ? "Finding eigenvectors" : "Finding a start");
  result.summary.stop_reason = StopReason::converged;
  SolvedModes solved = settings.mu == 0.0
                           ? eigenvectors(domain.levels, settings.count, options, run, checkpoint)
                           : ModesJob(laplacian, domain, call, result).solve();
  const auto extracted = [&](const Border& border) {
    Csr modes = extract_modes(std::move(solved), laplacian, border, domain.place, result);
    result.supports *= free_share;
    return modes;
  };
  if (domain.share != nullptr) return extracted(domain.share->border);
  return fail_together(run.ranks(), [&] { return extracted({}); });
}

constexpr const char* undivided_warning =
    "The rows could not be divided, so every rank solved the whole problem. Dividing takes an operator that "
    "resembles a Laplacian and has coarse levels, a single start, mu above zero, 20,000 rows or more "
    "with 300 for each mode, and no checkpoint of release 0.1.";

/// Solves on an operator that every rank holds, and returns Φ with a row for each vertex.
Csr solve_whole(const Laplacian& given, ModesCall call, ModesResult& result) {
  const Communicator& ranks = call.run.ranks();
  const ModesSettings& settings = call.settings;
  const std::optional<Laplacian> inner =
      fail_together(ranks, [&] { return without_pinned_rows(given, settings.count); });
  const Laplacian& laplacian = inner ? *inner : given;
  call.free_share = laplacian.mass.sum() / given.mass.sum();
  const ModesDomain domain = fail_together(ranks, [&] {
    if (settings.mu == 0.0) require_room_for_modes(given.mass.size(), settings.count, settings.count);
    return ModesDomain(laplacian.stiffness, laplacian.mass, settings.mu == 0.0 ? 0 : settings.count, call.run,
                       can_divide_rows(laplacian.mass.size(), settings));
  });
  Csr modes = solve_modes(laplacian, domain, call, result);
  return laplacian.row_of_vertex.empty() ? std::move(modes) : gathered_rows(modes, laplacian.row_of_vertex);
}

/// Returns the call's settings with move(start) for their start. All ranks call it.
template <class Move>
ModesSettings with_moved_start(const ModesCall& call, const Move& move) {
  ModesSettings settings = call.settings;
  if (max_over(call.run.ranks(), vote(settings.start.size() > 0)) > 0)
    copy_to(move(settings.start.size() > 0 ? copy_of(settings.start) : Csr(0, settings.count, 0)),
            settings.start);
  return settings;
}

/// Returns this rank's rows of Φ, or nothing if the levels do not allow a start.
std::optional<Csr> solve_divided(const OperatorRows& rows, const Partitioner& partitioner,
                                 const ModesCall& call, ModesResult& result) {
  const OperatorShare share(rows, call.settings.count, partitioner, call.run.ranks());
  if (!can_divide_rows(share.all_rows, call.settings)) return std::nullopt;
  const ModesDomain domain(share, call.settings.count, call.run);
  if (domain.levels.empty()) return std::nullopt;
  const ModesSettings settings =
      with_moved_start(call, [&](const Csr& start) { return share.from_hosts.fetched(start); });
  const Csr modes = solve_modes(
      share.inner, domain, {settings, call.options, call.run, call.checkpoint, share.free_share}, result);
  return share.from_hosts.reversed(rows.size()).fetched(modes);
}

/// Every rank gathers the operator and the start, and keeps its own rows of the result.
Csr solve_gathered(const OperatorRows& rows, const ModesCall& call, ModesResult& result) {
  const Communicator& ranks = call.run.ranks();
  const Laplacian whole{to_eigen(undivided(rows, ranks)), concatenated(ranks, masses_of(rows))};
  const ModesSettings settings =
      with_moved_start(call, [&](const Csr& start) { return concatenated(ranks, start); });
  if (call.checkpoint.is_of_format_1()) identify(call.checkpoint, whole, settings);
  const Csr modes = solve_whole(whole, {settings, call.options, call.run, call.checkpoint}, result);
  if (ranks.size() > 1) result.summary.warnings.emplace_back(undivided_warning);
  std::vector<int> own(rows.size());
  std::iota(own.begin(), own.end(), tally(ranks, rows.size()).before);
  return gathered_rows(modes, own);
}

/// Divides the rows among the ranks where that is possible, and else gathers them.
Csr solve_rows(const OperatorRows& rows, const Partitioner& partitioner, const ModesCall& call,
               ModesResult& result) {
  const Communicator& ranks = call.run.ranks();
  const std::int64_t all_rows = validate(rows, call.settings, ranks);
  // A checkpoint of format 1 is in an order that takes the whole operator.
  if (call.checkpoint.is_of_format_1()) return solve_gathered(rows, call, result);
  identify(call.checkpoint, rows, call.settings, ranks);
  std::optional<Csr> modes;
  if (ranks.size() > 1 && can_divide_rows(all_rows, call.settings))
    modes = solve_divided(rows, partitioner, call, result);
  return modes ? std::move(*modes) : solve_gathered(rows, call, result);
}

/// Does what all entry points share. solve(call, result) identifies the checkpoint, and returns Φ with this
/// many rows. A run that is stopped before it has an iterate gives NaN.
template <class Solve>
ModesResult run_modes(Index rows, const ModesSettings& settings, const Options& options,
                      const Communicator& ranks, const Solve& solve) {
  RunContext run(options, ranks);
  run.begin("hierarchy", "Building the coarse levels");
  fail_together(ranks, [&] {
    options.validate();
    settings.validate();
  });
  Checkpointer checkpoint(options, run);
  ModesResult result;
  try {
    const Csr modes = solve(ModesCall{settings, options, run, checkpoint}, result);
    fail_together(ranks, [&] { store_modes(modes, settings.dense, result); });
    if (settings.support && result.summary.converged()) warn_of_missed_support(*settings.support, result);
    result.summary.phases = run.end();
  } catch (const Stopped& stopped) {
    result.stationarity = std::nan("");
    result.mu = settings.mu.value_or(std::nan(""));
    result.energies = result.supports = Vector::Constant(settings.count, std::nan(""));
    result.sparse_modes.resize(rows, settings.count);
    if (settings.dense) result.modes.setConstant(rows, settings.count, std::nan(""));
    result.summary = summary_without_result(stopped, run);
  }
  return result;
}

}  // namespace

bool can_divide_rows(std::int64_t rows, const ModesSettings& settings) {
  return settings.preset == Preset::tuned && settings.starts == 1 && settings.mu != 0.0 &&
         !settings.energy_error && rows >= tuning::least_divided_rows &&
         rows / tuning::least_divided_rows_per_mode >= settings.count;
}

ModesResult detail::make_compressed_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                          const Options& options, const Communicator& ranks) {
  const auto engine = [&](const ModesSettings& trial, const Options& limits) {
    return run_modes(vertex_count(laplacian), trial, limits, ranks,
                     [&](const ModesCall& call, ModesResult& result) {
                       fail_together(ranks, [&] { validate(laplacian, trial); });
                       identify(call.checkpoint, laplacian, trial);
                       return solve_whole(laplacian, call, result);
                     });
  };
  return dispatch_modes(laplacian, settings, options, ranks, engine);
}

ModesResult detail::make_modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                       const Options& options, const Communicator& ranks,
                                       const Partitioner& partitioner) {
  return run_modes(rows.size(), settings, options, ranks, [&](const ModesCall& call, ModesResult& result) {
    return solve_rows(rows, partitioner, call, result);
  });
}

ModesResult detail::make_modes_of_product(const OperatorProduct& product, const ModesSettings& settings,
                                          const Options& options, const Communicator& ranks) {
  return run_modes(product.rows, settings, options, ranks, [&](const ModesCall& call, ModesResult& result) {
    fail_together(ranks, [&] {
      require(product.rows >= 0 && product.multiply, "an operator needs its number of rows and its product");
    });
    const std::optional<StoredRows> rows = rows_by_probing(product, call.run);
    require(rows.has_value(),
            "the operator's products are not those of a sparse matrix: its rows have more than some "
            "hundreds of entries, or it is not linear in double precision. The generic solve takes any "
            "operator as its cost");
    return solve_rows(rows->view(), {}, call, result);
  });
}

}  // namespace madmm
