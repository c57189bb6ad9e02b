#pragma once

#include <vector>

#include <madmm/match.hpp>

#include "base/lists.hpp"
#include "base/run_context.hpp"
#include "checkpoint/checkpointer.hpp"
#include "problems/correspondence/network.hpp"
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

  Index k() const { return spectra.cols(); }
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
