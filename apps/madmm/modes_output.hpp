#pragma once

#include <string>
#include <vector>

#include <madmm/modes.hpp>

#include "domain.hpp"
#include "io/matrix_rows.hpp"
#include "shell/job.hpp"

namespace madmm::app {

/// The values of --format.
std::vector<std::string> modes_formats();

/// All files that write_modes() may write.
std::vector<std::string> modes_file_names();

/// Warns if this format will give huge files, and refuses it if the disk has no room for them. It is for rank
/// 0.
void foresee_size(Job& job, const Domain& domain, Index count, const std::string& format);

/// Writes the modes, their table, and for a mesh the copies for viewers. All ranks call it.
void write_modes(Job& job, const Domain& domain, const ModesResult& result, const io::MatrixRows& own_rows,
                 const std::string& format);

}  // namespace madmm::app
