#pragma once

#include <algorithm>
#include <vector>

#include <madmm/match.hpp>

#include "base/lists.hpp"
#include "base/run_context.hpp"
#include "checkpoint/checkpointer.hpp"
#include "problems/correspondence/functional_maps.hpp"
#include "problems/correspondence/network.hpp"
#include "problems/correspondence/spectral_shape.hpp"

namespace madmm {

/// One rank's share of the coupled diagonalisation (Kovnatsky, Glashoff and Bronstein, 2016): over orthogonal
/// Xᵢ, minimise Σ ‖AXᵢ − BXⱼ‖₂,₁ over the links + μ Σᵢ off(XᵢᵀΛᵢXᵢ), where off() is the sum of the squares
/// off the diagonal.
struct CoupledProblem {
  Network network;
  std::vector<SpectralShape> shapes{};  // Only this rank's are filled.
  Matrix spectra{};                     // Row i is Λᵢ, divided by the median λₖ.
  std::vector<Index> sizes{};           // These count the rows of every shape.
  /// For each of this rank's sides, these are the rows of its surface that the link's landmarks name.
  std::vector<std::vector<int>> landmark_rows{};
  /// This holds A or B for both sides of this rank's links. Their q rows are those of the landmarks and then
  /// those of the functions, divided by √q.
  Blocks data{};
  double mu = 0;
  Descriptors descriptors = Descriptors::none;  // It is never `automatic`.
  bool needs_search = false;                    // If so, the data cannot settle the maps.
  bool holds_matches = false;                   // If so, the matches of a search are in the data.

  Index k() const { return spectra.cols(); }
  bool has_landmarks() const {
    return std::ranges::any_of(network.links(), [](const Link& link) { return !link.landmarks.empty(); });
  }
};

/// The reference of a collection, and the orientation of each shape against it. All ranks know all of it.
struct Alignment {
  Index reference = 0;  // The others are refined against this shape.
  std::vector<Orientation> orientations;
  /// After a search, each shape's second best map scored this many times worse than its best.
  std::vector<double> margins{};
  bool coarse = false;  // If so, the maps end with too few eigenfunctions to follow thin limbs.
};

/// Checks the input, distributes and loads the shapes, and computes their bases and data. All ranks call it.
/// It identifies the checkpoint, which then holds on to the bases in the result, so that must not be copied.
CoupledProblem make_coupled_problem(const Collection& collection, const MatchSettings& settings,
                                    RunContext& run, Checkpointer& checkpoint);

/// Returns what a checkpoint calls a shape.
inline std::string shape_part(Index shape) { return "shape " + std::to_string(shape); }

/// Returns "a, b and c", or the first few names and how many more there are.
std::string list_of_names(const Collection& collection, const std::vector<Index>& shapes);

/// Replaces the descriptors in `data` by rows of the bases at points that correspond on all shapes.
void share_matches(CoupledProblem& problem, const Blocks& matched);

}  // namespace madmm
