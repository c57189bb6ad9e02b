#include "problems/modes/problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "graph/row_cells.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// Returns the rows that a halo brings, with the columns in its new order, and without those that it leaves
/// behind.
StoredRows moved(const OperatorRows& rows, const Halo& move) {
  const Communicator& ranks = move.ranks();
  const std::int64_t first = tally(ranks, move.ghosts()).before;
  std::vector<std::int64_t> new_rows(rows.size(), -1);
  std::int64_t number = 0;
  move.reversed(rows.size())
      .exchange([&](Index row) { return std::span(&(number = first + row), 1); },
                [&](Index row) { return std::span(&new_rows[row], 1); });
  const LocalNumbers old(ranks, rows.size(), rows.columns);
  new_rows = old.with_ghosts(std::move(new_rows));
  return fetched_rows(move, rows.size(), [&](Index i, const auto& visit) {
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry) {
      if (const std::int64_t column = new_rows[old.local[entry]]; column >= 0)
        visit(column, rows.values[entry]);
    }
  });
}

/// Returns the rank of each chunk, from the host's partitioner or else by bisection.
std::vector<int> assign_chunks(const OperatorRows& graph, const Partitioner& partitioner,
                               const Communicator& ranks) {
  const std::vector<int> own = fail_together(ranks, [&] {
    std::vector<int> parts = partitioner ? partitioner(graph) : std::vector<int>();
    require(parts.empty() || (std::ssize(parts) == graph.size() && std::ranges::min(parts) >= 0 &&
                              std::ranges::max(parts) < ranks.size()),
            "the partitioner must return one of the ", ranks.size(), " ranks for each of its ", graph.size(),
            " nodes");
    return parts;
  });
  if (max_over(ranks, vote(std::ssize(own) < graph.size())) == 0) return concatenated<int>(ranks, own);
  const Csr whole = undivided(graph, ranks);
  return bisected(whole, concatenated(ranks, graph.mass), ranks.size());
}

void split_at_border(StoredRows rows, const Communicator& ranks, OperatorShare& share) {
  const Index size = rows.view().size();
  const LocalNumbers columns(ranks, size, std::exchange(rows.columns, {}));
  Csr matrix = fail_together(ranks, [&] {
    return assemble_rows(size, size + columns.halo.ghosts(), [&](Index i, RowAccumulator& row) {
      for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry)
        row.add(columns.local[entry], rows.values[entry]);
    });
  });
  rows = {};
  share.border = take_border(matrix, size, columns);
  fail_together(ranks, [&] { copy_to(matrix, share.inner.stiffness); });
}

}  // namespace

OperatorShare::OperatorShare(const OperatorRows& rows, Index count, const Partitioner& partitioner,
                             const Communicator& ranks) {
  std::vector<int> workers(rows.size(), ranks.rank());
  const std::vector<int> pinned = pinned_rows(rows, count, ranks);
  for (const int row : pinned) workers[row] = -1;
  const Tally free_rows = tally(ranks, rows.size() - std::ssize(pinned));
  all_rows = free_rows.all;
  const bool pins = tally(ranks, std::ssize(pinned)).all > 0;

  std::vector<std::int64_t> numbers(rows.size());
  std::vector<int> chunks(rows.size());
  {
    const StoredRows unpinned = pins ? moved(rows, Halo::towards(ranks, workers)) : StoredRows();
    const RowCells cells(pins ? unpinned.view() : rows, tuning::chunks_for(all_rows), ranks);
    const std::vector<int> rank_of_chunk = assign_chunks(cells.graph().view(), partitioner, ranks);
    for (Index row = 0, free_row = 0; row < rows.size(); ++row) {
      if (workers[row] < 0) continue;
      numbers[row] = free_rows.before + free_row;
      workers[row] = rank_of_chunk[chunks[row] = cells.of_row()[free_row++]];
    }
  }
  from_hosts = Halo::towards(ranks, workers);
  input_rows = from_hosts.fetched(numbers);
  chunk_of_row = from_hosts.fetched(chunks);
  const Vector mass = masses_of(rows);
  inner.mass = from_hosts.fetched(mass);
  const double all_mass = sum_over(ranks, mass.sum());
  if (pins) free_share = sum_over(ranks, inner.mass.sum()) / all_mass;
  split_at_border(moved(rows, from_hosts), ranks, *this);
}

