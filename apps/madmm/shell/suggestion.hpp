#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace madmm::app {

/// The flag or command of which a word may be a slip, or a shorter or longer form. Dashes in front do not
/// count.
std::optional<std::string> likely_meaning(std::string_view word, std::span<const std::string> known);

}  // namespace madmm::app
