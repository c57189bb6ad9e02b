#pragma once

#include <locale>
#include <sstream>
#include <string>

#include <madmm/error.hpp>

namespace madmm {

/// Returns the parts written one after another, whatever the host's locale.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  (text << ... << parts);
  return text.str();
}

/// Throws an InputError made of the parts.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw InputError(concat(parts...));
}

/// State the condition that must hold, so that NaN fails it.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) refuse(parts...);
}

}  // namespace madmm
