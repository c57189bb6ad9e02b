#pragma once

#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include <madmm/matrix.hpp>

#include "base/require.hpp"
#include "output/json.hpp"

// How numbers and labels reach the page. page/data.js reads them.

namespace madmm::app::report {

std::string base64(std::span<const std::byte> bytes);

/// Becomes a typed array.
template <class Number>
Json packed(const std::vector<Number>& numbers) {
  const char* const kind = std::is_floating_point_v<Number> ? "Float"
                           : std::is_signed_v<Number>       ? "Int"
                                                            : "Uint";
  return {{"array", concat(kind, 8 * sizeof(Number))}, {"base64", base64(std::as_bytes(std::span(numbers)))}};
}

/// The start of each of these labels, for as many of them as fit the page.
Json packed_labels(std::span<const std::string> labels, std::span<const int> chosen);

/// The start of one.
std::string brief_label(const std::string& label);

}  // namespace madmm::app::report
