#include "linalg/assembly.hpp"

#include <numeric>
#include <utility>

namespace madmm {

std::vector<std::int64_t> even_runs(std::int64_t rows, int ranks) {
  std::vector<std::int64_t> firsts;
  for (int rank = 0; rank <= ranks; ++rank) firsts.push_back(start_of_run(rows, rank, ranks));
  return firsts;
}

StoredRows summed_rows(std::deque<MatrixEntry> entries, std::int64_t first, Index rows) {
  StoredRows matrix{.starts = std::vector<std::int64_t>(rows + 1),
                    .columns = std::vector<std::int64_t>(entries.size()),
                    .values = std::vector<double>(entries.size())};
  for (const MatrixEntry& entry : entries) ++matrix.starts[entry.row - first + 1];
  std::partial_sum(matrix.starts.begin(), matrix.starts.end(), matrix.starts.begin());
  std::vector<std::int64_t> ends(matrix.starts.begin(), matrix.starts.end() - 1);
  for (; !entries.empty(); entries.pop_front()) {
    const std::int64_t place = ends[entries.front().row - first]++;
    matrix.columns[place] = entries.front().column;
    matrix.values[place] = entries.front().value;
  }

  // Equal columns are added in the order of their values, which does not depend on where they came from.
  std::vector<std::pair<std::int64_t, double>> row;
  std::int64_t kept = 0;
  for (Index i = 0, entry = 0; i < rows; matrix.starts[++i] = kept) {
    for (row.clear(); entry < ends[i]; ++entry) row.emplace_back(matrix.columns[entry], matrix.values[entry]);
    std::ranges::sort(row);
    for (const auto& [column, value] : row) {
      if (kept > matrix.starts[i] && matrix.columns[kept - 1] == column) {
        matrix.values[kept - 1] += value;
      } else {
        matrix.columns[kept] = column;
        matrix.values[kept++] = value;
      }
    }
  }
  matrix.columns.resize(kept);
  matrix.values.resize(kept);
  matrix.columns.shrink_to_fit();
  matrix.values.shrink_to_fit();
  return matrix;
}

void sum_at_owners(Matrix& matrix, Index own_rows, const LocalNumbers& rows) {
  const Communicator& ranks = rows.halo.ranks();
  if (ranks.size() == 1) return;
  const StoredRows added =
      assembled(ranks, first_rows(ranks, own_rows), rows.halo.ghosts(), [&](Index ghost, const auto& add) {
        for (Index j = 0; j < matrix.cols(); ++j)
          add({rows.ghost_rows[ghost], j, matrix(own_rows + ghost, j)});
      });
  matrix.conservativeResize(own_rows, Eigen::NoChange);
  for (Index i = 0; i < own_rows; ++i) {
    for (std::int64_t at = added.starts[i]; at < added.starts[i + 1]; ++at)
      matrix(i, added.columns[at]) += added.values[at];
  }
}

Border sum_at_owners(Csr& matrix, Index own_rows, const LocalNumbers& rows, Index own_columns,
                     const LocalNumbers& columns) {
  const Communicator& ranks = rows.halo.ranks();
  if (ranks.size() == 1) return {};
  const std::int64_t first = tally(ranks, own_columns).before;
  const StoredRows added =
      assembled(ranks, first_rows(ranks, own_rows), rows.halo.ghosts(), [&](Index ghost, const auto& add) {
        for_each_entry(matrix.view(), own_rows + ghost, [&](int j, double value) {
          add({rows.ghost_rows[ghost], j < own_columns ? first + j : columns.ghost_rows[j - own_columns],
               value});
        });
      });
  std::vector<std::int64_t> numbers = columns.ghost_rows;
  numbers.insert(numbers.end(), added.columns.begin(), added.columns.end());
  const LocalNumbers all(ranks, own_columns, numbers);
  const int* const added_columns = all.local.data() + columns.ghost_rows.size();
  matrix = assemble_rows(own_rows, own_columns + all.halo.ghosts(), [&](Index i, RowAccumulator& row) {
    for_each_entry(matrix.view(), i, [&](int j, double value) {
      row.add(j < own_columns ? j : all.local[j - own_columns], value);
    });
    for (std::int64_t at = added.starts[i]; at < added.starts[i + 1]; ++at)
      row.add(added_columns[at], added.values[at]);
  });
  return take_border(matrix, own_columns, all);
}

}  // namespace madmm
