#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/hierarchy.hpp"
#include "problems/modes/modes_splitting.hpp"

namespace madmm {

/// The problem of k modes as the levels of a hierarchy see it, from the finest (depth 0) down to the coarsest
/// that still resolves k eigenvectors.
class Pyramid {
 public:
  /// The hierarchy must outlive this object.
  Pyramid(const Hierarchy& levels, Index count, const RunContext& run = {});

  std::size_t coarsest() const { return scales_.size() - 1; }
  const Level& level(std::size_t depth) const { return levels_[depth]; }
  Index count() const { return count_; }

  /// The problem on one level that stands for the finest with this μ.
  ModesProblem problem(std::size_t depth, double mu) const;

  /// The k lowest eigenvectors of the coarsest level, rotated so that each is local or, given a seed, at
  /// random.
  ModesIterate start(double mu, std::optional<std::uint64_t> seed = {}) const;

  /// The λ of the localised start, in the units of the finest level.
  double start_lambda(double mu) const { return start(mu).lambda / scales_.back().overstatement; }

  /// An iterate of level `depth`, carried to the next finer one.
  ModesIterate refine(std::size_t depth, const ModesIterate& iterate) const;

  /// A μ at which the two terms of the objective are of one size at the start.
  double balanced_mu() const;

 private:
  struct Scale {
    double lowest_eigenvalue;
    double overstatement;  // Of the energy of smooth functions, against the finest level.
  };

  void measure_scales();

  const Hierarchy& levels_;
  Index count_;
  Eigenpairs spectrum_;  // Of the coarsest level, with one pair to spare.
  std::vector<Scale> scales_;
};

}  // namespace madmm
