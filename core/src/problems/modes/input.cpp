#include "problems/modes/input.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/node_memory.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "geometry/vertices.hpp"
#include "linalg/dense.hpp"
#include "linalg/divided_rows.hpp"

namespace madmm {
namespace {

constexpr int most_starts = 100'000;

/// Tests whether aᵀWb = bᵀWa for two random vectors, which is far cheaper than a transpose.
bool symmetric(const SparseMatrix& matrix) {
  Random random(0);
  Matrix probes(matrix.rows(), 2);
  for (double& entry : probes.reshaped<Eigen::RowMajor>()) entry = random.uniform() - 0.5;
  const Matrix image = symmetric_product(matrix, probes);
  const Matrix form = gram(probes, image);
  return std::abs(form(0, 1) - form(1, 0)) <= 1e-6 * Vector::Map(image.data(), image.size()).stableNorm();
}

void validate_start(Index vertices, const ModesSettings& settings) {
  const SparseModes& start = settings.start;
  require(start.rows() == vertices && start.cols() == settings.count, "the start has ", start.rows(),
          " rows and ", start.cols(), " modes, but there are ", vertices,
          " vertices and k = ", settings.count);
  require(start.isCompressed(), "the start must be compressed: call makeCompressed()");
  require(start.coeffs().allFinite(), "the start holds NaN or infinity");
}

void validate_sizes(const ModesSettings& settings, Index vertices, std::int64_t rows) {
  require(settings.count <= rows, "k = ", settings.count, " is more modes than the ", rows,
          " vertices can hold: ask for at most ", rows);
  require(settings.complex_start.size() == 0, "the start is complex, and the operator is real");
  if (settings.start.size() > 0) validate_start(vertices, settings);
  if (settings.dense) {
    require_memory(1.0 * sizeof(double) * vertices * settings.count,
                   concat("a dense result of ", settings.count, " modes on ", vertices, " vertices"));
  }
}

void validate_rows(const OperatorRows& rows, std::span<const std::int64_t> firsts,
                   const Communicator& ranks) {
  const int rank = ranks.rank();
  const std::int64_t entries = rows.starts.empty() ? 0 : rows.starts.back();
  require(rows.starts.empty() || (rows.starts.front() == 0 && std::ranges::is_sorted(rows.starts)),
          "on rank ", rank, ", the starts of the rows must begin with 0 and must not decrease");
  require(std::ssize(rows.columns) == entries && std::ssize(rows.values) == entries, "on rank ", rank,
          ", the starts promise ", entries, " entries, but there are ", rows.columns.size(), " columns and ",
          rows.values.size(), " values");
  require(rows.mass.empty() || std::ssize(rows.mass) == rows.size(), "rank ", rank, " has ", rows.size(),
          " rows, but ", rows.mass.size(), " masses");
  require_int_entries(entries);
  for (Index i = 0, row = firsts[rank]; i < rows.size(); ++i, ++row) {
    require(rows.mass.empty() || (rows.mass[i] > 0 && std::isfinite(rows.mass[i])), "the mass of row ", row,
            " must be a positive number");
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry) {
      if (rows.columns[entry] < 0 || rows.columns[entry] >= firsts.back()) {
        refuse("row ", row, " names column ", rows.columns[entry], ", but the ranks have ", firsts.back(),
               " rows in all, numbered from 0");
      }
      if (!std::isfinite(rows.values[entry])) refuse("row ", row, " holds NaN or infinity");
    }
  }
}

/// Tests whether aᵀWb = bᵀWa for two hashed vectors, of which any rank can work out any entry.
bool symmetric(const OperatorRows& rows, std::int64_t first, const Communicator& ranks) {
  const auto probes = [](std::int64_t row) {
    const std::uint64_t bits = scramble(row);
    return std::pair(static_cast<std::int32_t>(bits) * 0x1p-31,
                     static_cast<std::int32_t>(bits >> 32) * 0x1p-31);
  };
  std::array<double, 2> sums{};
  for (Index i = 0; i < rows.size(); ++i) {
    const auto [a, b] = probes(first + i);
    for (std::int64_t entry = rows.starts[i]; entry < rows.starts[i + 1]; ++entry) {
      const auto [c, d] = probes(rows.columns[entry]);
      const double term = rows.values[entry] * (a * d - b * c);
      sums = {sums[0] + term, sums[1] + term * term};
    }
  }
  ranks.sum(sums);
  return std::abs(sums[0]) <= 1e-6 * std::sqrt(sums[1]);
}

/// The consecutive rows of an operator that one rank holds, which may be all of them.
template <class Integer>
struct RowRange {
  /// Calls visit(column, value).
  template <class Visit>
  void for_each_entry(Index row, const Visit& visit) const {
    for (Integer entry = starts[row]; entry < starts[row + 1]; ++entry)
      visit(std::int64_t{columns[entry]}, values[entry]);
  }
  double mass(Index row) const { return masses == nullptr ? 1 : masses[row]; }

