#include "linalg/divided_rows.hpp"

#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// Numbers some rows in the order in which they are first met. Before a partition most columns are those of
/// other ranks, and sorting them all, or a std::unordered_map, would take longer than the partition itself.
class FirstSeenNumbering {
 public:
  int number_of(std::int64_t row) {
    if (2 * rows.size() >= slots_.size()) {
      slots_.assign(std::bit_ceil(4 * rows.size() + 2), -1);
      for (int number = 0; number < std::ssize(rows); ++number) slot_of(rows[number]) = number;
    }
    int& number = slot_of(row);
    if (number < 0) {
      number = static_cast<int>(rows.size());
      rows.push_back(row);
    }
    return number;
  }

  std::vector<std::int64_t> rows;

 private:
  // Neighbours in the order stay neighbours in the table, and so in cache.
  int& slot_of(std::int64_t row) {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = (scramble(row / 16) + row) & mask;
    while (slots_[slot] >= 0 && rows[slots_[slot]] != row) slot = (slot + 17) & mask;
    return slots_[slot];
  }

  std::vector<int> slots_;
};

}  // namespace

std::vector<std::int64_t> first_rows(const Communicator& ranks, std::int64_t own_rows) {
  std::vector<std::int64_t> firsts(ranks.size() + 1);
  firsts[ranks.rank() + 1] = own_rows;
  complete_rows(ranks, numbers_below<std::int64_t>(ranks.size() + 1), sizeof own_rows, &firsts[1]);
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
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
  // Returns the rows of `count` ranks, which may wrap around the end of the array.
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

// Each rank tells the owners which rows it needs, and the halo is the way back.
LocalNumbers::LocalNumbers(const Communicator& ranks, Index own_rows, std::span<const std::int64_t> numbers) {
  const std::vector<std::int64_t> firsts = first_rows(ranks, own_rows);
  const std::int64_t first = firsts[ranks.rank()];
  std::vector<int> owners;
  fail_together(ranks, [&] {
    FirstSeenNumbering ghosts;
    local.reserve(numbers.size());
    for (const std::int64_t row : numbers)
      local.push_back(static_cast<int>(
          row >= first && row < first + own_rows ? row - first : own_rows + ghosts.number_of(row)));
    require_int_entries(own_rows + std::ssize(ghosts.rows));
    ghost_rows = ghosts.rows;
    std::ranges::sort(ghost_rows);
    std::vector<int> place(ghost_rows.size());
    for (int ghost = 0; ghost < std::ssize(ghost_rows); ++ghost) {
      place[ghosts.number_of(ghost_rows[ghost])] = static_cast<int>(own_rows + ghost);
      owners.push_back(owner_of(firsts, ghost_rows[ghost]));
    }
    for (int& number : local) number = number < own_rows ? number : place[number - own_rows];
  });
  const Halo requests = Halo::towards(ranks, owners);
  std::vector<int> wanted;
  for (const std::int64_t row : requests.fetched(ghost_rows)) wanted.push_back(static_cast<int>(row - first));
  halo = requests.reversed(std::ssize(ghost_rows));
  halo.renumber(wanted);
}

void Border::list_rows() {
  rows.clear();
  for (int row = 0; row < couplings.rows(); ++row) {
    if (couplings.starts[row + 1] > couplings.starts[row]) rows.push_back(row);
  }
}

void Border::renumber(std::span<const int> place) {
  couplings = gathered_rows(couplings, inverse_permutation(place));
  halo.renumber(place);
  list_rows();
}

Border take_border(Csr& matrix, Index own_columns, const LocalNumbers& columns) {
  const Communicator& ranks = columns.halo.ranks();
  if (ranks.size() == 1) return {};
  const Index entries = matrix.starts[matrix.rows()];
  Csr couplings(matrix.rows(), 0, (matrix.columns.head(entries).array() >= own_columns).count());
  std::vector<std::int64_t> numbers;
  int kept = 0;
  for (Index i = 0, entry = 0; i < matrix.rows(); matrix.starts[++i] = kept) {
    for (; entry < matrix.starts[i + 1]; ++entry) {
      if (matrix.columns[entry] < own_columns) {
        matrix.columns[kept] = matrix.columns[entry];
        matrix.values[kept++] = matrix.values[entry];
      } else {
        couplings.values[std::ssize(numbers)] = matrix.values[entry];
        numbers.push_back(columns.ghost_rows[matrix.columns[entry] - own_columns]);
      }
    }
    couplings.starts[i + 1] = static_cast<int>(numbers.size());
  }
  matrix.columns.conservativeResize(kept);
  matrix.values.conservativeResize(kept);
  matrix.cols = own_columns;

  LocalNumbers used(ranks, own_columns, numbers);
  std::ranges::transform(used.local, couplings.columns.data(),
                         [&](int local) { return local - static_cast<int>(own_columns); });
  couplings.cols = used.halo.ghosts();
  return {std::move(couplings), std::move(used)};
}

Matrix product(const Csr& inner, const Border& border, const Matrix& x) {
  Matrix image;
  Matrix ghosts;
  border.halo.fetch(x, ghosts, [&] { image = product(inner, x); });
  for (const int row : border.rows) border.add_product(row, ghosts, &image(row, 0));
  return image;
}

Csr undivided(const OperatorRows& rows, const Communicator& ranks) {
  const std::int64_t all_rows = tally(ranks, rows.size()).all;
  require_int_entries(all_rows);
  const auto entries = [&](Index i, RowAccumulator& row) {
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry)
      row.add(static_cast<int>(rows.columns[entry]), rows.values[entry]);
  };
  return concatenated(ranks,
                      fail_together(ranks, [&] { return assemble_rows(rows.size(), all_rows, entries); }));
}

Csr undivided(SparseRows<double> inner, const Border& border) {
  const std::vector<std::int64_t> firsts = first_rows(border.ranks(), inner.rows);
  require_int_entries(firsts.back());
  const auto first = static_cast<int>(firsts[border.ranks().rank()]);
  return concatenated(
      border.ranks(), assemble_rows(inner.rows, firsts.back(), [&](Index i, RowAccumulator& row) {
        for_each_entry(inner, i, [&](int j, double value) { row.add(first + j, value); });
        border.for_each_coupling(
            i, [&](int ghost, double value) { row.add(static_cast<int>(border.ghost_rows[ghost]), value); });
      }));
}

}  // namespace madmm
