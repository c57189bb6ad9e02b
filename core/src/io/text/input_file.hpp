#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "base/polling.hpp"
#include "io/file_names.hpp"

namespace madmm::io {

/// Returns all bytes of a file or pipe, unpacked if they are gzipped. A file that is missing, empty, damaged,
/// of a foreign format or beyond the memory is an InputError.
std::string read_bytes(const std::filesystem::path& path, const RunContext& run = unstoppable_run());

/// These inflate a member of a zip archive that promises this size, and give the checksum that such an
/// archive keeps.
std::string inflated(std::string_view packed, std::size_t size, const std::string& name,
                     const RunContext& run);
std::uint32_t crc_of(std::string_view bytes);

/// The context of a public reader.
struct ReadingRun : SingleActivity {
  ReadingRun(const std::filesystem::path& path, const Options& options)
      : SingleActivity(options, "Reading " + path.filename().string()) {}
};

}  // namespace madmm::io
