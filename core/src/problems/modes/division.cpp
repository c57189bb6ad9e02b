#include "problems/modes/division.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// for_each_entry(i, visit) calls visit(column, value) for row i of this rank, with the columns among all
/// rows.
template <class ForEachEntry>
OperatorShare split_at_border(const Communicator& ranks, Vector mass, const ForEachEntry& entries_of_row) {
  const Index size = mass.size();
  const std::vector<std::int64_t> firsts = first_rows(ranks, size);
  const std::int64_t first = firsts[ranks.rank()];
  const auto is_own = [&](std::int64_t column) { return column >= first && column < first + size; };
  OperatorShare share{
      .inner = {{}, std::move(mass)}, .border = {}, .input_rows = {}, .all_rows = firsts.back()};
  Csr couplings;
  std::vector<std::int64_t> ghosts;
  fail_together(ranks, [&] {
    std::vector<int> starts{0};
    std::vector<std::int64_t> columns;
    std::vector<double> values;
    for (Index i = 0; i < size; ++i) {
      entries_of_row(i, [&](std::int64_t column, double value) {
        if (is_own(column)) return;
        columns.push_back(column);
        values.push_back(value);
      });
      starts.push_back(static_cast<int>(columns.size()));
    }
    couplings = Csr(size, 0, std::ssize(columns));
    std::ranges::copy(starts, couplings.starts.data());
    std::ranges::copy(values, couplings.values.data());
    ghosts = compress_columns(columns, couplings);
    share.inner.stiffness = to_eigen(assemble_rows(size, size, [&](Index i, RowAccumulator& row) {
      entries_of_row(i, [&](std::int64_t column, double value) {
        if (is_own(column)) row.add(static_cast<int>(column - first), value);
      });
    }));
  });
  share.border = Border(ranks, std::move(couplings), std::move(ghosts));
  return share;
}

void validate(const OperatorRows& rows, std::int64_t first, std::int64_t all_rows, int rank) {
  const Index size = std::max<Index>(std::ssize(rows.starts) - 1, 0);
  const std::int64_t entries = rows.starts.empty() ? 0 : rows.starts.back();
  require(rows.starts.empty() || (rows.starts.front() == 0 && std::ranges::is_sorted(rows.starts)),
          "on rank ", rank, ", the starts of the rows must begin with 0 and must not decrease");
  require(std::ssize(rows.columns) == entries && std::ssize(rows.values) == entries, "on rank ", rank,
          ", the starts promise ", entries, " entries, but there are ", rows.columns.size(), " columns and ",
          rows.values.size(), " values");
  require(rows.mass.empty() || std::ssize(rows.mass) == size, "rank ", rank, " has ", size, " rows, but ",
          rows.mass.size(), " masses");
  require_int_entries(entries);
  for (Index i = 0; i < size; ++i) {
    require(rows.mass.empty() || (rows.mass[i] > 0 && std::isfinite(rows.mass[i])), "the mass of row ",
            first + i, " must be a positive number");
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry) {
      require(rows.columns[entry] >= 0 && rows.columns[entry] < all_rows, "row ", first + i, " names column ",
              rows.columns[entry], ", but the ranks have ", all_rows, " rows in all, numbered from 0");
      require(std::isfinite(rows.values[entry]), "row ", first + i, " holds NaN or infinity");
    }
  }
}

/// Whether aᵀWb = bᵀWa for two random vectors, whose entries any rank can work out.
bool is_symmetric(const OperatorRows& rows, std::int64_t first, const Communicator& ranks) {
  const auto probe = [](std::int64_t row, int which) {
    return static_cast<double>(scramble(row, which)) * 0x1p-64 - 0.5;
  };
  std::array<double, 2> sums{};
  for (Index i = 0; i + 1 < std::ssize(rows.starts); ++i) {
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry) {
      const std::int64_t j = rows.columns[entry];
      const double term =
          rows.values[entry] * (probe(first + i, 0) * probe(j, 1) - probe(first + i, 1) * probe(j, 0));
      sums = {sums[0] + term, sums[1] + term * term};
    }
  }
  ranks.sum(sums);
  return std::abs(sums[0]) <= 1e-6 * std::sqrt(sums[1]);
}

