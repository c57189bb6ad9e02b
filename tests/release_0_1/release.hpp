#pragma once

#include <filesystem>
#include <stdexcept>

#include <madmm/madmm.hpp>

#include "expect.h"

namespace release {

template <class Call>
bool refuses(const Call& call) {
  try {
    call();
  } catch (const madmm::InputError& error) {
    return *static_cast<const std::invalid_argument&>(error).what() != 0;
  }
  return false;
}

void generic_problems();
void jobs(const madmm::Communicator& ranks);

/// Resumes a copy of each file in `stored`. One that is not there is written, and the program fails.
void stored_checkpoints(const std::filesystem::path& stored, const std::filesystem::path& scratch);

}  // namespace release
