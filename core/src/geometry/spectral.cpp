#include <madmm/spectral.hpp>

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "base/memory.hpp"
#include "base/polling.hpp"
#include "base/require.hpp"
#include "kernels/tiles.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/ordering.hpp"

namespace madmm {
namespace {

/// Returns the stiffness matrix, compressed and exactly symmetric.
SparseMatrix checked_stiffness(const Laplacian& laplacian) {
  require(laplacian.mass.size() == laplacian.stiffness.rows(), "the Laplacian has ",
          laplacian.stiffness.rows(), " rows and ", laplacian.mass.size(), " masses");
  require(laplacian.mass.allFinite() && (laplacian.mass.array() > 0).all(),
          "masses must be positive and finite");
  return operator_laplacian(laplacian.stiffness).stiffness;
}

/// The levels are shared among copies, and each copy makes its own work space when it is first called.
class MultigridCycle {
 public:
  MultigridCycle(const SparseMatrix& stiffness, const Vector& mass)
      : place_(locality_order(outer_rows(stiffness))),
        levels_(std::make_shared<Hierarchy>(build_hierarchy(finest_level(stiffness, mass, place_)))) {}
  MultigridCycle(const MultigridCycle& other) : place_(other.place_), levels_(other.levels_) {}
  MultigridCycle& operator=(const MultigridCycle&) = delete;

  void operator()(const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    require(v.rows() == std::ssize(place_), "the multigrid is for ", place_.size(), " rows, and X has ",
            v.rows());
    if (!multigrid_ || ordered_.cols() != v.cols()) {
      multigrid_.emplace(*levels_, v.cols());
      ordered_.resize(v.rows(), v.cols());
      rho_.reset();
    }
    if (std::exchange(rho_, rho) != rho) multigrid_->set_shift(rho / 2 + least_shift());
    for (Index i = 0; i < v.rows(); ++i) ordered_.row(place_[i]) = v.row(i);
    for_each_tile(v.rows(), v.cols(),
                  [&](Rows rows) { multigrid_->set_rhs(rows, Block<const double>(ordered_)[rows]); });
    multigrid_->cycle();
    const auto solution = multigrid_->solution({0, v.rows()});
    out.resize(v.rows(), v.cols());
    for (Index i = 0; i < v.rows(); ++i) out.row(i) = solution.row(place_[i]).cast<double>() / 2;
  }

 private:
  /// In a smooth problem ρ is zero, and a Laplacian is singular. This is about its first eigenvalue above
  /// zero on a surface, by Weyl's law.
  double least_shift() const {
    const Level& finest = levels_->front();
    return rho_ > 0 ? 0 : finest.kinetic_diagonal.mean() / static_cast<double>(finest.size());
  }

  std::vector<int> place_;
  std::shared_ptr<const Hierarchy> levels_;
  std::optional<Multigrid> multigrid_;
  std::optional<double> rho_;
  Matrix ordered_;
};

}  // namespace

Spectrum eigenpairs(const Laplacian& laplacian, Index count, const Options& options) {
  // This is for the vectors. The values are then right to about its square.
  constexpr double tolerance = 1e-7;
  const SparseMatrix stiffness = checked_stiffness(laplacian);
  require(count >= 1 && count <= stiffness.rows(), "the number of eigenpairs must be from 1 to ",
          stiffness.rows(), ", not ", count);
  require_memory(16.0 * static_cast<double>(count * stiffness.rows()), "this many eigenvectors");
  const SingleActivity run(options, "Finding eigenvectors");
  run.check();
  const Eigenpairs pairs = lowest_eigenpairs(stiffness, laplacian.mass, count, tolerance, run);
  return {pairs.values, laplacian.mass.cwiseSqrt().cwiseInverse().asDiagonal() * pairs.vectors};
}

Preconditioner multigrid_preconditioner(const Laplacian& laplacian) {
  return MultigridCycle(checked_stiffness(laplacian), laplacian.mass);
}

}  // namespace madmm
