#pragma once

#include <vector>

#include "problems/modes/patches.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// For each mode, the patches that its window must hold. There is at least one.
using Cores = std::vector<std::vector<int>>;

/// Whether so many columns are better spent on a column for each mode.
bool is_too_wide_to_pack(Index width, Index count);

/// The columns in which the lobes that matter at this tolerance can be kept orthogonal.
Index width_for_tolerance(double tolerance);

/// Colours the modes, so that the cores in a column lie far apart and never touch, and gives each mode its
/// Voronoi cell among those of its column. It takes `width` columns, or as many more as it must.
SharedWindows plan_windows(const Patches& patches, const Cores& cores, Index width);

/// The same for cores that have changed. Modes keep their columns where they can, and if all windows stay as
/// they are, the result is `windows` itself.
SharedWindows revise_windows(const Patches& patches, const Cores& cores, const SharedWindows& windows,
                             Index least_width);

}  // namespace madmm
