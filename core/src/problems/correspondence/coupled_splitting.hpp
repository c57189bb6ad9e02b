#pragma once

#include <vector>

#include "linalg/polar.hpp"
#include "problems/correspondence/coupled_problem.hpp"
#include "problems/correspondence/tuning.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// Gives each link two blocks, Zᵃ = AXᵢ and Zᵇ = BXⱼ, with g = ‖Zᵃ − Zᵇ‖₂,₁. The X-step then separates by
/// shape. The prox keeps the mean of the two blocks, so Uᵇ = −Uᵃ, and a shape that knows its neighbours'
/// rotations can take the Z-step of its own sides alone.
class CoupledSplitting final : public Splitting {
 public:
  CoupledSplitting(const CoupledProblem& problem, Blocks start, Preset preset);

  double natural_penalty(int iterations_done) override;
  void set_penalty(double rho) override;
  void x_step() override;
  Progress z_step() override;
  void state(const Archive& archive) override;
  void save_stable(const Archive& archive) override;

  /// Returns the rotations of this rank's shapes and of their neighbours.
  const Blocks& rotations() const { return rotations_; }
  /// Returns for every shape the mean over its links of ‖AXᵢ − BXⱼ‖₂,₁ / √q at the last iteration.
  Vector misfits() const { return sums_.col(misfit); }

 private:
  /// The rows of all sides of a shape, one under the other, and room to work.
  struct Stack {
    Stack(Index rows, Index k);

    Matrix data, z, u, image, far_image;
    Matrix correlation, target, gram;
    Vector diagonal;
    InverseSqrt inverse_root;
  };

  /// What each shape adds to an iteration's sums.
  enum Sum { objective, primal, dual, size, misfit, sum_count };

  Stack& stack(Index shape) { return stacks_[stack_of_shape_[shape]]; }
  void majorise_and_minimise(Index shape);
  void descend(Index shape);
  void shrink(Index shape);
  double off_diagonal(Index shape);

  const CoupledProblem& problem_;
  const tuning::MatchPreset& preset_;
  Blocks rotations_;
  BlockExchange neighbours_;
  std::vector<Stack> stacks_;
  std::vector<Index> stack_of_shape_;
  Matrix sums_;
  double rho_ = 1;
};

}  // namespace madmm
