#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "base/run_context.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// Which of a problem's starts: the usual one, or one that is drawn with this seed.
using StartSeed = std::optional<std::uint64_t>;

/// The problem of k modes as the levels of a domain see it, from the finest (depth 0) down to the coarsest
/// that still resolves the modes, where it starts. spectral_start.hpp and cell_start.hpp each make one.
struct Pyramid {
  struct Scale {
    double lowest_eigenvalue;
    // A Galerkin operator overstates the energy of smooth functions by a nearly uniform factor, which would
    // give a coarse problem the wrong μ. This is that factor, against the finest level.
    double overstatement;
  };

  const ModesDomain& domain;
  Index count;
  std::vector<Scale> scales;
  double energy_range;  // About that of the k lowest eigenvalues of the finest level.
  std::function<ModesIterate(const ModesProblem& coarsest, StartSeed seed)> start_of;
  bool isolates_modes = false;  // Whether each starts alone in one of several wells or components.
  bool is_too_coarse = false;   // Whether the modes want a start on the finest level, which ranks divide.

  std::size_t coarsest() const { return scales.size() - 1; }
  const Level& level(std::size_t depth) const { return domain.levels[depth]; }

  /// The problem on one level that stands for the finest with this μ.
  ModesProblem problem(std::size_t depth, double mu) const {
    return {domain, depth, mu * scales[depth].overstatement, scales[depth].lowest_eigenvalue};
  }

  ModesIterate start(double mu, StartSeed seed = {}) const { return start_of(problem(coarsest(), mu), seed); }

  /// An iterate of level `depth`, carried to the next finer one.
  ModesIterate refine(std::size_t depth, ModesIterate iterate) const;

  /// The μ at which a mode of a surface covers about this share of it, and the reverse.
  double mu_for_support(double share) const;
  double support_for_mu(double mu) const;
};

/// In d dimensions the support of a lone mode falls as μ^(−2d/(d + 4)). This is the power on a surface.
constexpr double surface_support_power = -2.0 / 3;

/// The scale of a level's roughest functions. It is a median, as a mean would follow the needle triangles.
double typical_row(const Level& level);

/// A function that is constant on a component is stationary for every μ. This factor for row i tilts it: by a
/// ramp, which lasts on a large component, and by noise for a small one.
double tilt(Index row, Index rows);

}  // namespace madmm
