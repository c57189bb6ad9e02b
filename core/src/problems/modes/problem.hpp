#pragma once

#include <span>
#include <vector>

#include "linalg/hierarchy.hpp"
#include "problems/modes/division.hpp"
#include "problems/modes/patches.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// An operator as the solver holds it.
struct ModesDomain {
  /// For `count` modes, which decides the order of the rows.
  ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count, const RunContext& run = {});
  /// For one rank's share, which must outlive this object. All ranks call it.
  ModesDomain(const OperatorShare& rows, Index count, const RunContext& run);

  /// Those that divide the rows.
  const Communicator& ranks() const { return levels.front().ranks(); }

  const OperatorShare* share = nullptr;
  std::vector<int> place;  // Of each of the operator's rows, on the finest level.
  Hierarchy levels;
  Patches patches;  // None where the modes are too few to pack.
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

}  // namespace madmm
