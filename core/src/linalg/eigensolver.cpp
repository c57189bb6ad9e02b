#include "linalg/eigensolver.hpp"

#include <algorithm>
#include <utility>

#include "base/collective.hpp"
#include "base/random.hpp"
#include "linalg/lobpcg.hpp"
#include "linalg/ordering.hpp"
#include "linalg/shift_invert.hpp"

namespace madmm {
namespace {

/// A Lanczos step costs in proportion to the fill of the factor, and a block step to the number of vectors.
bool worth_multigrid(Index size, Index count) { return size >= std::max<Index>(30'000, 3000 * count); }

/// Spare vectors speed up the last wanted ones, and catch those that a coarse level has out of order.
Index with_spares(Index count) { return count + std::max<Index>(4, count / 4); }

/// The coarse levels of a solid have long rows, and factors that cost more than a few vectors' iterations.
bool is_costly_to_factorise(std::span<const Level> levels, Index count) {
  constexpr Index long_row = 25;
  constexpr Index few_vectors = 40;
  constexpr Index many_rows = 2000;
  const Level& level = levels.front();
  return level.fills_in || (levels.size() > 1 && count <= few_vectors && level.size() > many_rows &&
                            level.matrix.entries() > long_row * level.size());
}

/// Iterates on a level that should not be factorised. Returns nothing if that does not converge.
std::optional<Eigenpairs> iterated_eigenpairs(std::span<const Level> levels, Index count, double tolerance,
                                              const RunContext& run) {
  constexpr int most_iterations = 1000;
  const Level& level = levels.front();
  if (!is_costly_to_factorise(levels, count) || 5 * with_spares(count) > level.size()) return std::nullopt;
  Matrix guess = Random(0).normal<Matrix>(level.size(), with_spares(count));
  guess.col(0) = level.root_mass;
  Lobpcg lobpcg(levels, std::move(guess));
  if (!lobpcg.iterate(count, tolerance, most_iterations, run)) return std::nullopt;
  const Eigenpairs pairs = lobpcg.take_pairs();
  return Eigenpairs{pairs.values.head(count), pairs.vectors.leftCols(count)};
}

/// Returns the depth and the `count` lowest eigenpairs of the coarsest level that resolves them.
std::pair<std::size_t, Eigenpairs> coarse_spectrum(const Hierarchy& levels, Index count,
                                                   const RunContext& run) {
  const Index least_size = std::max<Index>(400, 45 * count);
  std::size_t depth = levels.size() - 1;
  while (depth > 0 && levels[depth].size() < least_size) --depth;
  for (;; --depth) {
    Eigenpairs pairs =
        eigenpairs_of_level(std::span(levels).subspan(depth), count, rough_eigen_tolerance, run);
    const auto resolves = [&](const Level& finer) { return smooth_on(finer, pairs.values[count - 1]); };
    if (std::all_of(levels.begin(), levels.begin() + depth, resolves)) return {depth, std::move(pairs)};
  }
}

}  // namespace

bool smooth_on(const Level& level, double energy) {
  return max_over(level.ranks(),
                  vote((energy - level.potential.array() > level.kinetic_diagonal.array() / 2).any())) == 0;
}

Eigenpairs eigenpairs_of_level(std::span<const Level> levels, Index count, double tolerance,
                               const RunContext& run) {
  std::optional<Eigenpairs> pairs = iterated_eigenpairs(levels, count, tolerance, run);
  return pairs ? std::move(*pairs) : factorised_eigenpairs(to_eigen(levels.front().matrix), count, run);
}

Eigenpairs lowest_eigenpairs(const Hierarchy& levels, Index count, double tolerance, const RunContext& run) {
  if (levels.size() > 1 && (levels.back().fills_in || worth_multigrid(levels.front().size(), count))) {
    auto [depth, pairs] = coarse_spectrum(levels, with_spares(count), run);
    bool converged = true;
    while (depth-- > 0) {
      Lobpcg lobpcg{std::span(levels).subspan(depth), product(levels[depth].prolongation, pairs.vectors)};
      converged =
          depth == 0 ? lobpcg.iterate(count, tolerance, 200, run) : lobpcg.iterate(count, 1e-2, 20, run);
      pairs = lobpcg.take_pairs();
    }
    if (converged) return {pairs.values.head(count), pairs.vectors.leftCols(count)};
  }
  return eigenpairs_of_level(levels, count, tolerance, run);
}

Eigenpairs lowest_eigenpairs(const SparseMatrix& stiffness, const Vector& mass, Index count, double tolerance,
                             const RunContext& run) {
  if (!worth_multigrid(mass.size(), count))
    return factorised_eigenpairs(mass_normalised(stiffness, mass), count, run);
  const std::vector<int> place = locality_order(outer_rows(stiffness));
  const Eigenpairs pairs =
      lowest_eigenpairs(build_hierarchy(finest_level(stiffness, mass, place), run), count, tolerance, run);
  return {pairs.values, pairs.vectors(place, Eigen::indexing::all)};
}

SparseMatrix mass_normalised(const SparseMatrix& stiffness, const Vector& mass) {
  const Vector scale = mass.cwiseSqrt().cwiseInverse();
  SparseMatrix result = stiffness;
  result.makeCompressed();
  for (Index j = 0; j < result.outerSize(); ++j) {
    for (SparseMatrix::InnerIterator entry(result, j); entry; ++entry) {
      entry.valueRef() *= scale[entry.row()] * scale[j];
    }
  }
  return result;
}

}  // namespace madmm
