#pragma once

#include <vector>

#include <madmm/match.hpp>

#include "base/run_context.hpp"
#include "checkpoint/archive.hpp"
#include "geometry/surface.hpp"
#include "problems/correspondence/tangents.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {

constexpr Index relief_scales = std::ssize(tuning::relief_times);

/// A shape of unit area with the lowest eigenpairs of its Laplacian.
struct SpectralShape {
  Surface surface;
  Vector mass;
  /// The eigenfunctions Φ have Φᵀ diag(m) Φ = I. Columns beyond the number of rows are zero, and repeat the
  /// last eigenvalue.
  Matrix basis;
  Vector eigenvalues;
  std::vector<int> samples;  // Every prefix of these rows covers the surface evenly.
  Matrix functions;          // These are the user's, on the rows of the surface.
  std::vector<Repair> repairs;
  Index pieces = 0;
  double boundary = 0;           // This is about the length of its open edges.
  Tangents tangents;             // They are taken at the samples.
  Matrix position_coefficients;  // These are the coefficients of x, y and z in the basis.
  /// The relief says how far each point stands out of the smoothed shape, at two scales, with mean 0 and
  /// total variance near 1. It tells the heel from the instep and the face from the back of the head, which
  /// low frequencies cannot.
  Matrix relief;

  /// Returns Φᵀ diag(m) f for each column of f.
  Matrix coefficients(const Matrix& f) const;
  /// Returns the first `count` samples, or all that there are.
  std::span<const int> first_samples(Index count) const;

  /// Saves or loads what is costly to find. The rest comes from the mesh again.
  void state(const Archive& archive);
};

/// Builds a shape with `size` eigenpairs and up to `samples` samples. Refuses a shape with fewer than
/// `least_rows` rows. Loads the state from `saved`, if that is given.
SpectralShape spectral_shape(const ShapeData& data, Index least_rows, Index size, Index samples,
                             const RunContext& run, const Archive* saved = nullptr);

/// The first k coefficients of the user's functions and of the descriptors, a row for each. Every function is
/// scaled to the norm √k, which is that of a landmark's row on average.
struct FunctionRows {
  Matrix plain;
  Matrix antisymmetric;  // These change their sign in a mirror.
};

/// Returns those rows for one shape.
FunctionRows function_rows(const SpectralShape& shape, Descriptors descriptors, Index k);

/// Returns the wave kernel signatures at some rows, with a column for each energy. Their means over the
/// surface are 0.
Matrix wave_signatures(const SpectralShape& shape, std::span<const int> rows);

}  // namespace madmm
