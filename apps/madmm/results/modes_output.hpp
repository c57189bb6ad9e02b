#pragma once

#include <functional>
#include <string>
#include <vector>

#include <madmm/modes.hpp>

#include "output/job.hpp"
#include "results/domain.hpp"

namespace madmm::app {

/// The values of --format.
std::vector<std::string> modes_formats();

/// All files that write_modes() may write.
std::vector<std::string> modes_file_names();

/// Warns if this format will give huge files, and refuses it if the disk has no room for them. It is for rank
/// 0.
void foresee_size(Job& job, const Domain& domain, Index count, const std::string& format);

/// Writes the output folder of `modes`, and ends the job. `input_settings` join those of summary.json. A
/// domain in parts needs a `picture` for its report. All ranks call it.
ExitStatus write_modes(Job& job, const Domain& domain, const ModesSettings& settings,
                       const ModesResult& result, const std::string& format, const Json& input_settings,
                       const std::function<Json()>& picture = {});

}  // namespace madmm::app
