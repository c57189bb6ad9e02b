#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "io/words.hpp"
#include "output/json.hpp"
#include "results/names.hpp"
#include "shell/flags.hpp"

namespace madmm::app {

/// The values of --as for a file of distances.
inline std::vector<std::string> layout_names() { return {"table", "list", "phylip"}; }

/// The flags of every command that reads a table.
struct TableFlags {
  std::string decimal;
  std::string header;
  std::string columns;

  Flags flags() {
    return {{"--decimal",
             &decimal,
             "The decimal mark, where a table's numbers leave it open",
             "",
             {"point", "comma"}},
            {"--header",
             &header,
             "Whether a table's first row is a header (default: inferred)",
             "",
             {"yes", "no"}},
            {"--columns", &columns, "The columns to use, by name or by number from 1 (default: inferred)",
             "A,B,..."}};
  }

  /// For summary.json.
  Json settings() const {
    return {{"decimal", unless_empty(decimal)},
            {"header", unless_empty(header)},
            {"columns", unless_empty(columns)}};
  }

  /// For a command's further tables, which share only the decimal mark with its main one.
  io::Reading side_reading() const {
    if (decimal.empty()) return {};
    return {.mark = decimal == "comma" ? io::DecimalMark::comma : io::DecimalMark::point};
  }

  /// `as` is the value of --as, where the command has that flag.
  io::Reading reading(std::string_view as = {}) const {
    io::Reading all = side_reading();
    all.as = named<io::Kind>(as, "--as");
    if (!header.empty()) all.header = header == "yes";
    for (std::size_t begin = 0, end = 0; !columns.empty() && end != std::string::npos; begin = end + 1) {
      end = columns.find(',', begin);
      all.columns.emplace_back(io::trim(std::string_view(columns).substr(begin, end - begin)));
    }
    return all;
  }
};

}  // namespace madmm::app
