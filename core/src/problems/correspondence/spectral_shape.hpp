#pragma once

#include <vector>

#include <madmm/match.hpp>

#include "base/run_context.hpp"
#include "checkpoint/archive.hpp"
#include "geometry/surface.hpp"
#include "problems/correspondence/tangents.hpp"

namespace madmm {

constexpr Index relief_scales = 2;

/// A shape of unit area with the lowest eigenpairs of its Laplacian.
struct SpectralShape {
  Surface surface;
  Vector mass;
  /// Φ, with Φᵀ diag(m) Φ = I. Columns beyond the number of rows are zero, and repeat the last eigenvalue.
  Matrix basis;
  Vector eigenvalues;
  std::vector<int> samples;  // Rows, of which every prefix covers the surface evenly.
  Matrix functions;          // The user's, on the rows of the surface.
  std::vector<Repair> repairs;
  Index pieces = 0;
  double boundary = 0;  // About the length of its open edges.
  Tangents tangents;    // At the samples.
  Matrix outline;       // The coefficients of x, y and z.
  /// How far each point stands out of the smoothed shape, at two scales, with mean 0 and total variance
  /// near 1. It tells the heel from the instep and the face from the back of the head, which low frequencies
  /// cannot.
  Matrix relief;

  /// Φᵀ diag(m) f for each column of f.
  Matrix coefficients(const Matrix& f) const;
  /// The first `count` samples, or all that there are.
  std::span<const int> first_samples(Index count) const;

  /// What is costly to find. The rest comes from the mesh again.
  void state(const Archive& archive);
};

/// With `size` eigenpairs and up to `samples` samples. Refuses a shape with fewer than `least_rows` rows.
/// Loads the state from `saved`, if that is given.
SpectralShape spectral_shape(const ShapeData& data, Index least_rows, Index size, Index samples,
                             const RunContext& run, const Archive* saved = nullptr);

}  // namespace madmm
