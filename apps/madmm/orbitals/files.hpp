#pragma once

#include <filesystem>
#include <string>

#include <madmm/io.hpp>

#include "shell/job.hpp"

namespace madmm::app {

/// Reads a real or complex matrix and tells the job of it. An empty path gives an empty one.
Operator load_operator(Job& job, const std::filesystem::path& path, const io::Reading& reading);

/// Writes the one of the two that is not empty as modes.FORMAT.
void write_orbitals(const Job& job, const Matrix& real, const ComplexMatrix& complex,
                    const std::string& format);

/// What the report draws of them: the real entries, or the moduli of the complex ones.
Matrix drawn_values(const Matrix& real, const ComplexMatrix& complex);

}  // namespace madmm::app
