#pragma once

#include <string>

#include "io/cell.hpp"
#include "shell/flags.hpp"
#include "shell/json.hpp"

namespace madmm::app {

/// The flags of every command that reads a table.
struct TableFlags {
  std::string decimal;

  Flags flags() {
    return {{"--decimal",
             &decimal,
             "The decimal mark, where a table's numbers leave it open",
             "",
             {"point", "comma"}}};
  }

  /// For summary.json.
  Json settings() const { return {{"decimal", unless_empty(decimal)}}; }

  io::DecimalMark mark() const {
    if (decimal.empty()) return io::DecimalMark::unknown;
    return decimal == "comma" ? io::DecimalMark::comma : io::DecimalMark::point;
  }
};

}  // namespace madmm::app
