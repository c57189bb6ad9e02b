#include "linalg/halo.hpp"

#include <array>
#include <cstring>
#include <functional>
#include <numeric>

#include "base/collective.hpp"

namespace madmm {

std::vector<std::int64_t> first_rows(const Communicator& ranks, std::int64_t own_rows) {
  std::vector<std::int64_t> firsts{0};
  for (const double rows : from_each_rank(ranks, static_cast<double>(own_rows)))
    firsts.push_back(firsts.back() + static_cast<std::int64_t>(rows));
  return firsts;
}

// In each round a rank passes on all that it has, and so doubles that (Bruck et al., 1997).
void complete_rows(const Communicator& ranks, std::span<const std::int64_t> firsts, std::size_t row_bytes,
                   void* array) {
  const int size = ranks.size();
  const auto bytes_of = [&](int begin, int end) {
    return std::span(static_cast<std::byte*>(array) + firsts[begin] * row_bytes,
                     (firsts[end] - firsts[begin]) * row_bytes);
  };
  // The rows of `count` ranks, which may wrap around the end of the array.
  const auto pieces = [&](int first, int count) {
    return std::array{bytes_of(first, std::min(first + count, size)),
                      bytes_of(0, std::max(first + count - size, 0))};
  };
  for (int held = 1; held < size; held *= 2) {
    const int count = std::min(held, size - held);
    const int reader = (ranks.rank() - held + size) % size;
    const int source = (ranks.rank() + held) % size;
    const auto sent = pieces(ranks.rank(), count);
    const auto received = pieces(source, count);
    ranks.exchange(std::array<Communicator::Outgoing, 2>{{{reader, sent[0]}, {reader, sent[1]}}},
                   std::array<Communicator::Incoming, 2>{{{source, received[0]}, {source, received[1]}}});
  }
}

Vector concatenated(const Communicator& ranks, const Vector& own) {
  const std::vector<double> all = concatenated(ranks, std::span<const double>(own.data(), own.size()));
  return Vector::Map(all.data(), std::ssize(all));
}

Csr concatenated(const Communicator& ranks, const Csr& own) {
  const std::vector<std::int64_t> rows = first_rows(ranks, own.rows());
  const std::vector<std::int64_t> entries = first_rows(ranks, own.entries());
  Csr all = fail_together(ranks, [&] { return Csr(rows.back(), own.cols, entries.back()); });
  const std::int64_t first_entry = entries[ranks.rank()];
  all.starts.segment(rows[ranks.rank()] + 1, own.rows()) =
      own.starts.tail(own.rows()).array() + static_cast<int>(first_entry);
  all.columns.segment(first_entry, own.entries()) = own.columns;
  all.values.segment(first_entry, own.entries()) = own.values;
  complete_rows(ranks, rows, sizeof(int), all.starts.data() + 1);
  complete_rows(ranks, entries, sizeof(int), all.columns.data());
  complete_rows(ranks, entries, sizeof(double), all.values.data());
  return all;
}

// Each rank tells every other how many of its rows it needs, and then which.
Halo::Halo(const Communicator& ranks, Index own_rows, std::vector<std::int64_t> ghost_rows)
    : ranks_(&ranks), ghost_rows_(std::move(ghost_rows)) {
  const std::vector<std::int64_t> firsts = first_rows(ranks, own_rows);
  const auto first_ghost = [&](int rank) {
    return std::ranges::lower_bound(ghost_rows_, firsts[rank]) - ghost_rows_.begin();
  };
  std::vector<Index> needed(ranks.size());
  std::vector<Index> wanted(ranks.size());
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (rank == ranks.rank()) continue;
    const Rows ghosts{first_ghost(rank), first_ghost(rank + 1)};
    needed[rank] = ghosts.size();
    if (ghosts.size() > 0) owners_.push_back({rank, ghosts});
    outgoing_.push_back({rank, std::as_bytes(std::span(&needed[rank], 1))});
    incoming_.push_back({rank, std::as_writable_bytes(std::span(&wanted[rank], 1))});
  }
  ranks.exchange(outgoing_, incoming_);

