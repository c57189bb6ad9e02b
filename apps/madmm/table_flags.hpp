#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "base/run_context.hpp"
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

  Flags flags() {
    return {{"--decimal",
             &decimal,
             "The decimal mark, where a table's numbers leave it open",
             "",
             {"point", "comma"}}};
  }

  /// For summary.json.
  Json settings() const { return {{"decimal", unless_empty(decimal)}}; }

  /// `as` is the value of --as, where the command has that flag.
  io::Reading reading(std::string_view as = {}) const {
    const auto named = std::find(kind_names.begin(), kind_names.end(), as);
    return {.as = static_cast<io::Kind>(named - kind_names.begin()),
            .mark = decimal.empty()      ? io::DecimalMark::unknown
                    : decimal == "comma" ? io::DecimalMark::comma
                                         : io::DecimalMark::point};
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
