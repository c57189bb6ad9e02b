#pragma once

#include <algorithm>
#include <vector>

#include <madmm/match.hpp>

#include "base/lists.hpp"
#include "base/run_context.hpp"
#include "checkpoint/checkpointer.hpp"
#include "problems/correspondence/network.hpp"
#include "problems/correspondence/oriented_maps.hpp"
#include "problems/correspondence/spectral_shape.hpp"

namespace madmm {

/// One rank's share of: minimise Σ ‖AXᵢ − BXⱼ‖₂,₁ over the links + μ Σᵢ off(XᵢᵀΛᵢXᵢ).
struct CoupledProblem {
  Network network;
  std::vector<SpectralShape> shapes{};  // Only this rank's are filled.
  Matrix spectra{};                     // Λ of every shape in a row, divided by the median λₖ.
  std::vector<Index> sizes{};           // The rows of every shape.
  /// For each of this rank's sides, the rows of its surface that the link's landmarks name.
  std::vector<std::vector<int>> landmark_rows{};
  /// A or B, for both sides of this rank's links: the q rows of the landmarks, then of the functions, over
  /// √q.
  Blocks data{};
  double mu = 0;
  Descriptors descriptors = Descriptors::none;  // Never automatic.
  bool needs_search = false;                    // Whether its data cannot settle the maps.
  bool holds_matches = false;                   // Whether those of a search are in the data.

  Index k() const { return spectra.cols(); }
  bool has_landmarks() const {
    return std::ranges::any_of(network.links(), [](const Link& link) { return !link.landmarks.empty(); });
  }
};

/// How the shapes stand to each other. All ranks know all of it.
struct Arrangement {
  Index reference = 0;  // The shape that the others are refined against.
  std::vector<Hand> hands;
  /// After a search, how many times worse each shape's second best map scored than its best.
  std::vector<double> margins{};
  bool coarse = false;  // Whether the maps end with too few eigenfunctions to follow thin limbs.
};

/// Checks the input, deals and loads the shapes, and computes their bases and data. All ranks call it. It
/// identifies the checkpoint, which then holds on to the bases in the result, so that must not be copied.
CoupledProblem couple(const Collection& collection, const MatchSettings& settings, RunContext& run,
                      Checkpointer& checkpoint);

/// What a checkpoint calls a shape.
inline std::string shape_part(Index shape) { return "shape " + std::to_string(shape); }

/// "a, b and c", or the first few names and how many more there are.
std::string list_of_names(const Collection& collection, const std::vector<Index>& shapes);

}  // namespace madmm