  const Communicator& ranks;
  Index size;
  const Integer *starts, *columns;
  const double *values, *masses;
  std::int64_t first = tally(ranks, size).before;
};

RowRange<int> range_of(const Laplacian& whole) {
  const SparseRows<double> rows = outer_rows(whole.stiffness);
  return {single_process(), rows.rows, rows.starts, rows.columns, rows.values, whole.mass.data()};
}

RowRange<std::int64_t> range_of(const OperatorRows& rows, const Communicator& ranks) {
  return {ranks,
          rows.size(),
          rows.starts.data(),
          rows.columns.data(),
          rows.values.data(),
          rows.mass.empty() ? nullptr : rows.mass.data()};
}

/// Adds the operator and the start to a fingerprint. The sums have positive terms, weighted by a hash of
/// their position, so they do not depend on the division. Row i of the operator has row start_rows[i] of the
/// start.
template <class Integer>
void describe(const RowRange<Integer>& rows, const ModesSettings& settings, std::span<const int> start_rows,
              Fingerprint& input) {
  const auto weighted = [](std::uint64_t place, double value) {
    return static_cast<double>(place) * 0x1p-64 * (value > 0 ? value : -2 * value);
  };
  std::array<long double, 3> own{};
  std::uint64_t pattern = 0;
  for (Index i = 0; i < rows.size; ++i) {
    const std::uint64_t row = scramble(rows.first + i);
    rows.for_each_entry(i, [&](std::int64_t column, double value) {
      pattern += scramble(row, column);
      own[0] += weighted(scramble(row, column), value);
    });
    own[1] += weighted(row, rows.mass(i));
    if (settings.start.size() == 0 || start_rows[i] < 0) continue;
    for_each_entry(outer_rows(settings.start), start_rows[i],
                   [&](int mode, double value) { own[2] += weighted(scramble(row, mode), value); });
  }
  std::vector<double> sums(own.begin(), own.end());
  rows.ranks.sum(sums);
  const auto patterns = concatenated<std::uint64_t>(rows.ranks, std::span(&pattern, 1));
  pattern = std::reduce(patterns.begin(), patterns.end());

  describe(settings, input);
  input.add("vertices", static_cast<double>(tally(rows.ranks, rows.size).all));
  input.add_exact("edges", std::span(&pattern, 1));
  for (const double* sum = sums.data(); const char* name : {"stiffness", "mass", "start"})
    input.add_rounded(name, {sum++, 1});
}

void describe_as_format_1(const Laplacian& laplacian, const ModesSettings& settings, Fingerprint& input) {
  const SparseMatrix& stiffness = laplacian.stiffness;
  describe(settings, input);
  input.add_exact("vertices", std::span(stiffness.outerIndexPtr(), stiffness.outerSize() + 1));
  input.add_exact("edges", std::span(stiffness.innerIndexPtr(), stiffness.nonZeros()));
  input.add_rounded("stiffness", std::span(stiffness.valuePtr(), stiffness.nonZeros()));
  input.add_rounded("mass", std::span(laplacian.mass.data(), laplacian.mass.size()));
  if (settings.start.size() > 0) input.add("start", 1);  // That format had no start, so this cannot match.
}

// A row is pinned if its diagonal entry exceeds the strongest couplings by a large ratio. A mode is smaller
// on such a row than beside it by that ratio, so leaving the row out changes its energy by as little.
template <class Integer>
std::vector<int> pinned_among(const RowRange<Integer>& rows, Index count) {
  constexpr double pinning_ratio = 1e9;
  std::vector<double> diagonal(rows.size);
  std::array<double, 2> largest{};
  for (Index i = 0; i < rows.size; ++i) {
    double couplings = 0;
    rows.for_each_entry(i, [&](std::int64_t j, double value) {
      j == rows.first + i ? diagonal[i] += value : couplings += std::abs(value);
    });
    largest = {std::max(largest[0], couplings / rows.mass(i)),
               std::max(largest[1], diagonal[i] /= rows.mass(i))};
  }
  rows.ranks.max(largest);
  const double threshold = pinning_ratio * largest[0];
  if (threshold == 0 || largest[1] < threshold) return {};
  // The diagonal counts from its k-th lowest entry, so that a shift pins nothing and k rows are left.
  std::vector<double> lowest(std::min(count, rows.size));
  std::ranges::partial_sort_copy(diagonal, lowest);
  lowest = concatenated<double>(rows.ranks, lowest);
  std::ranges::nth_element(lowest, lowest.begin() + count - 1);
  std::vector<int> pinned;
  for (int i = 0; i < rows.size; ++i) {
    if (diagonal[i] - lowest[count - 1] >= threshold) pinned.push_back(i);
  }
  return pinned;
}

}  // namespace

