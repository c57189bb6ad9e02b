#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "base/require.hpp"

// What flags, Python's keywords and summary.json call the values of an enumeration.

namespace madmm::app {

/// In the order of the enumerators.
template <class Enum>
inline constexpr std::nullptr_t enumerator_names = nullptr;
template <>
inline constexpr std::array enumerator_names<io::Kind>{"",       "mesh",  "operator", "graph",
                                                       "points", "table", "list",     "phylip"};
template <>
inline constexpr std::array enumerator_names<Loss>{"squared", "plain", "relative"};
template <>
inline constexpr std::array enumerator_names<Descriptors>{"auto", "none", "wave", "heat", "both"};

template <class Enum>
std::vector<std::string> names_of() {
  return {enumerator_names<Enum>.begin(), enumerator_names<Enum>.end()};
}

template <class Enum>
std::string name_of(Enum value) {
  return enumerator_names<Enum>[static_cast<int>(value)];
}

/// The enumerator that a user has named as the value of `setting`.
template <class Enum>
Enum named(std::string_view name, std::string_view setting) {
  const auto& names = enumerator_names<Enum>;
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<Enum>(found - names.begin());
  std::string choices;
  for (const std::string_view choice : names) choices += concat(choices.empty() ? "" : ", ", choice);
  refuse(setting, " must be one of ", choices, ", and not ", name);
}

}  // namespace madmm::app
