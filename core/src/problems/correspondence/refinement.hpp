#pragma once

#include <optional>
#include <vector>

#include "linalg/float_matrix.hpp"
#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// Returns the shape that the others are refined against: the one with the least misfit, among those that are
/// not coarse.
Index choose_reference(const CoupledProblem& problem, const Vector& misfits);

/// Returns ΦᵢXᵢ for this rank's shapes.
std::vector<FloatMatrix> coupled_coordinates(const CoupledProblem& problem, const Blocks& rotations);

/// Returns the orientation of every shape against the reference, as most of its area is mapped under the
/// rotations. All ranks call it.
std::vector<Orientation> orientations_of(const CoupledProblem& problem, const Blocks& rotations,
                                         Index reference);

/// Upsamples all maps jointly from k to `size` eigenfunctions. Each shape has one map Yᵢ from its basis to
/// that of the reference, so all pairs agree and the cost is linear in the shapes and links. A round matches
/// samples to the reference both ways, and fits a larger Yᵢ to those matches and to the landmarks that agree
/// with it. Returns the joint coordinates of this rank's shapes. All ranks call it. Between rounds it saves
/// the checkpoint, and may stop: `stop` then says why.
std::vector<FloatMatrix> refined_coordinates(const CoupledProblem& problem, const Blocks& rotations,
                                             Index reference, std::span<const Orientation> orientations,
                                             Index size, const RunContext& run, Checkpointer& checkpoint,
                                             std::optional<StopReason>& stop);

}  // namespace madmm
