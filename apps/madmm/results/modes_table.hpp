#pragma once

#include <filesystem>

#include <madmm/modes.hpp>

#include "io/matrix_rows.hpp"
#include "results/domain.hpp"

namespace madmm::app {

/// A row for each mode: its energies, its size and its place. docs/modes.md defines the columns.
void write_modes_table(const std::filesystem::path& path, const Domain& domain, const ModesResult& result,
                       const io::MatrixRows& modes);

}  // namespace madmm::app
