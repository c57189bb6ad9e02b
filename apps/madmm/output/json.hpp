#pragma once

#include <nlohmann/json.hpp>

#include <optional>
#include <string>
#include <vector>

#include <madmm/laplacian.hpp>

namespace madmm::app {

using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8, as a file name may have, are replaced.
inline std::string to_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

/// Null for a flag that was not given.
inline Json unless_empty(const std::string& value) { return value.empty() ? Json() : Json(value); }

template <class Value>
Json unless_empty(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

inline Json to_json(const Vector& values) { return std::vector<double>(values.begin(), values.end()); }

inline Json to_json(const Repair& repair) {
  return {{"kind", repair.kind}, {"count", repair.count}, {"description", repair.description}};
}

}  // namespace madmm::app
