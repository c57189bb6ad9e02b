#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/operator_rows.hpp>

#include "base/collective.hpp"
#include "linalg/csr.hpp"
#include "linalg/halo.hpp"

// Rows that are divided among ranks, each of which has a run of them. All ranks make each call that
// communicates. On a single process none of it costs anything.

namespace madmm {

/// Returns the first row of each rank, and the number of all rows last.
std::vector<std::int64_t> first_rows(const Communicator& ranks, std::int64_t own_rows);

inline int owner_of(std::span<const std::int64_t> firsts, std::int64_t row) {
  return static_cast<int>(std::ranges::upper_bound(firsts, row) - firsts.begin() - 1);
}

/// Completes an array of which each rank has filled its own rows, in log₂(ranks) rounds of messages.
void complete_rows(const Communicator& ranks, std::span<const std::int64_t> firsts, std::size_t row_bytes,
                   void* array);

/// Returns the items of all ranks, in their order.
template <class Item>
std::vector<Item> concatenated(const Communicator& ranks, std::span<const Item> own) {
  const std::vector<std::int64_t> firsts = first_rows(ranks, std::ssize(own));
  std::vector<Item> all(firsts.back());
  std::copy(own.begin(), own.end(), all.begin() + firsts[ranks.rank()]);
  complete_rows(ranks, firsts, sizeof(Item), all.data());
  return all;
}
Vector concatenated(const Communicator& ranks, const Vector& own);
Csr concatenated(const Communicator& ranks, const Csr& own);

/// Numbers among the rows of all ranks, such as the columns of a matrix, as one rank knows them: its own rows
/// from 0, and after them the ghosts that it needs of the others.
struct LocalNumbers {
  LocalNumbers(const Communicator& ranks, Index own_rows, std::span<const std::int64_t> numbers);

  /// Returns a value for each local number, from those for this rank's rows.
  template <class Item>
  std::vector<Item> with_ghosts(std::vector<Item> own) const {
    const std::vector<Item> ghosts = halo.fetched(own);
    own.insert(own.end(), ghosts.begin(), ghosts.end());
    return own;
  }
  Vector with_ghosts(const Vector& own) const {
    Vector all(own.size() + halo.ghosts());
    all << own, halo.fetched(own);
    return all;
  }

  std::vector<int> local;                // There is one for each of the numbers that were given.
  std::vector<std::int64_t> ghost_rows;  // They ascend.
  Halo halo;
};

/// The arrays behind an OperatorRows.
struct StoredRows {
  OperatorRows view() const { return {starts, columns, values, mass}; }
  /// Appends an entry to the row that is being built.
  void append(std::int64_t column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }

  std::vector<std::int64_t> starts{0};
  std::vector<std::int64_t> columns{};
  std::vector<double> values{};
  std::vector<double> mass{};
};

/// Returns the rows that a halo brings, of which entries(row, visit) calls visit(column among all, value) for
/// one.
template <class Entries>
StoredRows fetched_rows(const Halo& halo, Index own_rows, const Entries& entries) {
  StoredRows own;
  fail_together(halo.ranks(), [&] {
    const std::vector<bool> is_read = halo.read_items(own_rows);
    Index count = 0;
    for (Index i = 0; i < own_rows; own.starts.push_back(count), ++i) {
      if (is_read[i]) entries(i, [&](std::int64_t /*column*/, double /*value*/) { ++count; });
    }
    own.columns.reserve(count);
    own.values.reserve(count);
    for (Index i = 0; i < own_rows; ++i) {
      if (is_read[i]) entries(i, [&](std::int64_t column, double value) { own.append(column, value); });
    }
  });
  StoredRows ghosts{.starts = halo.fetched_starts(own.starts.data())};
  const auto fetch = [&](auto& from, auto& to) {
    fail_together(halo.ranks(), [&] { to.resize(ghosts.starts.back()); });
    halo.fetch_lists(own.starts.data(), std::exchange(from, {}).data(), ghosts.starts.data(), to.data());
  };
  fetch(own.columns, ghosts.columns);
  fetch(own.values, ghosts.values);
  halo.release();
  return ghosts;
}

/// What joins this rank's rows of a sparse matrix to those of the others. On the rest, the
/// serial code works as it is.
struct Border {
  Border() = default;
  /// `entries` has this rank's rows, and a column for each of the ghosts.
  Border(Csr entries, LocalNumbers ghosts)
      : halo(std::move(ghosts.halo)),
        ghost_rows(std::move(ghosts.ghost_rows)),
        couplings(std::move(entries)) {
    list_rows();
  }

  const Communicator& ranks() const { return halo.ranks(); }
  bool exists() const { return ranks().size() > 1; }

  /// Calls visit(ghost, value) for each coupling of a row.
  template <class Visit>
  void for_each_coupling(Index row, const Visit& visit) const {
    if (couplings.entries() > 0) for_each_entry(couplings.view(), row, visit);
  }

  /// Sets out ← out + what the ghosts of X give to one row of a product with X.
  void add_product(Index row, const Matrix& ghosts, double* out) const {
    for_each_coupling(row, [&](int ghost, double value) {
      Matrix::Map(out, 1, ghosts.cols()) += value * ghosts.row(ghost);
    });
  }

  /// Follows this rank's rows to their new places. The ghosts keep their old numbers.
  void renumber(std::span<const int> place);

  Halo halo;
  std::vector<std::int64_t> ghost_rows;
  Csr couplings;
  std::vector<int> rows;  // These rows have any couplings.

 private:
  void list_rows();
};

/// Takes the entries in the columns of these ghosts out of a matrix, which keeps its own columns.
Border take_border(Csr& matrix, Index own_columns, const LocalNumbers& columns);

/// Multiplies by a divided matrix. The ghosts travel while the rest is multiplied.
Matrix product(const Csr& inner, const Border& border, const Matrix& x);

/// Returns the whole of a divided matrix, on every rank. It must have under 2³¹ rows.
Csr undivided(SparseRows<double> inner, const Border& border);
Csr undivided(const OperatorRows& rows, const Communicator& ranks);

inline Vector masses_of(const OperatorRows& rows) {
  return rows.mass.empty() ? Vector(Vector::Ones(rows.size()))
                           : Vector(Vector::Map(rows.mass.data(), rows.size()));
}

}  // namespace madmm
