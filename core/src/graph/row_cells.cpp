#include "graph/row_cells.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "linalg/assembly.hpp"

namespace madmm {
namespace {

/// Puts some nodes in breadth-first order from the last of them, one component after another. Returns how
/// many components they have.
Index order_breadth_first(const Csr& graph, std::span<int> nodes, std::vector<char>& waiting) {
  for (const int node : nodes) waiting[node] = 1;
  std::vector<int> order;
  const auto take = [&](int node, double /*value*/) {
    if (std::exchange(waiting[node], 0) != 0) order.push_back(node);
  };
  Index components = 0;
  std::size_t next = 0;
  std::ranges::reverse(nodes);
  for (const int root : nodes) {
    components += waiting[root];
    for (take(root, 0); next < order.size(); ++next) for_each_entry(graph.view(), order[next], take);
  }
  std::ranges::copy(order, nodes.begin());
  return components;
}

/// This rank's rows, with local numbers for their columns, of which those from `size` on are the halo's.
template <class Place>
struct LocalRows {
  template <class Visit>
  void for_each_column(Index row, const Visit& visit) const {
    for (Place entry = starts[row]; entry < starts[row + 1]; ++entry) visit(columns[entry]);
  }

  const Place* starts;
  const int* columns;
  Index size;
  const Halo& halo;
};

// All cells grow by a step in each round, and a row that several reach at once goes to the lowest.
template <class Place>
std::vector<int> grow_cells(const LocalRows<Place>& rows, const SeedRows& seeds, bool& reaches_all) {
  const Communicator& ranks = rows.halo.ranks();
  const std::int64_t first = tally(ranks, rows.size).before;
  const auto ghosts_of = [&](Index i, RowAccumulator& row) {
    rows.for_each_column(i, [&](int j) {
      if (j >= rows.size) row.add(j - static_cast<int>(rows.size), 0);
    });
  };
  const Csr beside_ghost =
      rows.halo.ghosts() == 0 ? Csr() : transposed(assemble_rows(rows.size, rows.halo.ghosts(), ghosts_of));
  // A row that has just been reached holds its best offer less the number of cells, which is below −1.
  constexpr int free = -1;
  const int pending = static_cast<int>(seeds.count()) + 1;
  Eigen::VectorXi cell = Eigen::VectorXi::Constant(rows.size, free);
  std::vector<int> front;
  for (Index a = seeds.run_of(first); a < seeds.count() && seeds[a] < first + rows.size; ++a) {
    if (seeds[a] >= first) cell[front.emplace_back(seeds[a] - first)] = static_cast<int>(a);
  }
  std::vector<int> next;
  const auto reach = [&](int row, int by_cell) {
    if (row >= rows.size || cell[row] >= 0) return;
    if (cell[row] == free) next.push_back(row);
    cell[row] = std::min(cell[row], by_cell - pending);
  };
  Eigen::VectorXi ghost_cell;
  std::vector<char> has_offered(rows.halo.ghosts());
  for (; max_over(ranks, vote(!front.empty())) > 0; front.swap(next), next.clear()) {
    rows.halo.fetch(cell, ghost_cell, [&] {
      for (const int i : front) rows.for_each_column(i, [&](int j) { reach(j, cell[i]); });
    });
    for (Index ghost = 0; ghost < ghost_cell.size(); ++ghost) {
      if (ghost_cell[ghost] < 0 || std::exchange(has_offered[ghost], 1) != 0) continue;
      for_each_entry(beside_ghost.view(), ghost,
                     [&](int row, double /*value*/) { reach(row, ghost_cell[ghost]); });
    }
    for (const int row : next) cell[row] += pending;
  }
  reaches_all = max_over(ranks, vote((cell.array() == free).any())) == 0;
  for (Index i = 0; i < rows.size; ++i)
    cell[i] = cell[i] == free ? static_cast<int>(seeds.run_of(first + i)) : cell[i];
  return {cell.begin(), cell.end()};
}

}  // namespace

std::int64_t SeedRows::operator[](Index run) const {
  return run * stride_ + static_cast<std::int64_t>(scramble(run) % std::min(stride_, rows_ - run * stride_));
}

std::vector<int> cells_of_rows(SparseRows<double> matrix, Index wanted) {
  bool reaches_all = false;
  return grow_cells(LocalRows<int>{matrix.starts, matrix.columns, matrix.rows, {}}, {matrix.rows, wanted},
                    reaches_all);
}

RowCells::RowCells(const OperatorRows& rows, Index wanted, const Communicator& ranks)
    : ranks_(ranks), seeds_(tally(ranks, rows.size()).all, wanted) {
  const LocalNumbers numbers(ranks, rows.size(), rows.columns);
  const LocalRows<std::int64_t> local{rows.starts.data(), numbers.local.data(), rows.size(), numbers.halo};
  of_row_ = grow_cells(local, seeds_, reaches_all_);

  // Each rank sums its own couplings first, cell by cell.
  const std::vector<int> cell = numbers.with_ghosts(of_row_);
  const std::vector<int> order = ordered_by(of_row_);
  const auto members = [&](Index a) {
    return std::ranges::equal_range(order, a, {}, [&](int row) { return of_row_[row]; });
  };
  const Csr own = assemble_rows(count(), count(), [&](Index a, RowAccumulator& row) {
    for (const int i : members(a)) {
      local.for_each_column(i, [&](int j) {
        if (cell[j] != a) row.add(cell[j], 1);
      });
    }
  });
  const std::vector<std::int64_t> runs = even_runs(count(), ranks.size());
  graph_ = assembled(ranks, runs, count(), [&](Index a, const auto& add) {
    for_each_entry(own.view(), a, [&](int b, double couplings) { add({a, b, couplings}); });
  });
  graph_.mass = assembled(ranks, runs, count(), [&](Index a, const auto& add) {
                  if (const auto some = members(a); !some.empty())
                    add({a, 0, static_cast<double>(some.size())});
                }).values;
}

bool RowCells::is_connected() const {
  std::vector<int> cells = numbers_below(count());
  std::vector<char> waiting(count());
  return reaches_all_ && order_breadth_first(undivided(graph_.view(), ranks_), cells, waiting) == 1;
}

std::vector<int> bisected(const Csr& graph, std::span<const double> weights, int parts) {
  struct Piece {
    std::span<int> nodes;
    int first, parts;
  };
  std::vector<int> order = numbers_below(graph.rows());
  std::vector<int> part_of(order.size());
  std::vector<char> waiting(order.size());
  for (std::vector<Piece> pieces{{order, 0, parts}}; !pieces.empty();) {
    const auto [nodes, first, count] = pieces.back();
    pieces.pop_back();
    for (const int node : nodes) part_of[node] = first;
    if (count == 1) continue;
    // The first search ends at one end of the piece, and the second runs along it from there.
    for (int search = 0; search < 2; ++search) order_breadth_first(graph, nodes, waiting);
    const int half = count / 2;
    double wanted = 0;
    for (const int node : nodes) wanted += weights[node] * half / count;
    std::size_t cut = 0;
    while (cut < nodes.size() && wanted > weights[nodes[cut]] / 2) wanted -= weights[nodes[cut++]];
    pieces.push_back({nodes.first(cut), first, half});
    pieces.push_back({nodes.subspan(cut), first + half, count - half});
  }
  return part_of;
}

}  // namespace madmm
