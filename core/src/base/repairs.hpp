#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <madmm/laplacian.hpp>

#include "base/require.hpp"

namespace madmm {

/// Adds "<what>: <count>, <outcome>." to the repairs, unless the count is zero.
inline void note_repair(std::vector<Repair>& repairs, std::string_view kind, Index count,
                        std::string_view what, std::string_view outcome) {
  if (count > 0) repairs.push_back({std::string(kind), count, concat(what, ": ", count, ", ", outcome, '.')});
}

}  // namespace madmm