ModesDomain::ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count,
                         const RunContext& run, bool in_chunks) {
  const SparseRows<double> rows = outer_rows(stiffness);
  if (in_chunks)
    lay_out_in_chunks(stiffness, mass, {}, cells_of_rows(rows, tuning::chunks_for(rows.rows)), count, run);
  if (!levels.empty()) return;
  patches = {};
  place = count < tuning::fewest_packed_modes ? locality_order(rows)
                                              : order_in_patches(rows, mass, mass.sum() / count, {}, patches);
  run.check();
  levels = build_hierarchy(finest_level(stiffness, mass, place), run);
  if (!patches.starts.empty()) patches.extend_to(levels);
}

ModesDomain::ModesDomain(const OperatorShare& rows, Index count, const RunContext& run) : share(&rows) {
  lay_out_in_chunks(rows.inner.stiffness, rows.inner.mass, rows.border, rows.chunk_of_row, count, run);
}

void ModesDomain::lay_out_in_chunks(const SparseMatrix& stiffness, const Vector& mass, const Border& border,
                                    std::span<const int> chunk_of_row, Index count, const RunContext& run) {
  const bool packs = count >= tuning::fewest_packed_modes;
  const double mass_per_mode = packs ? sum_over(border.ranks(), mass.sum()) / count : HUGE_VAL;
  fail_together(border.ranks(), [&] {
    place = order_in_patches(outer_rows(stiffness), mass, mass_per_mode, chunk_of_row, patches);
    run.check();
  });
  if (!packs) patches = {};
  Level finest = finest_level(stiffness, mass, place, border);
  finest.is_chunked = true;
  finest.chunk_of_row.resize(place.size());
  for (std::size_t row = 0; row < place.size(); ++row) finest.chunk_of_row[place[row]] = chunk_of_row[row];
  const Index whole_rows = std::max(tuning::least_chunked_rows,
                                    tuning::least_rows_per_chunk * tuning::chunks_for(finest.all_rows));
  levels = build_chunked_hierarchy(std::move(finest), whole_rows, run);
  if (!levels.empty() && 2 * levels[1].all_rows < tuning::rows_for_a_start(count)) levels.clear();
  if (!levels.empty() && packs) patches.extend_to(levels);
}

// The start of a patch in the gathered level is the sum of its starts on all ranks.
ModesDomain::ModesDomain(const ModesDomain& chunked, std::size_t depth, const RunContext& run) {
  const Level& level = chunked.levels[depth];
  WholeLevel whole = whole_copy(level);
  const auto own = whole.places.begin() + tally(level.ranks(), level.size()).before;
  place.assign(own, own + level.size());
  if (!chunked.patches.starts.empty()) {
    std::vector<double> starts(chunked.patches.starts[depth].begin(), chunked.patches.starts[depth].end());
    level.ranks().sum(starts);
    patches = {.starts = {{starts.begin(), starts.end()}}, .neighbours = chunked.patches.neighbours};
  }
  levels = fail_together(level.ranks(), [&] { return build_hierarchy(std::move(whole.level), run); });
}

StartLevel::StartLevel(const ModesDomain& domain, std::size_t depth, const RunContext& run)
    : domain_(domain), depth_(depth) {
  const Level& level = domain.levels[depth];
  own_rows_ =
      level.is_chunked && depth > 0 ? copy_.emplace(domain, depth, run).place : numbers_below(level.size());
}

std::size_t StartLevel::depth_for(const ModesDomain& domain, Index count) {
  std::size_t depth = domain.levels.size() - 1;
  while (depth > least_depth(domain) && domain.levels[depth].all_rows < tuning::rows_for_a_start(count))
    --depth;
  return depth;
}

ModesIterate StartLevel::own_rows(ModesIterate start) const {
  for (Matrix* block : {&start.x, &start.dual}) {
    if (copy_ && block->size() > 0) *block = Matrix((*block)(own_rows_, Eigen::indexing::all));
  }
  return start;
}

}  // namespace madmm
