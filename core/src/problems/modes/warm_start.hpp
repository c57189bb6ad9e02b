#pragma once

#include <functional>
#include <span>

#include <madmm/laplacian.hpp>

#include "checkpoint/archive.hpp"
#include "linalg/csr.hpp"

namespace madmm {

/// A point of the iteration in a form that knows nothing of the engine. It is the stable part of a
/// checkpoint, whose rows are in the order of the Laplacian's.
struct WarmStart {
  Csr x;     // √m Φ, on the supports.
  Csr dual;  // The multiplier of X = Z over μ√m, which lies in [−1, 1]. Entries near zero are left out.
  double mu = 0;
  double lambda = 0;  // The largest eigenvalue of the multiplier of XᵀX = I.

  /// The same with row i taken from rows[i].
  WarmStart gathered(std::span<const int> rows) const {
    return {gathered_rows(x, rows), gathered_rows(dual, rows), mu, lambda};
  }
};

/// From X + U and the threshold μ/ρ of the shrinkage. Entry (i, a) belongs to mode owners_of_row(i)[a].
WarmStart split_into_warm_start(const Matrix& v, const Vector& root_mass, double threshold, Index count,
                                const std::function<const int*(Index)>& owners_of_row);

void save_warm_start(const Archive& archive, WarmStart start);

/// Also from a file of format 1.
WarmStart load_warm_start(const Archive& archive, const Laplacian& laplacian, Index count);

}  // namespace madmm
