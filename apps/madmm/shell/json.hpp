#pragma once

#include <nlohmann/json.hpp>

#include <string>

#include <madmm/laplacian.hpp>

namespace madmm::app {

using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8, as a file name may have, are replaced.
inline std::string to_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

/// Null for a flag that was not given.
inline Json unless_empty(const std::string& value) { return value.empty() ? Json() : Json(value); }

inline Json to_json(const Repair& repair) {
  return {{"kind", repair.kind}, {"count", repair.count}, {"description", repair.description}};
}

}  // namespace madmm::app
