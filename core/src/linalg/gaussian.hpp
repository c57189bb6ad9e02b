#pragma once

#include <cstdint>

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

namespace madmm {

/// Returns this rank's rows of a matrix of standard normal entries, which depends on neither ranks nor
/// threads.
Matrix gaussian_rows(Shape shape, std::uint64_t seed, const Communicator& ranks = single_process());

}  // namespace madmm
