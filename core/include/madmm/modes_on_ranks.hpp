#pragma once

#include <cstdint>

#include <madmm/modes.hpp>
#include <madmm/operator_rows.hpp>

namespace madmm {

/// Whether ranks gain by dividing the rows of this problem: it takes a single start of the tuned preset, μ >
/// 0, and rows that are many in all and for each mode.
MADMM_EXPORT bool can_divide_rows(std::int64_t rows, const ModesSettings& settings);

/// @cond
namespace detail {
MADMM_EXPORT ModesResult make_modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                            const Options& options, const Communicator& ranks,
                                            const Partitioner& partitioner);
MADMM_EXPORT ModesResult make_modes_of_product(const OperatorProduct& product, const ModesSettings& settings,
                                               const Options& options, const Communicator& ranks);
}  // namespace detail
/// @endcond

/// Compressed modes of an operator that no rank holds whole. Each gets its own rows of the modes, gives its
/// own rows of a start, and knows all the rest of the result. In between the rows move in compact chunks, so
/// they may come in any division, and the result is that of compressed_modes() but for rounding. Where the
/// rows cannot stay divided, as can_divide_rows() says or for want of coarse levels, every rank gathers the
/// operator, with a warning.
inline ModesResult modes_of_rows(const OperatorRows& rows, const ModesSettings& settings,
                                 const Options& options = {}, const Communicator& ranks = single_process(),
                                 const Partitioner& partitioner = {}) {
  ModesResult result = detail::make_modes_of_rows(rows, settings, options, ranks, partitioner);
  detail::adopt(result.sparse_modes);
  return result;
}

/// The same for an operator that the host only applies. Some dozens of products give its entries, which the
/// multigrid and the windows need. An operator with more than some hundreds in a row is refused.
inline ModesResult modes_of_product(const OperatorProduct& product, const ModesSettings& settings,
                                    const Options& options = {},
                                    const Communicator& ranks = single_process()) {
  ModesResult result = detail::make_modes_of_product(product, settings, options, ranks);
  detail::adopt(result.sparse_modes);
  return result;
}

}  // namespace madmm
