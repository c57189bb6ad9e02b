#pragma once

#include <Eigen/Core>
#include <vector>

#include <madmm/madmm.hpp>

// Eight problems on the public API, one to a file. None of them tunes the solver.

namespace examples {

using madmm::Index;
using madmm::Matrix;
using madmm::Options;
using madmm::Result;

/// Sparse, orthonormal loadings: −tr(XᵀCX) + μ‖X‖₁ on the Stiefel manifold. Result::z has the exact zeros.
Result sparse_pca(const Matrix& covariance, Index components, double mu, const Options& options = {});

using Rotation = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

/// A measurement of RᵢRⱼᵀ.
struct RelativeRotation {
  Index i;
  Index j;
  Rotation rotation;
  double weight = 1;
};

/// The rotations that fit relative ones best: Σ w‖Rᵢ − RᵢⱼRⱼ‖². They come stacked, 3·count × 3.
Result average_rotations(Index count, const std::vector<RelativeRotation>& edges,
                         const Options& options = {});

/// Rotations from relative ones, of which some are wrong: Σ w‖Rᵢ − RᵢⱼRⱼ‖. They come stacked, 3·count × 3.
Result synchronise(Index count, const std::vector<RelativeRotation>& edges, const Options& options = {},
                   const madmm::Start& start = {});

struct Entry {
  Index row;
  Index col;
  double value;
};

/// A matrix LRᵀ of fixed rank from some of its entries, of which some are wrong: L1 on the known entries.
Result complete(madmm::Shape shape, Index rank, const std::vector<Entry>& known, const Options& options = {});

/// The subspace that most rows of P lie in: ‖P − PXXᵀ‖₂,₁ on the Grassmann manifold.
Result robust_pca(const Matrix& points, Index dimension, const Options& options = {});

/// A complex signal x from the intensities b = |Ax|², of which some are wrong: ‖|Ax|² − b‖₁. It comes as
/// madmm::as_complex() views it, and is right up to a phase.
Result retrieve_phase(const madmm::ComplexMatrix& a, const Matrix& intensities, const Options& options = {});

/// A correlation matrix XXᵀ of low rank, near YYᵀ: ½‖X − Y‖² + μ‖X‖∗ over rows of unit length.
Result low_rank_correlation(const Matrix& y, double mu, const Options& options = {});

/// Spectral coordinates of the same nodes in several graphs, which agree on most nodes:
/// Σ tr(XᵢᵀLᵢXᵢ) + μ Σ_{i<j} ‖Xᵢ − Xⱼ‖₂,₁. They come stacked, a block of rows per view.
Result coupled_diagonalisation(const std::vector<madmm::SparseMatrix>& laplacians, Index clusters, double mu,
                               const Options& options = {});

}  // namespace examples
