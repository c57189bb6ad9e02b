#include "support/data.hpp"

#include <cstdlib>

#include "test_paths.hpp"

namespace madmm::test {

std::optional<std::filesystem::path> data_folder() {
  const char* folder = std::getenv("MADMM_DATA");
  if (folder == nullptr || !std::filesystem::is_directory(folder)) return std::nullopt;
  return folder;
}

std::filesystem::path source_file(const std::filesystem::path& name) { return source_path / name; }

}  // namespace madmm::test
