#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "base/run_context.hpp"
#include "checkpoint/sync_points.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// Names one of a problem's starts: the usual one if it is empty, and else one that is drawn with this seed.
using StartSeed = std::optional<std::uint64_t>;

/// The problem of k modes as the levels of a domain see it, from the finest (depth 0) down to the coarsest
/// that still resolves the modes, where it starts. The functions of start.hpp make one.
struct MultilevelProblem {
  struct Scale {
    double lowest_eigenvalue;
    // A Galerkin operator overstates the energy of smooth functions by a nearly uniform factor, which would
    // give a coarse problem the wrong μ. This is that factor, relative to the finest level.
    double energy_ratio;
  };

  const ModesDomain& domain;
  Index count;
  std::vector<Scale> scales;
  double energy_range;  // This estimates the range of the k lowest eigenvalues of the finest level.
  std::function<ModesIterate(const ModesProblem& coarsest, StartSeed seed)> start_of;
  bool isolates_modes = false;  // If so, each mode starts alone in one of several wells or components.
  bool is_too_coarse = false;   // If so, the modes need a start on the finest level, which ranks divide.

  std::size_t coarsest() const { return scales.size() - 1; }
  const Level& level(std::size_t depth) const { return domain.levels[depth]; }

  /// Returns the problem on one level that stands for the finest with this μ.
  ModesProblem problem(std::size_t depth, double mu) const {
    return {domain, depth, mu * scales[depth].energy_ratio, scales[depth].lowest_eigenvalue};
  }

  ModesIterate start(double mu, StartSeed seed = {}) const { return start_of(problem(coarsest(), mu), seed); }

  /// Prolongs an iterate of level `depth` to the next finer one.
  ModesIterate refine(std::size_t depth, ModesIterate iterate) const;

  /// These give the μ at which a mode of a surface covers about this share of it, and the reverse.
  double mu_for_support(double share) const;
  double support_for_mu(double mu) const;
};

/// In d dimensions the support of a lone mode falls as μ^(−2d/(d + 4)). This is the power on a surface.
constexpr double surface_support_power = -2.0 / 3;

/// Returns the scale of a level's roughest functions. It is a median, as a mean would follow the needle
/// triangles.
double median_diagonal(const Level& level);

/// A function that is constant on a component is stationary for every μ. This factor for a row breaks that
/// symmetry: by a ramp, which lasts on a large component, and by noise for a small one.
double symmetry_breaker(Index row, Index rows);

/// An iterate on some level, and the μ of the finest level that it belongs to.
struct CoarseSolution {
  std::size_t depth;
  double mu;
  ModesIterate iterate;
  double objective = 0;
};

/// Solves on the coarse levels, whose iterations are cheap and settle where the modes lie. Each call is made
/// by the ranks that divide the rows, or else by this rank alone, and may throw Stopped.
class CoarseToFine {
 public:
  /// The arguments must outlive this object.
  CoarseToFine(const MultilevelProblem& multilevel, const RunContext& run)
      : multilevel_(multilevel), run_(run) {}

  CoarseSolution start(double mu, StartSeed seed = {}) const;

  /// Solves on each level that is coarser than `depth`, and prolongs the result to that level.
  CoarseSolution solve_up_to(CoarseSolution from, std::size_t depth) const;

  /// Solves on the level of the iterate.
  CoarseSolution solve(CoarseSolution from) const;

  /// Changes μ until the modes cover about this share of the mass, on average. Each trial goes on from the
  /// last.
  CoarseSolution fit_support(CoarseSolution from, double share) const;

  const MultilevelProblem& multilevel() const { return multilevel_; }

 private:
  void iterate(CoarseSolution& solution, double tolerance, int most_iterations) const;

  const MultilevelProblem& multilevel_;
  const RunContext& run_;
};

/// Chooses among several starts by successive elimination on the coarse levels. Each objective is saved in
/// the checkpoint, so a resumed run solves only the starts that are left. All ranks make each call.
class MultiStart {
 public:
  /// It must outlive the last save of the checkpoint.
  MultiStart(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint);
  MultiStart(const MultiStart&) = delete;
  MultiStart& operator=(const MultiStart&) = delete;

  /// Returns the most promising of `count` starts, which are shared among the ranks and their threads.
  StartSeed best_start(double mu, int count, std::uint64_t seed);

  /// Says why the choice was broken off, if it was. It is then the best so far.
  std::optional<StopReason> stop() const { return sync_points_.stop(); }

 private:
  void solve_round(std::size_t depth, double mu, std::span<const StartSeed> seeds,
                   std::span<double> objectives);

  const CoarseToFine& coarse_;
  const Communicator& ranks_;
  SyncPoints sync_points_;
  std::vector<double>
      objectives_;  // These are listed round after round, with NaN for a start not yet solved.
};

}  // namespace madmm
