#pragma once

#include <span>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>

#include "checkpoint/archive.hpp"
#include "problems/modes/packing.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// A point of the iteration in a form that knows nothing of the engine. It is the stable part of a
/// checkpoint, whose rows are in the order of the Laplacian's.
struct WarmStart {
  Csr x;     // X = √m Φ is stored on the supports.
  Csr dual;  // The multiplier of X = Z, over μ√m, lies in [−1, 1]. Entries near zero are left out.
  double mu = 0;
  double lambda = 0;  // This is the largest eigenvalue of the multiplier of XᵀX = I.

  /// Returns a copy whose row i is taken from rows[i].
  WarmStart gathered(std::span<const int> rows) const {
    return {gathered_rows(x, rows), gathered_rows(dual, rows), mu, lambda};
  }
};

/// Makes a warm start from a packed X + U and the thresholds of its shrinkage.
WarmStart split_into_warm_start(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds);

/// Makes a warm start from a user's modes, which need be neither of unit length nor quite orthogonal.
WarmStart warm_start_from_modes(const SparseModes& modes, const Laplacian& laplacian,
                                const Communicator& ranks);

/// Packs a start into windows of `width` columns or as many more as the supports take. The start has the rows
/// of the problem's level, and may lack its dual and its λ.
ModesIterate packed_iterate(const ModesProblem& problem, const WarmStart& start, Index width);

/// With a `share`, this rank saves its rows as a part of the whole.
void save_warm_start(const Archive& archive, WarmStart start, const OperatorShare* share);

/// Loads the rows of the Laplacian, which is the inner one of a `share` if there is one, however the rows
/// were divided when they were saved. A file of format 1 takes a whole Laplacian.
WarmStart load_warm_start(const Archive& archive, const Laplacian& laplacian, const OperatorShare* share,
                          Index count);

}  // namespace madmm
