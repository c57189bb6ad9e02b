#pragma once

#include <cstdint>
#include <span>

#include <madmm/modes.hpp>

namespace madmm {

/// A view of one rank's rows of a symmetric stiffness matrix W, in compressed form. Rank 0 has the first
/// rows, rank 1 the next, and so on, and a rank may have none. The fewer couplings join the ranks, the
/// better.
struct OperatorRows {
  std::span<const std::int64_t> starts{};   ///< One more than this rank has rows, from 0. Empty for none.
  std::span<const std::int64_t> columns{};  ///< Numbered from 0 among the rows of all ranks.
  std::span<const double> values{};
  std::span<const double> mass{};  ///< One per row, or empty for unit masses.
};

/// Whether ranks gain by dividing the rows of this problem: it takes a single start of the tuned preset, μ >
/// 0, and rows that are many in all and for each mode.
MADMM_EXPORT bool can_divide_rows(std::int64_t rows, const ModesSettings& settings);

/// @cond
namespace detail {
MADMM_EXPORT ModesResult make_modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                            const Options& options, const Communicator& ranks);
MADMM_EXPORT ModesResult make_divided_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                            const Options& options, const Communicator& ranks);
}  // namespace detail
/// @endcond

/// Compressed modes of an operator that no rank holds whole. Each gets its own rows of the modes, gives its
/// own rows of a start, and knows all the rest of the result. Where the rows cannot stay divided, as
/// can_divide_rows() says or for want of coarse levels, every rank gathers the operator, with a warning.
inline ModesResult modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  ModesResult result = detail::make_modes_of_rows(rows, settings, options, ranks);
  detail::adopt(result.sparse_modes);
  return result;
}

/// As compressed_modes(), with the same arguments and result on every rank, but the ranks divide the rows in
/// between. The local minimum that they reach depends on their number.
inline ModesResult divided_modes(const Laplacian& laplacian, const ModesSettings& settings,
                                 const Options& options, const Communicator& ranks) {
  ModesResult result = detail::make_divided_modes(laplacian, settings, options, ranks);
  detail::adopt(result.sparse_modes);
  return result;
}

}  // namespace madmm