  std::vector<std::int64_t> sent(std::reduce(wanted.begin(), wanted.end()));
  outgoing_.clear();
  incoming_.clear();
  for (const auto& [rank, ghosts] : owners_)
    outgoing_.push_back({rank, std::as_bytes(std::span(ghost_rows_).subspan(ghosts.begin, ghosts.size()))});
  for (Index rank = 0, first = 0; rank < ranks.size(); first += wanted[rank++]) {
    if (wanted[rank] == 0) continue;
    readers_.push_back({static_cast<int>(rank), {first, first + wanted[rank]}});
    incoming_.push_back(
        {static_cast<int>(rank), std::as_writable_bytes(std::span(sent).subspan(first, wanted[rank]))});
  }
  ranks.exchange(outgoing_, incoming_);
  for (const std::int64_t row : sent) sent_rows_.push_back(static_cast<int>(row - firsts[ranks.rank()]));
}

void Halo::renumber(std::span<const int> place) {
  for (int& row : sent_rows_) row = place[row];
}

template <class SentStart, class GhostStart>
void Halo::exchange(const void* sent, const SentStart& sent_start, void* received,
                    const GhostStart& ghost_start, std::size_t item_bytes) const {
  const auto bytes_of = [&](auto* items, const auto& start, Rows rows) {
    return std::span(items + start(rows.begin) * item_bytes,
                     (start(rows.end) - start(rows.begin)) * item_bytes);
  };
  outgoing_.clear();
  incoming_.clear();
  for (const auto& [rank, rows] : readers_)
    outgoing_.push_back({rank, bytes_of(static_cast<const std::byte*>(sent), sent_start, rows)});
  for (const auto& [rank, rows] : owners_)
    incoming_.push_back({rank, bytes_of(static_cast<std::byte*>(received), ghost_start, rows)});
  ranks_->exchange(outgoing_, incoming_);
}

void Halo::fetch_rows(const void* own, std::size_t row_bytes, void* ghosts) const {
  if (readers_.empty() && owners_.empty()) return;
  packed_.resize(sent_rows_.size() * row_bytes);
  for (std::size_t i = 0; i < sent_rows_.size(); ++i)
    std::memcpy(&packed_[i * row_bytes], static_cast<const std::byte*>(own) + sent_rows_[i] * row_bytes,
                row_bytes);
  exchange(packed_.data(), std::identity(), ghosts, std::identity(), row_bytes);
}

Csr Halo::fetched(const Csr& own) const {
  if (readers_.empty() && owners_.empty()) return {0, own.cols, 0};
  const Eigen::VectorXi lengths =
      fetched(Eigen::VectorXi(own.starts.tail(own.rows()) - own.starts.head(own.rows())));
  Csr ghosts(lengths.size(), own.cols, lengths.cast<Index>().sum());
  std::partial_sum(lengths.begin(), lengths.end(), ghosts.starts.begin() + 1);
  const Csr sent = gathered_rows(own, sent_rows_);
  exchange(sent.columns.data(), sent.starts, ghosts.columns.data(), ghosts.starts, sizeof(int));
  exchange(sent.values.data(), sent.starts, ghosts.values.data(), ghosts.starts, sizeof(double));
  return ghosts;
}

std::vector<std::int64_t> compress_columns(std::span<const std::int64_t> numbers, Csr& matrix) {
  std::vector<std::int64_t> used(numbers.begin(), numbers.end());
  std::ranges::sort(used);
  used.erase(std::unique(used.begin(), used.end()), used.end());
  for (Index entry = 0; entry < matrix.entries(); ++entry)
    matrix.columns[entry] = static_cast<int>(std::ranges::lower_bound(used, numbers[entry]) - used.begin());
  matrix.cols = std::ssize(used);
  return used;
}

Csr undivided(SparseRows<double> inner, const Border& border) {
  const std::vector<std::int64_t> firsts = first_rows(border.ranks(), inner.rows);
  require_int_entries(firsts.back());
  const auto first = static_cast<int>(firsts[border.ranks().rank()]);
  return concatenated(border.ranks(),
                      assemble_rows(inner.rows, firsts.back(), [&](Index i, RowAccumulator& row) {
                        for_each_entry(inner, i, [&](int j, double value) { row.add(first + j, value); });
                        border.for_each_coupling(i, [&](int ghost, double value) {
                          row.add(static_cast<int>(border.halo.ghost_rows()[ghost]), value);
                        });
                      }));
}

}  // namespace madmm