/// Puts some rows in breadth-first order from the last of them, one component after another.
void order_breadth_first(SparseRows<double> matrix, std::vector<int>& rows, std::vector<char>& waiting) {
  for (const int row : rows) waiting[row] = 1;
  std::vector<int> order;
  order.reserve(rows.size());
  const auto take = [&](int row, double /*value*/) {
    if (std::exchange(waiting[row], 0) != 0) order.push_back(row);
  };
  std::size_t next = 0;
  std::ranges::reverse(rows);
  for (const int root : rows) {
    for (take(root, 0); next < order.size(); ++next) for_each_entry(matrix, order[next], take);
  }
  rows = std::move(order);
}

/// Each rank follows only its own branch of the bisection.
std::vector<int> own_part(SparseRows<double> matrix, const Communicator& ranks) {
  std::vector<int> rows = numbers_below(matrix.rows);
  std::vector<char> waiting(matrix.rows);
  for (int first = 0, count = ranks.size(); count > 1;) {
    // The first search ends at one end of the piece, and the second runs along it from there.
    if (count < ranks.size()) order_breadth_first(matrix, rows, waiting);
    order_breadth_first(matrix, rows, waiting);
    const int half = count / 2;
    const auto cut = rows.begin() + std::ssize(rows) * half / count;
    const bool in_front = ranks.rank() < first + half;
    rows = in_front ? std::vector(rows.begin(), cut) : std::vector(cut, rows.end());
    first += in_front ? 0 : half;
    count = in_front ? half : count - half;
  }
  for (const int row : rows) waiting[row] = 1;
  rows.clear();
  for (int row = 0; row < matrix.rows; ++row) {
    if (waiting[row] != 0) rows.push_back(row);
  }
  return rows;
}

}  // namespace

OperatorShare share_of_rows(const OperatorRows& rows, const Communicator& ranks) {
  const Index size = std::max<Index>(std::ssize(rows.starts) - 1, 0);
  const std::vector<std::int64_t> firsts = first_rows(ranks, size);
  const std::int64_t first = firsts[ranks.rank()];
  fail_together(ranks, [&] { validate(rows, first, firsts.back(), ranks.rank()); });
  require(is_symmetric(rows, first, ranks),
          "the stiffness matrix is not symmetric: store both of its triangles");
  OperatorShare share = split_at_border(
      ranks, rows.mass.empty() ? Vector(Vector::Ones(size)) : Vector(Vector::Map(rows.mass.data(), size)),
      [&](Index i, const auto& visit) {
        for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry)
          visit(rows.columns[entry], rows.values[entry]);
      });
  share.input_rows.resize(size);
  std::iota(share.input_rows.begin(), share.input_rows.end(), first);
  return share;
}

OperatorShare share_of_whole(const Laplacian& whole, const Communicator& ranks,
                             std::vector<int>& divided_row) {
  const SparseRows<double> matrix = outer_rows(whole.stiffness);
  const std::vector<int> own = fail_together(ranks, [&] { return own_part(matrix, ranks); });
  divided_row = inverse_permutation(concatenated<int>(ranks, own));
  OperatorShare share = split_at_border(ranks, whole.mass(own), [&](Index i, const auto& visit) {
    for_each_entry(matrix, own[i], [&](int j, double value) { visit(divided_row[j], value); });
  });
  share.input_rows.assign(own.begin(), own.end());

  const int first = own.empty() ? 0 : divided_row[own.front()];
  std::vector<int>& row_of_vertex = share.inner.row_of_vertex;
  row_of_vertex = whole.row_of_vertex.empty() ? numbers_below(matrix.rows) : whole.row_of_vertex;
  for (int& row : row_of_vertex) {
    row = row < 0 ? -1 : divided_row[row] - first;
    if (row < 0 || row >= std::ssize(own)) row = -1;
  }
  return share;
}

Laplacian gathered(const OperatorShare& share) {
  return {to_eigen(undivided(outer_rows(share.inner.stiffness), share.border)),
          concatenated(share.border.ranks(), share.inner.mass)};
}

}  // namespace madmm
