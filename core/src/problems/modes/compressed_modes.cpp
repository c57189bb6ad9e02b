// The entry points: an operator that every rank holds, one whose rows are divided, and one that is only
// applied.

#include <madmm/modes.hpp>
#include <madmm/modes_on_ranks.hpp>

#include <cmath>
#include <numeric>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "geometry/vertices.hpp"
#include "linalg/probing.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/modes_job.hpp"
#include "problems/modes/presentation.hpp"
#include "problems/modes/tuning.hpp"
#include "problems/orbitals/orbital_modes.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

constexpr const char* undivided_warning =
    "The rows could not be divided, so every rank solved the whole problem. Dividing takes an operator that "
    "resembles a Laplacian and has coarse levels, a single start, mu above zero, 20,000 rows or more "
    "with 300 for each mode, and no checkpoint of release 0.1.";

/// Returns Φ with a row for each vertex.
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

/// The settings with other rows of the start, which move(rows) gives.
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
  std::iota(own.begin(), own.end(), first_rows(ranks, rows.size())[ranks.rank()]);
  return gathered_rows(modes, own);
}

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

/// solve(call, result) identifies the checkpoint, and returns Φ with this many rows.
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

// The first coarse level, with about a seventh of the rows, must still resolve the modes.
bool can_divide_rows(std::int64_t rows, const ModesSettings& settings) {
  constexpr std::int64_t least_rows = 20'000;  // Fewer are solved in a tenth of a second.
  constexpr std::int64_t least_rows_per_mode = 300;
  return settings.preset == Preset::tuned && settings.starts == 1 && settings.mu != 0.0 &&
         !settings.energy_error && rows >= least_rows && rows / least_rows_per_mode >= settings.count;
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
  return modes_beside_spectrum(laplacian, settings, options, ranks, engine);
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
