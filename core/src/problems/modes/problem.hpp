#pragma once

#include <optional>
#include <span>
#include <vector>

#include "linalg/hierarchy.hpp"
#include "problems/modes/division.hpp"
#include "problems/modes/patches.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// An operator as the solver holds it.
struct ModesDomain {
  /// For `count` modes, which decides the order of the rows. A problem that ranks could divide is laid out
  /// `in_chunks` as they would lay it out, so that it has the same result on one.
  ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count, const RunContext& run = {},
              bool in_chunks = false);
  /// For one rank's share, which must outlive this object. All ranks call it. It has no levels if they would
  /// not allow a start.
  ModesDomain(const OperatorShare& rows, Index count, const RunContext& run);
  /// From one of the levels in chunks on, whole on every rank. It sets the `place` of this rank's rows of
  /// that level. All ranks call it.
  ModesDomain(const ModesDomain& chunked, std::size_t depth, const RunContext& run);

  /// Those that divide the rows.
  const Communicator& ranks() const { return levels.front().ranks(); }

  const OperatorShare* share = nullptr;
  std::vector<int> place;  // Of each of the operator's rows, on the finest level.
  Hierarchy levels;
  Patches patches;  // None where the modes are too few to pack.

 private:
  void lay_out_in_chunks(const SparseMatrix& stiffness, const Vector& mass, const Border& border,
                         std::span<const int> chunk_of_row, Index count, const RunContext& run);
};

/// Compressed modes on one level: minimise tr(XᵀHX) + μ Σᵢⱼ √mᵢ |Xᵢⱼ| subject to XᵀX = I.
struct ModesProblem {
  const ModesDomain& domain;
  std::size_t depth;
  double mu;
  // Of H, roughly. Shifting H changes only the objective, so scales and multipliers count from here.
  double lowest_eigenvalue;

  const Level& level() const { return domain.levels[depth]; }
  /// Its level, and the coarser ones for the preconditioner.
  std::span<const Level> levels() const { return std::span(domain.levels).subspan(depth); }
  std::span<const int> patch_starts() const {
    return domain.patches.starts.empty() ? std::span<const int>() : domain.patches.starts[depth];
  }
};

/// A point that can move between levels and penalties. Its blocks are packed into its windows.
struct ModesIterate {
  SharedWindows windows;
  Matrix x;
  Matrix dual;          // ρU / μ, which lies within ±√m. Empty stands for zero.
  double lambda;        // The largest eigenvalue of the multiplier of XᵀX = I: the scale of the problem.
  Vector multiplier{};  // By pairs. If it is empty, it is fitted to X.

  /// For a problem whose energies are this many times as large.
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

  /// The coarsest level with rows enough for these modes, and the finest that a start may take.
  static std::size_t depth_for(const ModesDomain& domain, Index count);
  static std::size_t least_depth(const ModesDomain& domain) { return domain.share == nullptr ? 0 : 1; }

  /// With the coarser ones.
  std::span<const Level> levels() const { return whole({domain_, depth_, 0, 0}).levels(); }
  ModesProblem whole(const ModesProblem& problem) const {
    return copy_ ? ModesProblem{*copy_, 0, problem.mu, problem.lowest_eigenvalue} : problem;
  }

  std::span<const int> own_rows() const { return own_rows_; }
  ModesIterate own_rows(ModesIterate start) const;

 private:
  const ModesDomain& domain_;
  std::size_t depth_;
  std::optional<ModesDomain> copy_;
  std::vector<int> own_rows_;
};

}  // namespace madmm
