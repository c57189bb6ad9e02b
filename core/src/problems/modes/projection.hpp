#pragma once

#include <optional>
#include <vector>

#include "base/run_context.hpp"
#include "linalg/csr.hpp"

namespace madmm {

/// Makes nearly orthonormal sparse columns orthonormal and keeps their zeros, by Newton steps
/// Z ← Z + |Z| ∘ (ZS), with an entry of the symmetric S for each pair of modes that share a row. The factor
/// |Z| lets the change fade out where a support ends, so it adds no kink.
class SupportProjection {
 public:
  /// `overlap` is |Z|ᵀ|Z| over all ranks, each of which passes its rows of Z and makes each call.
  SupportProjection(Csr z, SparseRows<double> overlap, const Communicator& ranks);

  /// Gives up Z, if it can bring every entry of the defect within `tolerance` before the run is overdue. It
  /// does not try where the supports overlap too widely for the Newton system to be stored.
  std::optional<Csr> apply(double tolerance, const RunContext& run);

 private:
  template <class Visit>
  void for_each_mode(const Visit& visit) const;
  void measure_defect();
  void assemble_blocks();
  Matrix newton_step(double tolerance) const;
  void take_step(const Matrix& s);

  const Communicator& ranks_;
  Csr z_;
  Csr by_mode_;                 // Its transpose.
  Csr defect_;                  // With the partners of each mode in ascending order.
  Vector overlap_;              // |Z|ᵀ|Z|, by pairs.
  std::vector<int> mirror_;     // Of each pair.
  std::vector<Matrix> blocks_;  // Zᵀ diag|zⱼ| Z among the partners of each mode j.
};

}  // namespace madmm
