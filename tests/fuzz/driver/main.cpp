#include <cstdint>
#include <cstdlib>
#include <iostream>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "fuzz/targets.hpp"

// What libFuzzer calls:  madmm_fuzz TARGET FOLDER [libFuzzer's arguments]. FOLDER is for scratch files.

namespace madmm {

// In place of the system's limits, which the sanitizer cannot live under. An allocation that libFuzzer then
// finds too large is one that no check had seen.
double memory_limit() { return 64e6; }
void require_memory(double bytes, std::string_view what) {
  require(bytes <= memory_limit(), what, " needs memory");
}

namespace {

const fuzz::Target* chosen = nullptr;
const char* scratch = nullptr;

}  // namespace
}  // namespace madmm

// NOLINTBEGIN(readability-identifier-naming)

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  using namespace madmm;
  for (const fuzz::Target& target : fuzz::targets()) {
    if (*argc >= 3 && target.name == (*argv)[1]) chosen = &target;
  }
  if (chosen == nullptr) {
    std::cerr << "Usage: madmm_fuzz TARGET FOLDER [ARG...], with a TARGET of tests/fuzz/inputs\n";
    std::exit(2);
  }
  scratch = (*argv)[2];
  (*argv)[2] = (*argv)[0];
  *argv += 2;
  *argc -= 2;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    madmm::chosen->read(std::string(data, data + size), madmm::scratch);
  } catch (const madmm::InputError&) {
  }
  return 0;
}

// NOLINTEND(readability-identifier-naming)
