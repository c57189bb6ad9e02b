#include "base/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iomanip>
#include <string>

#include "base/collective.hpp"
#include "base/control_groups.hpp"
#include "base/node_memory.hpp"
#include "base/require.hpp"

namespace madmm {
namespace {

/// Memory that several processes may share, under a name that they have in common.
struct MemoryPool {
  double bytes;
  std::string name;
};

MemoryPool machine_pool() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return {static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
          host.data()};
}

/// Returns the tightest pool among the machine's and the control groups'. Of equal ones, it takes that which
/// most processes share.
MemoryPool tightest_pool() {
  const MemoryPool machine = machine_pool();
  MemoryPool pool = machine;
  for (const std::filesystem::path& group : control_groups("memory")) {
    for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
      if (double bytes = 0; std::ifstream(group / name) >> bytes && bytes <= pool.bytes)
        pool = {bytes, machine.name + group.string()};
    }
  }
  return pool;
}

/// Returns the address space that the program and its libraries take, or zero where the system does not say.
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
  double limit = tightest_pool().bytes;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY) {
      limit =
          std::min(limit, static_cast<double>(cap.rlim_cur) - (resource == RLIMIT_AS ? mapped_code() : 0));
    }
  }
  return limit;
}

// This is exported for madmm::io, and is no part of the API.
MADMM_EXPORT void require_memory(double bytes, std::string_view what) {
  constexpr double always_available = 16e6;  // This spares small problems the look at the system's files.
  if (bytes <= always_available) return;
  const double limit = memory_limit();
  require(bytes <= limit, what, " needs about ", in_gigabytes(bytes), " of memory, and this process may use ",
          in_gigabytes(limit), ". Give it more memory, or use a smaller input");
}

void require_memory_together(double bytes, std::string_view what, const Communicator& ranks) {
  fail_together(ranks, [&] { require_memory(bytes, what); });
  if (ranks.size() == 1) return;
  const std::vector<double> needs = from_each_rank(ranks, bytes);
  for (const MemoryPool& pool : {machine_pool(), tightest_pool()}) {
    const auto key =
        static_cast<double>(std::hash<std::string>()(pool.name) >> 12);  // A double holds it exactly.
    const std::vector<double> keys = from_each_rank(ranks, key);
    double total = 0;
    for (int rank = 0; rank < ranks.size(); ++rank) total += keys[rank] == key ? needs[rank] : 0;
    fail_together(ranks, [&] {
      require(total <= pool.bytes, what, " needs about ", in_gigabytes(total), " of memory on the ",
              std::count(keys.begin(), keys.end(), key), " ranks of a node together, and they may use ",
              in_gigabytes(pool.bytes), ". Give them more memory or more nodes, or use a smaller input");
    });
  }
}

}  // namespace madmm
