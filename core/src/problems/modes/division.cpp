#include "problems/modes/division.hpp"

#include <algorithm>
#include <utility>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "graph/row_cells.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

/// The rows that a halo brings, with the columns in its new order, and without those that it leaves behind.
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

/// The rank of each chunk.
std::vector<int> deal_chunks(const OperatorRows& graph, const Partitioner& partitioner,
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
    const std::vector<int> rank_of_chunk = deal_chunks(cells.graph().view(), partitioner, ranks);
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

}  // namespace madmm
