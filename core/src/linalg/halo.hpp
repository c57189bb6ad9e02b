#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <madmm/communicator.hpp>

#include "linalg/csr.hpp"

namespace madmm {

// Rows that are divided among ranks, each of which has a run of them. All ranks make each call that
// communicates. On a single process none of it costs anything.

/// The first row of each rank, and the number of all rows last.
std::vector<std::int64_t> first_rows(const Communicator& ranks, std::int64_t own_rows);

/// Completes an array of which each rank has filled its own rows, in log₂(ranks) rounds of messages.
void complete_rows(const Communicator& ranks, std::span<const std::int64_t> firsts, std::size_t row_bytes,
                   void* array);

/// The items of all ranks, in their order.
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

/// The rows of other ranks of which this one needs copies, its ghosts, and the means to fetch them.
class Halo {
 public:
  Halo() = default;
  /// The ghosts are numbered among all rows, in ascending order.
  Halo(const Communicator& ranks, Index own_rows, std::vector<std::int64_t> ghost_rows);

  const Communicator& ranks() const { return *ranks_; }
  const std::vector<std::int64_t>& ghost_rows() const { return ghost_rows_; }
  Index ghosts() const { return std::ssize(ghost_rows_); }

  /// Follows this rank's rows to their new places. The ghosts keep their old numbers.
  void renumber(std::span<const int> place);

  /// Of a row-major Eigen matrix or a vector. Only the first call of a width allocates.
  template <class Dense>
  void fetch(const Dense& own, Dense& ghosts) const {
    ghosts.resize(this->ghosts(), own.cols());
    fetch_rows(own.data(), own.cols() * sizeof(typename Dense::Scalar), ghosts.data());
  }
  template <class Dense>
  Dense fetched(const Dense& own) const {
    Dense ghosts;
    fetch(own, ghosts);
    return ghosts;
  }
  Csr fetched(const Csr& own) const;

 private:
  struct Partner {
    int rank;
    Rows rows;  // Among the rows that are sent, or among the ghosts.
  };

  void fetch_rows(const void* own, std::size_t row_bytes, void* ghosts) const;
  /// The items of row i lie from starts(i) to starts(i + 1), on either side.
  template <class SentStart, class GhostStart>
  void exchange(const void* sent, const SentStart& sent_start, void* received, const GhostStart& ghost_start,
                std::size_t item_bytes) const;

  const Communicator* ranks_ = &single_process();
  std::vector<std::int64_t> ghost_rows_;
  std::vector<int> sent_rows_;
  std::vector<Partner> readers_;
  std::vector<Partner> owners_;
  mutable std::vector<std::byte> packed_;
  mutable std::vector<Communicator::Outgoing> outgoing_;
  mutable std::vector<Communicator::Incoming> incoming_;
};

/// What joins this rank's rows of a sparse matrix to those of the others. The rest is a square matrix, on
/// which the serial code works as it is.
struct Border {
  Border() = default;
  /// `entries` has this rank's rows. Its column j stands for row numbers[j] among all, which are ascending.
  Border(const Communicator& ranks, Csr entries, std::vector<std::int64_t> numbers)
      : halo(ranks, entries.rows(), std::move(numbers)), couplings(std::move(entries)) {}

  const Communicator& ranks() const { return halo.ranks(); }
  bool exists() const { return ranks().size() > 1; }

  /// Calls visit(ghost, value) for each coupling of a row.
  template <class Visit>
  void for_each_coupling(Index row, const Visit& visit) const {
    if (couplings.entries() > 0) for_each_entry(couplings.view(), row, visit);
  }

  Halo halo;
  Csr couplings;  // A column for each ghost.
};

/// Sets the columns of a matrix whose entries lie in the columns `numbers` among all rows, so that it has one
/// for each that is used. Returns their numbers.
std::vector<std::int64_t> compress_columns(std::span<const std::int64_t> numbers, Csr& matrix);

/// The whole of a divided matrix, on every rank. It must have under 2³¹ rows.
Csr undivided(SparseRows<double> inner, const Border& border);

}  // namespace madmm