void ModesSettings::validate() const {
  require(count >= 1, "the number of modes k must be at least 1, not ", count);
  require(!(mu && support), "give mu or a support, not both");
  require(!energy_error || !(mu || support), "an energy error chooses mu, so give neither mu nor a support");
  if (energy_error)
    require(*energy_error > 0 && std::isfinite(*energy_error),
            "the energy error must be a positive number, not ", *energy_error);
  if (mu) require(*mu >= 0 && std::isfinite(*mu), "mu must be zero or a positive number, not ", *mu);
  if (support)
    require(*support > 0 && *support <= 1, "the support must be a share above 0 and at most 1, not ",
            *support);
  require(starts >= 1 && starts <= most_starts, "the number of starts must be from 1 to ", most_starts,
          ", not ", starts);
  require(starts == 1 || preset == Preset::tuned, "the paper's preset takes a single start");
  if (start.size() + complex_start.size() == 0) return;
  require(starts == 1, "give a start or a number of starts, not both");
  require(preset == Preset::tuned, "the paper's preset starts at random, and takes no start");
  require(mu != 0.0, "the eigenvectors that mu = 0 asks for take no start");
}

void validate(const Laplacian& laplacian, const ModesSettings& settings) {
  const Index size = laplacian.stiffness.rows();
  require(laplacian.stiffness.cols() == size && laplacian.mass.size() == size, "the stiffness matrix is ",
          size, " by ", laplacian.stiffness.cols(), " with ", laplacian.mass.size(),
          " masses, and all three must agree");
  require(laplacian.stiffness.isCompressed(),
          "the stiffness matrix must be compressed: call makeCompressed()");
  require(laplacian.stiffness.coeffs().allFinite(), "the stiffness matrix holds NaN or infinity");
  require(symmetric(laplacian.stiffness),
          "the stiffness matrix is not symmetric: store both of its triangles");
  require(laplacian.mass.allFinite() && (laplacian.mass.array() > 0).all(),
          "every mass must be a positive number");
  for (const int row : laplacian.row_of_vertex) {
    require(row >= -1 && row < size, "row_of_vertex names row ", row, " of a matrix with ", size, " rows");
  }
  validate_sizes(settings, vertex_count(laplacian), size);
}

