#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace madmm::app {

/// A flag or argument of a command, and the variable that receives it. A bool is a switch.
struct Flag {
  using Target =
      std::variant<bool*, int*, long*, std::uint64_t*, double*, std::string*, std::filesystem::path*,
                   std::optional<int>*, std::optional<double>*, std::vector<std::filesystem::path>*>;

  std::string names;  ///< "-o,--output", or "INPUT" for a positional argument.
  Target target;
  std::string help;
  std::string value_name{};  ///< "DIR" in "-o DIR".
  std::vector<std::string> choices{};
  bool required = false;
};

using Flags = std::vector<Flag>;

inline Flags operator+(Flags flags, const Flags& more) {
  flags.insert(flags.end(), more.begin(), more.end());
  return flags;
}

}  // namespace madmm::app
