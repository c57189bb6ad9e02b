#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "base/run_context.hpp"
#include "io/words.hpp"
#include "shell/flags.hpp"
#include "shell/json.hpp"

namespace madmm::app {

/// In the order of io::Kind.
inline constexpr std::array<std::string_view, 9> kind_names{"",      "mesh", "operator", "graph",    "points",
                                                            "table", "list", "phylip",   "landmarks"};

inline std::string name_of(io::Kind kind) { return std::string(kind_names[static_cast<int>(kind)]); }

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
    all.as = static_cast<io::Kind>(std::find(kind_names.begin(), kind_names.end(), as) - kind_names.begin());
    if (!header.empty()) all.header = header == "yes";
    for (std::size_t begin = 0, end = 0; !columns.empty() && end != std::string::npos; begin = end + 1) {
      end = columns.find(',', begin);
      all.columns.emplace_back(io::trim(std::string_view(columns).substr(begin, end - begin)));
    }
    return all;
  }
};

/// Calls read(options), with options by which a public reader asks this run.
template <class Read>
auto asking(const RunContext& run, const Read& read) {
  const auto ask = [&](const Activity& activity) {
    return run.overdue(activity.done) ? Control::stop : Control::proceed;
  };
  try {
    return read(Options{.progress_callback = ask});
  } catch (const Stopped&) {
    run.check();  // This knows the reason.
    throw;
  }
}

}  // namespace madmm::app
