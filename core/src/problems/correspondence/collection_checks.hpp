#pragma once

#include <vector>

#include <madmm/match.hpp>

#include "problems/correspondence/network.hpp"

namespace madmm {

/// Refuses what is wrong with a collection before its shapes are loaded.
void validate_collection(const Collection& collection);

/// Refuses landmarks and functions that do not fit the meshes, and returns the number of functions. All ranks
/// call it, each with its own shapes loaded.
Index check_against_meshes(const Collection& collection, const Network& network,
                           const std::vector<ShapeData>& loaded);

}  // namespace madmm
