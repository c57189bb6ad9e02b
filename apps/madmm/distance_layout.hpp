#pragma once

#include <string>
#include <vector>

#include "io/distance_file.hpp"

namespace madmm::app {

/// The values of --as for a file of distances.
inline std::vector<std::string> layout_names() { return {"table", "list", "phylip"}; }

/// Unknown for any other name.
inline io::DistanceReading::Layout layout_named(const std::string& name) {
  using Layout = io::DistanceReading::Layout;
  if (name == "table") return Layout::table;
  if (name == "list") return Layout::list;
  return name == "phylip" ? Layout::phylip : Layout::unknown;
}

}  // namespace madmm::app
