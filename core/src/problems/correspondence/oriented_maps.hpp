#pragma once

#include <vector>

#include "geometry/nearest_rows.hpp"
#include "problems/correspondence/network.hpp"
#include "problems/correspondence/spectral_shape.hpp"

// One round of spectral upsampling, as the search and the refinement both take it. A functional map C turns
// the basis Φ of a shape into that of a reference. Eigenfunctions cannot tell the outside of a surface from
// its inside, so C also deforms the shape onto the reference, and the normals of the two must then agree.

namespace madmm {

/// Whether a shape is like the reference, or like its mirror image. It is the sign of its normals.
enum class Hand { same = 1, mirrored = -1 };

constexpr Hand relative_hand(Hand a, Hand b) { return a == b ? Hand::same : Hand::mirrored; }

/// The first samples of a shape, with its first eigenfunctions.
struct SampledShape {
  Matrix basis;
  Matrix along_u;  // The slopes of the basis, along a right-handed pair of tangents.
  Matrix along_v;
  Matrix relief;
  Matrix outline;  // The coefficients of x, y and z.
  Matrix weights;  // A column, with the weight of each eigenfunction in the joint coordinates.

  Index count() const { return basis.rows(); }
  Index size() const { return basis.cols(); }

  /// With no more than so many samples and eigenfunctions.
  SampledShape truncated(Index most_samples, Index new_size) const;
  /// Gives all ranks that of the owner of `shape`.
  void broadcast(const Network& network, Index shape);
};

SampledShape sampled_shape(const SpectralShape& shape, Index most_samples, Index size);

/// The columns that follow the spectral ones in the joint coordinates: relief, position and normal.
constexpr Index spatial_coordinates = relief_scales + 6;

/// The joint coordinates of samples under a map, which may be smaller than their basis.
FloatMatrix joint_points(const SampledShape& samples, const Matrix& map, Hand hand,
                         const SampledShape& reference);
/// Those of all rows of a shape.
FloatMatrix joint_points(const SpectralShape& shape, const Matrix& map, Hand hand,
                         const SampledShape& reference);

/// Samples that are nearest to each other. Matching both ways keeps a map from collapsing onto a part.
struct Matches {
  std::vector<int> forward;   // The reference's sample for each of the shape's.
  std::vector<int> backward;  // The shape's sample for each of the reference's.
  double gap = 0;             // The mean squared distance between them.

  /// The two ends of all matches.
  std::vector<int> on_shape() const;
  std::vector<int> on_reference() const;
};

/// The points of the reference, ready to be matched.
struct MatchTarget {
  explicit MatchTarget(FloatMatrix targets);
  /// Its samples, for maps of one size.
  MatchTarget(const SampledShape& reference, Index size);

  /// Matches the first `queries` points of either side.
  Matches match(const FloatMatrix& own, Index queries) const;

  FloatMatrix points;
  NearestRows index;
};

/// The least squares for the map that fits matches: gram · C = target.
struct MapFit {
  MapFit() = default;
  MapFit(const Matches& matches, const SampledShape& shape, const SampledShape& reference, Index size);

  Matrix map() const;

  Matrix gram;
  Matrix target;
};

/// The distance between the spectral coordinates of a landmark's two ends, as a part of their norm.
double landmark_gap(const Eigen::RowVectorXd& here, const Eigen::RowVectorXd& there);

/// The slopes of some coordinates at some samples, along u and v, side by side in a row for each.
Matrix joined_slopes(const Matrix& along_u, const Matrix& along_v);

/// The share of the matches of two such lists of rows at which the map between them reverses the orientation:
/// the determinant of its Jacobian is negative.
double reversed_share(const Matrix& slopes, const Matrix& far_slopes);

}  // namespace madmm