std::int64_t validate(const OperatorRows& rows, const ModesSettings& settings, const Communicator& ranks) {
  const std::vector<std::int64_t> firsts = first_rows(ranks, rows.size());
  const bool has_start = max_over(ranks, vote(settings.start.size() > 0)) > 0;
  fail_together(ranks, [&] {
    require(!settings.energy_error, "an energy error needs the whole operator on every rank. Give mu");
    validate_rows(rows, firsts, ranks);
    validate_sizes(settings, rows.size(), firsts.back());
    require(!has_start || settings.start.rows() == rows.size(), "rank ", ranks.rank(),
            " lacks its rows of the start");
  });
  require(symmetric(rows, firsts[ranks.rank()], ranks),
          "the stiffness matrix is not symmetric: store both of its triangles");
  return firsts.back();
}

void require_room_for_modes(Index rows, Index width, Index count, const Communicator& ranks) {
  constexpr double blocks = 4;  // These are X, Z + U, and what the extrapolation and the multigrid keep.
  require_memory_together(
      blocks * sizeof(double) * rows * width,
      concat("computing ", count, " modes on ", rows, " vertices",
             width < count ? concat(", at a support that takes ", width, " columns,") : ""),
      ranks);
}

void describe(const ModesSettings& settings, Fingerprint& input) {
  input.add("k", static_cast<double>(settings.count));
  input.add("mu", settings.mu.value_or(-1));
  input.add("support", settings.support.value_or(-1));
  input.add("starts", settings.starts);
  input.add("preset", static_cast<int>(settings.preset));
}

void identify(Checkpointer& checkpoint, const Laplacian& laplacian, const ModesSettings& settings) {
  checkpoint.identify(
      "modes",
      [&](Fingerprint& input) { describe(range_of(laplacian), settings, vertex_of_rows(laplacian), input); },
      [&](Fingerprint& input) { describe_as_format_1(laplacian, settings, input); });
}

void identify(Checkpointer& checkpoint, const OperatorRows& rows, const ModesSettings& settings,
              const Communicator& ranks) {
  checkpoint.identify("modes", [&](Fingerprint& input) {
    describe(range_of(rows, ranks), settings, numbers_below(rows.size()), input);
  });
}

std::vector<int> pinned_rows(const OperatorRows& rows, Index count, const Communicator& ranks) {
  return pinned_among(range_of(rows, ranks), count);
}

std::optional<Laplacian> without_pinned_rows(const Laplacian& laplacian, Index count) {
  const std::vector<int> pinned = pinned_among(range_of(laplacian), count);
  if (pinned.empty()) return std::nullopt;
  const SparseRows<double> stiffness = outer_rows(laplacian.stiffness);
  std::vector<int> free_rows;
  std::ranges::set_difference(numbers_below(stiffness.rows), pinned, std::back_inserter(free_rows));
  const Index size = std::ssize(free_rows);
  std::vector<int> new_row(stiffness.rows, -1);
  for (int row = 0; row < size; ++row) new_row[free_rows[row]] = row;

  Laplacian inner{
      .stiffness = to_eigen(assemble_rows(size, size,
                                          [&](Index i, RowAccumulator& row) {
                                            for_each_entry(stiffness, free_rows[i], [&](int j, double value) {
                                              if (new_row[j] >= 0) row.add(new_row[j], value);
                                            });
                                          })),
      .mass = laplacian.mass(free_rows),
      .row_of_vertex =
          laplacian.row_of_vertex.empty() ? numbers_below(stiffness.rows) : laplacian.row_of_vertex};
  for (int& row : inner.row_of_vertex) row = row < 0 ? row : new_row[row];
  return inner;
}

}  // namespace madmm
