#include "base/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <limits>
#include <string>

#include "base/require.hpp"

namespace madmm {
namespace {

double control_group_limit() {
  double limit = std::numeric_limits<double>::infinity();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::filesystem::path root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    // The limit of any ancestor binds too.
    for (std::filesystem::path group = line.substr(line.find('/') + 1);; group = group.parent_path()) {
      std::ifstream file(root / group / (unified ? "memory.max" : "memory.limit_in_bytes"));
      if (double bytes = 0; file >> bytes) limit = std::min(limit, bytes);
      if (!group.has_relative_path()) break;
    }
  }
  return limit;
}

/// The address space that the program and its libraries take, or zero where the system does not say.
double mapped_code() {
  std::array<double, 6> pages{};  // The first counts all, and the last those of data.
  std::ifstream file("/proc/self/statm");
  for (double& count : pages) file >> count;
  return (pages.front() - pages.back()) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

std::string in_gigabytes(double bytes) {
  return concat(std::fixed, std::setprecision(2), bytes / 1e9, " GB");
}

}  // namespace

double memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY) {
      limit =
          std::min(limit, static_cast<double>(cap.rlim_cur) - (resource == RLIMIT_AS ? mapped_code() : 0));
    }
  }
  return std::min(limit, control_group_limit());
}

// Exported for madmm::io, and no part of the API.
MADMM_EXPORT void require_memory(double bytes, std::string_view what) {
  constexpr double always_available = 16e6;  // Spares small problems the look at the system's files.
  if (bytes <= always_available) return;
  const double limit = memory_limit();
  require(bytes <= limit, what, " needs about ", in_gigabytes(bytes), " of memory, and this process may use ",
          in_gigabytes(limit), ". Give it more memory, or use a smaller input");
}

}  // namespace madmm
