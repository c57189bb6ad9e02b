// The entry points: an operator that every rank holds, whose rows they may divide, and one that comes
// divided.

#include <madmm/modes.hpp>
#include <madmm/modes_on_ranks.hpp>

#include <cmath>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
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
    "resembles a "
    "Laplacian, has coarse levels and pins no rows by a huge diagonal, a single start, mu above zero, and "
    "20,000 rows or more, "
    "with 300 for each mode.";

/// Returns this rank's rows of Φ, or nothing if the levels do not allow a start.
std::optional<Csr> solve_divided(const OperatorShare& share, const ModesCall& call, ModesResult& result) {
  const ModesDomain domain(share, call.settings.count, call.run);
  const std::size_t whole = first_whole_level(domain.levels);
  const Level& finest = domain.levels.front();
  const double couplings = max_over(domain.ranks(), finest.attraction.lpNorm<Eigen::Infinity>());
  if (whole == domain.levels.size() ||
      2 * domain.levels[whole].size() < tuning::rows_for_a_start(call.settings.count) ||
      finest.unit > pinning_ratio * couplings) {
    return std::nullopt;
  }
  return solve_modes(share.inner, domain, call, result);
}

/// Returns Φ with a row for each vertex. With `divide`, the ranks divide the rows if they can.
Csr solve_whole(const Laplacian& given, bool divide, ModesCall call, ModesResult& result) {
  const Communicator& ranks = call.run.ranks();
  const ModesSettings& settings = call.settings;
  const std::optional<Laplacian> inner =
      fail_together(ranks, [&] { return without_pinned_rows(given, settings.count); });
  const Laplacian& laplacian = inner ? *inner : given;
  call.free_share = laplacian.mass.sum() / given.mass.sum();
  std::optional<Csr> modes;
  // A checkpoint of format 1 is in an order that takes the whole operator.
  if (divide && can_divide_rows(laplacian.mass.size(), settings) &&
      !call.checkpoint.holds(concat(iterate_stage, "/dense"))) {
    std::vector<int> divided_row;
    modes = solve_divided(share_of_whole(laplacian, ranks, divided_row), call, result);
    if (modes) modes = gathered_rows(concatenated(ranks, *modes), divided_row);
  }
  if (!modes) {
    const ModesDomain domain = fail_together(ranks, [&] {
      if (settings.mu == 0.0) require_room_for_modes(given.mass.size(), settings.count, settings.count);
      return ModesDomain(laplacian.stiffness, laplacian.mass, settings.mu == 0.0 ? 0 : settings.count,
                         call.run);
    });
    modes = solve_modes(laplacian, domain, call, result);
    if (divide) result.summary.warnings.emplace_back(undivided_warning);
  }
  result.supports *= call.free_share;
  return laplacian.row_of_vertex.empty() ? std::move(*modes) : gathered_rows(*modes, laplacian.row_of_vertex);
}

/// Its sums have positive terms and weights that depend on the place, so they do not depend on the division.
void describe_share(const OperatorShare& share, const OperatorRows& rows, Fingerprint& input) {
  const auto weight = [](std::uint64_t row, std::uint64_t column) {
    return static_cast<double>(scramble(scramble(row), column)) * 0x1p-64;
  };
  std::array<double, 2> sums{};
  for (Index i = 0; i < share.inner.mass.size(); ++i) {
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry)
      sums[0] += (rows.values[entry] > 0 ? 1 : -2) * rows.values[entry] *
                 weight(share.input_rows[i], rows.columns[entry]);
    sums[1] += share.inner.mass[i] * weight(share.input_rows[i], 0);
  }
  share.border.ranks().sum(sums);
  input.add("rows", static_cast<double>(share.all_rows));
  input.add_rounded("stiffness", std::span(sums).first(1));
  input.add_rounded("mass", std::span(sums).last(1));
}

/// Every rank gathers the operator and the start, and keeps its own rows of the result.
Csr solve_gathered(const OperatorShare& share, const ModesCall& call, ModesResult& result) {
  const Communicator& ranks = call.run.ranks();
  const SparseModes& own_start = call.settings.start;
  ModesSettings settings = call.settings;
  if (max_over(ranks, vote(own_start.size() > 0)) > 0) {
    ModesResult start;
    store_modes(concatenated(ranks, assemble_rows(own_start.rows(), settings.count,
                                                  [&](Index i, RowAccumulator& row) {
                                                    for_each_entry(outer_rows(own_start), i,
                                                                   [&](int mode, double value) {
                                                                     row.add(mode, value);
                                                                   });
                                                  })),
                false, start);
    settings.start.swap(start.sparse_modes);
  }
  const Csr modes =
      solve_whole(gathered(share), false, {settings, call.options, call.run, call.checkpoint}, result);
  if (ranks.size() > 1) result.summary.warnings.emplace_back(undivided_warning);
  return gathered_rows(modes, std::vector<int>(share.input_rows.begin(), share.input_rows.end()));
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

ModesResult modes_of_whole(const Laplacian& laplacian, bool divide, const ModesSettings& settings,
                           const Options& options, const Communicator& ranks) {
  return run_modes(
      vertex_count(laplacian), settings, options, ranks, [&](const ModesCall& call, ModesResult& result) {
        fail_together(ranks, [&] { validate(laplacian, settings); });
        call.checkpoint.identify("modes", [&](Fingerprint& input) { describe(laplacian, settings, input); });
        return solve_whole(laplacian, divide && ranks.size() > 1, call, result);
      });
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
  return modes_beside_spectrum(laplacian, settings, options, ranks,
                               [&](const auto& trial, const auto& limits) {
                                 return modes_of_whole(laplacian, false, trial, limits, ranks);
                               });
}

ModesResult detail::make_divided_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                       const Options& options, const Communicator& ranks) {
  return modes_beside_spectrum(laplacian, settings, options, ranks,
                               [&](const auto& trial, const auto& limits) {
                                 return modes_of_whole(laplacian, true, trial, limits, ranks);
                               });
}

ModesResult detail::make_modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                       const Options& options, const Communicator& ranks) {
  const Index size = std::max<Index>(std::ssize(rows.starts) - 1, 0);
  return run_modes(size, settings, options, ranks, [&](const ModesCall& call, ModesResult& result) {
    const OperatorShare share = share_of_rows(rows, ranks);
    const bool has_start = max_over(ranks, vote(settings.start.size() > 0)) > 0;
    fail_together(ranks, [&] {
      validate_sizes(settings, size, share.all_rows);
      require(!settings.energy_error, "an energy error needs the whole operator on every rank. Give mu");
      require(!has_start || (settings.start.rows() == size && settings.start.cols() == settings.count),
              "rank ", ranks.rank(), " lacks its rows of the start");
    });
    call.checkpoint.identify("modes of rows", [&](Fingerprint& input) {
      describe(settings, input);
      describe_share(share, rows, input);
    });
    std::optional<Csr> modes;
    if (ranks.size() > 1 && can_divide_rows(share.all_rows, settings))
      modes = solve_divided(share, call, result);
    return modes ? std::move(*modes) : solve_gathered(share, call, result);
  });
}

}  // namespace madmm
