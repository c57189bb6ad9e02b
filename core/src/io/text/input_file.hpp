#pragma once

#include <filesystem>
#include <string>

#include "base/asking.hpp"
#include "io/file_names.hpp"

namespace madmm::io {

/// All bytes of a file or pipe, unpacked if they are gzipped. A file that is missing, empty, damaged or
/// beyond the memory is an InputError.
std::string read_bytes(const std::filesystem::path& path, const RunContext& run = unwatched_run());

/// The context of a public reader.
struct ReadingRun : SingleActivity {
  ReadingRun(const std::filesystem::path& path, const Options& options)
      : SingleActivity(options, "Reading " + path.filename().string()) {}
};

}  // namespace madmm::io
