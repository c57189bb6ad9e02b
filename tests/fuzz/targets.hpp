#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace madmm::fuzz {

/// A parser under test. Its seeds, and the inputs that once broke it, are in inputs/<name>.
struct Target {
  std::string_view name;
  /// Throws an InputError for bytes that are refused, and a logic_error for a result that breaks the parser's
  /// promises. It may write into the folder.
  void (*read)(const std::string& bytes, const std::filesystem::path& folder);
};

std::span<const Target> targets();

}  // namespace madmm::fuzz
