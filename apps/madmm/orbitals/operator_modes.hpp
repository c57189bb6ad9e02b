#pragma once

#include <filesystem>
#include <string>

#include <madmm/modes.hpp>

#include "domain.hpp"

// `madmm modes` under an overlap or on a complex operator, and what it says of the price of any modes.

namespace madmm::app {

struct OperatorFiles {
  std::filesystem::path matrix;
  std::filesystem::path overlap;  ///< This and the next may be empty.
  std::filesystem::path start;
};

struct OperatorModes {
  Domain domain;  ///< Its stiffness matrix holds the moduli of the operator's entries.
  ModesResult result;
  Matrix drawn;
};

/// Reads, solves and writes the modes. All ranks call it.
OperatorModes run_operator_modes(Job& job, const OperatorFiles& files, const DomainFlags& flags,
                                 ModesSettings settings, const std::string& format);

/// Says the price if the result has one, and returns its keys for summary.json.
Json tell_price(Job& job, const ModesResult& result);

}  // namespace madmm::app
