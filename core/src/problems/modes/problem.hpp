#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <madmm/modes_on_ranks.hpp>

#include "linalg/divided_rows.hpp"
#include "linalg/hierarchy.hpp"
#include "problems/modes/patches.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// The rows on which one rank works, of an operator whose rows are divided.
struct OperatorShare {
  /// Leaves out the pinned rows, and distributes the others among the ranks in chunks. All ranks call it.
  OperatorShare(const OperatorRows& rows, Index count, const Partitioner& partitioner,
                const Communicator& ranks);

  Laplacian inner;  // It has the couplings among these rows, which are in no order within a row.
  Border border;
  std::vector<std::int64_t> input_rows;  // These number the rows among all free rows as given, and ascend.
  std::vector<int> chunk_of_row;
  std::int64_t all_rows = 0;
  double free_share = 1;  // The rows that are not pinned have this share of the mass.
  Halo from_hosts;        // It brings these rows from the ranks that passed them.
};

/// An operator as the solver holds it: reordered, with its multigrid levels and its patches.
struct ModesDomain {
  /// Lays out a whole operator for `count` modes, which decides the order of the rows. A problem that ranks
  /// could divide is laid out `in_chunks` as they would lay it out, so that it has the same result on one.
  ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count, const RunContext& run = {},
              bool in_chunks = false);
  /// Lays out one rank's share, which must outlive this object. All ranks call it. The domain has no levels
  /// if they would not allow a start.
  ModesDomain(const OperatorShare& rows, Index count, const RunContext& run);
  /// Gathers a level that is in chunks on every rank, and coarsens it further. `place` is then that of this
  /// rank's rows of the level. All ranks call it.
  ModesDomain(const ModesDomain& chunked, std::size_t depth, const RunContext& run);

  /// Returns the ranks that divide the rows.
  const Communicator& ranks() const { return levels.front().ranks(); }

  const OperatorShare* share = nullptr;  // It is null for a whole operator.
  std::vector<int> place;                // Row i of the operator is row place[i] of the finest level.
  Hierarchy levels;
  Patches patches;  // There are none where the modes are too few to pack.

 private:
  void lay_out_in_chunks(const SparseMatrix& stiffness, const Vector& mass, const Border& border,
                         std::span<const int> chunk_of_row, Index count, const RunContext& run);
};

/// Compressed modes on one level: minimise tr(XᵀHX) + μ Σᵢⱼ √mᵢ |Xᵢⱼ| subject to XᵀX = I (Ozoliņš, Lai,
/// Caflisch and Osher, 2013). For the stiffness W and the masses m, H = m^(−½) W m^(−½), and the modes are Φ
/// = X/√m.
struct ModesProblem {
  const ModesDomain& domain;
  std::size_t depth;
  double mu;
  // This estimates the lowest eigenvalue of H. A shift of H changes only the objective, so scales and
  // multipliers count from here.
  double lowest_eigenvalue;

  const Level& level() const { return domain.levels[depth]; }
  /// Returns its level, followed by the coarser ones for the preconditioner.
  std::span<const Level> levels() const { return std::span(domain.levels).subspan(depth); }
  std::span<const int> patch_starts() const {
    return domain.patches.starts.empty() ? std::span<const int>() : domain.patches.starts[depth];
  }
};

/// A point that can move between levels and penalties. Its blocks are packed into its windows.
struct ModesIterate {
  SharedWindows windows;
  Matrix x;
  Matrix dual;          // This is ρU/μ, which lies within ±√m. An empty matrix stands for zero.
  double lambda;        // The largest eigenvalue of Λ is the scale of the problem.
  Vector multiplier{};  // Λ, for each pair of modes whose windows meet. If empty, it is fitted to X.

  /// Adapts the iterate to a problem whose energies are this many times as large.
  void rescale(double factor) {
    lambda *= factor;
    multiplier *= factor;
  }
};

/// The level on which a start is made, as every rank sees it whole. If it is in chunks, this is a copy.
class StartLevel {
 public:
  /// All ranks that divide the domain call it.
  StartLevel(const ModesDomain& domain, std::size_t depth, const RunContext& run);

  /// Returns the coarsest level with rows enough for these modes.
  static std::size_t depth_for(const ModesDomain& domain, Index count);
  /// Returns the finest level that a start may take. Ranks that divide the rows never gather them all.
  static std::size_t least_depth(const ModesDomain& domain) { return domain.share == nullptr ? 0 : 1; }

  /// Returns the level, followed by the coarser ones.
  std::span<const Level> levels() const { return whole({domain_, depth_, 0, 0}).levels(); }
  /// Restates a problem of this level on all of its rows.
  ModesProblem whole(const ModesProblem& problem) const {
    return copy_ ? ModesProblem{*copy_, 0, problem.mu, problem.lowest_eigenvalue} : problem;
  }

  /// These pick this rank's rows out of the whole level.
  std::span<const int> own_rows() const { return own_rows_; }
  ModesIterate own_rows(ModesIterate start) const;

 private:
  const ModesDomain& domain_;
  std::size_t depth_;
  std::optional<ModesDomain> copy_;
  std::vector<int> own_rows_;
};

}  // namespace madmm
