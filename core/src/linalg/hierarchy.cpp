#include "linalg/hierarchy.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "linalg/coarsening.hpp"
#include "linalg/ordering.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {
namespace {

constexpr Index coarsest_size = 150;

/// Adds the next coarser level, if there is one that pays.
bool extend(Hierarchy& levels, const RunContext& run) {
  // Coarse rows have more neighbours, each of which holds a smaller share of the diagonal.
  const double theta = std::ldexp(0.08, 1 - static_cast<int>(levels.size()));
  std::optional<Level> coarse = coarsen(levels.back(), theta, run);
  if (coarse) levels.push_back(std::move(*coarse));
  return coarse.has_value();
}

void complete(Hierarchy& levels, bool coarsens, const RunContext& run) {
  while (coarsens && levels.back().size() > coarsest_size && extend(levels, run)) continue;
  levels.back().fills_in = would_fill_in(levels.back().matrix);
}

/// Lets a divided level prolong from all rows of the next, at these places.
void join_to_whole(Level& fine, std::vector<int> places) {
  fine.gathered_firsts = first_rows(fine.ranks(), fine.prolongation.cols);
  const std::int64_t first = fine.gathered_firsts[fine.ranks().rank()];
  const Border& border = fine.prolongation_border;
  Csr whole = assemble_rows(fine.size(), std::ssize(places), [&](Index i, RowAccumulator& row) {
    for_each_entry(fine.prolongation.view(), i,
                   [&](int j, double value) { row.add(places[first + j], value); });
    border.for_each_coupling(
        i, [&](int ghost, double value) { row.add(places[border.ghost_rows[ghost]], value); });
  });
  fine.set_prolongation(std::move(whole), {});
  fine.gathered_places = std::move(places);
}

}  // namespace

bool resembles_laplacian(const Level& level) {
  const auto kinetic = level.kinetic_diagonal.array();
  const Index contrary_rows = (kinetic < 0 || (kinetic == 0 && level.attraction.array() > 0)).count();
  return sum_over(level.ranks(), static_cast<double>(100 * contrary_rows - level.size())) <= 0;
}

Hierarchy build_hierarchy(Level finest, const RunContext& run) {
  Hierarchy levels;
  levels.push_back(std::move(finest));
  complete(levels, resembles_laplacian(levels.front()), run);
  return levels;
}

Hierarchy build_chunked_hierarchy(Level finest, Index whole_rows, const RunContext& run) {
  const Communicator& ranks = finest.ranks();
  Hierarchy levels;
  levels.push_back(std::move(finest));
  if (!resembles_laplacian(levels.front())) return {};
  while (extend(levels, run) && levels.back().all_rows >= whole_rows) continue;
  if (levels.size() == 1) return {};

  auto [whole, places] = whole_copy(levels.back());
  levels.back() = std::move(whole);
  if (ranks.size() > 1) join_to_whole(levels[levels.size() - 2], std::move(places));
  fail_together(ranks, [&] { complete(levels, true, run); });
  return levels;
}

std::vector<int> places_by_chunk(std::span<const int> chunks, const Communicator& ranks) {
  return inverse_permutation(ordered_by(concatenated(ranks, chunks)));
}

// Transposing sorts the entries of each row.
WholeLevel whole_copy(const Level& chunked) {
  std::vector<int> places = places_by_chunk(chunked.chunk_of_row, chunked.ranks());
  const Csr matrix = undivided(chunked.matrix.view(), chunked.border);
  const Vector root_mass = concatenated(chunked.ranks(), chunked.root_mass);
  Level whole(transposed(reordered(matrix.view(), places, Vector::Ones(matrix.rows()))),
              root_mass(inverse_permutation(places)));
  whole.unit = chunked.unit;
  return {std::move(whole), std::move(places)};
}

}  // namespace madmm
