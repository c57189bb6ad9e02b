#include "support/data.hpp"

#include <cstdlib>

namespace madmm::test {

std::optional<std::filesystem::path> data_folder() {
  const char* folder = std::getenv("MADMM_DATA");
  if (folder == nullptr || !std::filesystem::is_directory(folder)) return std::nullopt;
  return folder;
}

}  // namespace madmm::test
