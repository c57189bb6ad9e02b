#pragma once

#include "problems/modes/colouring.hpp"
#include "problems/modes/packing.hpp"

namespace madmm {

/// Where the modes are and where they want to be, patch by patch: what it takes to judge the windows.
class WindowSurvey {
 public:
  /// Of the Z of this V. The active columns of the packing must be those of V. All ranks that divide the rows
  /// make each call.
  WindowSurvey(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds,
               const Patches& patches, const Communicator& ranks);

  /// For each pair (i, j), the share of mode i that the window of j covers, plus that of j in the window of
  /// i.
  Vector mutual_cover() const;

  struct Needs {
    Cores cores;
    double residual;  // The part of the stationarity residual that lies outside the windows.
  };

  /// A mode is zero outside its window, which is optimal where |(ZΛ)ᵢⱼ| ≤ μ√mᵢ. Its core is where it is not
  /// zero or that bound fails, but for what would not matter at this tolerance.
  Needs needs(const Vector& multiplier, double mu, double lambda, double tolerance) const;

 private:
  struct Excess {
    int mode;
    int patch;
    double square;
  };

  double z(Index row, Index column) const;
  std::vector<Excess> excess_outside(const Packing::Tile& tile, const Vector& multiplier, double mu) const;

  const Packing& packing_;
  const Communicator& ranks_;
  const Windows& windows_;
  const Matrix& v_;
  kernels::Thresholds thresholds_;
  Matrix peaks_;    // The largest |Φ| in each column of each tile.
  Matrix squares_;  // The sum of Z² in each column of each patch.
};

}  // namespace madmm
