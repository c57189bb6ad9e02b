#pragma once

#include <string_view>

#include <madmm/communicator.hpp>

namespace madmm {

/// Does as require_memory(), for what all ranks are about to take, each its own `bytes`. Those on one node
/// share its memory, and those in one control group its limit, beyond which they would be killed without a
/// word. All ranks call it, and all throw.
void require_memory_together(double bytes, std::string_view what, const Communicator& ranks);

}  // namespace madmm
