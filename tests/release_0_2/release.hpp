#pragma once

#include <filesystem>

#include <madmm/io.hpp>
#include <madmm/madmm.hpp>

#include "../release_0_1/expect.h"

namespace release {

/// The Laplacian of a ring, whose eigenvalues are 2 − 2 cos(2πj / size).
madmm::SparseMatrix ring(int size);

void generic_problems();
void jobs(const std::filesystem::path& stored);
void files(const std::filesystem::path& stored, const std::filesystem::path& scratch);

}  // namespace release
