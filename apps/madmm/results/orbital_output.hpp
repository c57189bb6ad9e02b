#pragma once

#include <string>

#include <madmm/orbitals.hpp>

#include "output/job.hpp"

namespace madmm::app {

/// Writes the one of the two that is not empty as modes.FORMAT.
void write_orbitals(const Job& job, const Matrix& real, const ComplexMatrix& complex,
                    const std::string& format);

/// Writes the output folder of `localise`, and ends the job. `input_settings` join those of summary.json.
ExitStatus write_localised(Job& job, const LocaliseSettings& settings, const LocaliseResult& result,
                           const std::string& format, const Json& input_settings);

}  // namespace madmm::app
