#pragma once

#include <vector>

#include "geometry/nearest_rows.hpp"
#include "problems/correspondence/network.hpp"
#include "problems/correspondence/spectral_shape.hpp"

// The search and the refinement are both made of rounds of spectral upsampling (ZoomOut; Melzi et al., 2019).
// A functional map C turns the basis Φ of a shape into that of a reference. Eigenfunctions cannot tell the
// outside of a surface from its inside, so C also deforms the shape onto the reference, and the normals of
// the two must then agree.

namespace madmm {

/// A shape is oriented like the reference, or like its mirror image. The value is the sign of its normals.
enum class Orientation { same = 1, mirrored = -1 };

constexpr Orientation relative_orientation(Orientation a, Orientation b) {
  return a == b ? Orientation::same : Orientation::mirrored;
}

/// The first samples of a shape, with its first eigenfunctions.
struct SampledShape {
  Matrix basis;
  Matrix along_u;  // These are the derivatives of the basis along a right-handed pair of tangents.
  Matrix along_v;
  Matrix relief;
  Matrix position_coefficients;  // These are the coefficients of x, y and z in the basis.
  Matrix weights;                // This column has the weight of each eigenfunction in the joint coordinates.

  Index count() const { return basis.rows(); }
  Index size() const { return basis.cols(); }

  /// Returns a copy with no more than so many samples and eigenfunctions.
  SampledShape truncated(Index most_samples, Index new_size) const;
  /// Gives all ranks that of the owner of `shape`.
  void broadcast(const Network& network, Index shape);
};

SampledShape sampled_shape(const SpectralShape& shape, Index most_samples, Index size);

/// So many columns follow the spectral ones in the joint coordinates: relief, position and normal.
constexpr Index spatial_coordinates = relief_scales + 6;

/// Returns the joint coordinates of samples under a map, which may be smaller than their basis.
FloatMatrix joint_points(const SampledShape& samples, const Matrix& map, Orientation orientation,
                         const SampledShape& reference);
/// Returns the joint coordinates of all rows of a shape.
FloatMatrix joint_points(const SpectralShape& shape, const Matrix& map, Orientation orientation,
                         const SampledShape& reference);

/// Samples that are nearest to each other. Matching both ways keeps a map from collapsing onto a part.
struct Matches {
  std::vector<int> forward;   // This has the reference's sample for each of the shape's.
  std::vector<int> backward;  // This has the shape's sample for each of the reference's.
  double gap = 0;             // The gap is the mean squared distance between matched samples.

  /// These list the two ends of all matches.
  std::vector<int> on_shape() const;
  std::vector<int> on_reference() const;
};

/// The points of the reference, ready to be matched.
struct MatchTarget {
  explicit MatchTarget(FloatMatrix targets);
  /// Takes the samples of the reference, for maps of one size.
  MatchTarget(const SampledShape& reference, Index size);

  /// Matches the first `queries` points of either side.
  Matches match(const FloatMatrix& own, Index queries) const;

  FloatMatrix points;
  NearestRows index;
};

/// The normal equations gram · C = target of the functional map that fits some matches.
struct MapFit {
  MapFit() = default;
  MapFit(const Matches& matches, const SampledShape& shape, const SampledShape& reference, Index size);

  Matrix map() const;

  Matrix gram;
  Matrix target;
};

/// Returns the distance between the spectral coordinates of a landmark's two ends, relative to their norm.
double landmark_gap(const Eigen::RowVectorXd& here, const Eigen::RowVectorXd& there);

/// Puts the derivatives of some coordinates along u and along v side by side, in a row for each sample.
Matrix joined_derivatives(const Matrix& along_u, const Matrix& along_v);

/// Returns the share of the matches of two such lists of rows at which the map between them reverses the
/// orientation:
/// the determinant of its Jacobian is negative.
double reversed_share(const Matrix& derivatives, const Matrix& far_derivatives);

}  // namespace madmm
