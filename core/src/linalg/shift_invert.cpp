#include "linalg/shift_invert.hpp"

#include <Spectra/SymEigsShiftSolver.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "base/lists.hpp"
#include "base/random.hpp"
#include "linalg/block_lanczos.hpp"
#include "linalg/polar.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {
namespace {

/// Residuals are measured against the distance from the shift to the last wanted eigenvalue.
constexpr double eigen_tolerance = 1e-7;

/// From this many pairs on, Lanczos is faster by blocks.
constexpr Index fewest_for_blocks = 25;

/// Spectra's operator (A − σI)⁻¹, on a factorisation that is already made.
struct ShiftInvert {
  using Scalar = double;

  Index rows() const { return size; }
  Index cols() const { return size; }
  void set_shift(double /*sigma*/) {}
  void perform_op(const double* in, double* out) const {
    run.check();
    std::copy_n(in, size, out);
    Eigen::Map<Matrix> column(out, size, 1);
    factor.solve_in_place(column);
  }

  ShiftedLdlt& factor;
  Index size;
  const RunContext& run;
};

Eigenpairs first(const Eigenpairs& pairs, Index count) {
  return {pairs.values.head(count), pairs.vectors.leftCols(count)};
}

/// The low end of the spectrum of a matrix whose typical row has norm 1.
class LowSpectrum {
 public:
  LowSpectrum(const SparseMatrix& matrix, const Vector& row_norms, const RunContext& run)
      : matrix_(matrix),
        run_(run),
        factor_(matrix),
        rounding_(1e3 * std::numeric_limits<double>::epsilon() * row_norms.maxCoeff()) {
    shift_below_spectrum(row_norms);
  }

  /// Lanczos is quick, but can report success with copies of a repeated eigenvalue missing, or break down on
  /// them. So its answer is checked, and a block method takes over when the check fails.
  Eigenpairs lowest(Index count) {
    if (count >= fewest_for_blocks) {
      Eigenpairs pairs = block_lanczos(factor_, matrix_.rows(), count, eigen_tolerance / 2, run_);
      pairs.values.array() += shift_;
      if (pairs.values.size() == count && accurate(pairs) && complete(pairs)) return pairs;
      factor_.factorise(-shift_, run_);
    }
    Eigenpairs pairs = lanczos(count);
    if (pairs.values.size() == count && accurate(pairs) && complete(pairs)) return pairs;
    return subspace_iteration(pairs.vectors, count);
  }

 private:
  /// Leaves A − σI factorised for a σ a little below the lowest eigenvalue. Most matrices are positive
  /// semidefinite and take one factorisation; the others are bisected from Gershgorin's bound.
  void shift_below_spectrum(const Vector& row_norms) {
    const double margin = std::max(1e-2 / matrix_.rows(), rounding_);
    const Vector diagonal = matrix_.diagonal();
    double below = (diagonal + diagonal.cwiseAbs() - row_norms).minCoeff() - margin;
    shift_ = std::max(below, -margin);
    if (factor_.factorise(-shift_, run_) == 0) return;
    for (double above = shift_; above - below > margin;) {
      const double middle = (below + above) / 2;
      (factor_.factorise(-middle, run_) == 0 ? below : above) = middle;
    }
    shift_ = below - margin;
    factor_.factorise(-shift_, run_);
  }

  /// Returns the pairs that Spectra found, which may be fewer than asked for.
  Eigenpairs lanczos(Index count) {
    constexpr Index most_restarts = 100;
    ShiftInvert inverse{factor_, matrix_.rows(), run_};
    Spectra::SymEigsShiftSolver<ShiftInvert> solver(inverse, count, std::max(2 * count + 1, count + 20),
                                                    shift_);
    try {
      solver.init();
      solver.compute(Spectra::SortRule::LargestMagn, most_restarts, 1e-10, Spectra::SortRule::SmallestAlge);
    } catch (const Stopped&) {
      throw;
    } catch (const std::runtime_error&) {
      return {Vector(0), Matrix(matrix_.rows(), 0)};
    }
    return {solver.eigenvalues(), solver.eigenvectors()};
  }

  double slack(const Eigenpairs& pairs) const {
    return eigen_tolerance * (pairs.values.maxCoeff() - shift_) + rounding_;
  }

  /// It takes some columns at a time, so that it needs little memory and can be stopped.
  bool accurate(const Eigenpairs& pairs) const {
    constexpr Index width = 48;
    double overlap = 0;
    for (Index j = 0; j < pairs.values.size(); j += width) {
      run_.check();
      const auto some = Eigen::seqN(j, std::min(width, pairs.values.size() - j));
      const Matrix vectors = pairs.vectors(Eigen::indexing::all, some);
      const Matrix residual = symmetric_product(matrix_, vectors) - vectors * pairs.values(some).asDiagonal();
      if (!(residual.colwise().norm().array() <= slack(pairs)).all()) return false;
      Matrix products = gram(vectors, pairs.vectors);
      products.diagonal(j).array() -= 1;
      overlap += products.squaredNorm();
    }
    return std::sqrt(overlap) <= eigen_tolerance;
  }

  /// Says whether the matrix has no more eigenvalues below the last one found than were found. It uses up the
  /// factor.
  bool complete(const Eigenpairs& pairs) {
    const double bound = pairs.values.maxCoeff() - 10 * slack(pairs);
    return factor_.factorise(-bound, run_) <= (pairs.values.array() < bound).count();
  }

  /// Runs inverse iteration on a block, which sees every copy of an eigenvalue. It widens while it crawls.
  Eigenpairs subspace_iteration(const Matrix& guess, Index count) {
    constexpr int rounds_per_width = 60;
    const Index size = matrix_.rows();
    factor_.factorise(-shift_, run_);
    Random random(0);
    Matrix known = guess.allFinite() ? guess : Matrix(size, 0);
    for (Index width = 2 * count + 10;; width = std::min(2 * width, size)) {
      auto block = random.normal<Matrix>(size, width);
      // Noise on the guess keeps it from passing the test before a missed vector has had time to grow.
      block.leftCols(known.cols()) = known + 1e-3 / size * block.leftCols(known.cols());
      for (int round = 0; round < rounds_per_width; ++round) {
        for (Index j = 0; j < width; j += ShiftedLdlt::fast_width) {
          run_.check();
          factor_.solve_in_place(block.middleCols(j, std::min(ShiftedLdlt::fast_width, width - j)));
        }
        block = orthonormalised(block * block.colwise().norm().cwiseInverse().asDiagonal());
        run_.check();
        const Eigenpairs ritz = symmetric_eigenpairs(gram(block, symmetric_product(matrix_, block)));
        run_.check();
        block = product(block, ritz.vectors);
        Eigenpairs pairs{ritz.values.head(count), block.leftCols(count)};
        if (width == size) return pairs;
        if (!accurate(pairs)) continue;
        if (complete(pairs)) return pairs;
        factor_.factorise(-shift_, run_);
      }
      known = block;
    }
  }

  const SparseMatrix& matrix_;
  const RunContext& run_;
  ShiftedLdlt factor_;
  double rounding_;  // Rounding alone leaves this much of a residual.
  double shift_ = 0;
};

}  // namespace

Eigenpairs factorised_eigenpairs(const SparseMatrix& matrix, Index count, const RunContext& run) {
  const Index size = matrix.rows();
  if (size <= std::max<Index>(100, 4 * count)) return first(symmetric_eigenpairs(Matrix(matrix)), count);

  // Spectra's thresholds are absolute, so the units are taken out. The median ignores needle triangles.
  const Vector row_norms = matrix.cwiseAbs() * Vector::Ones(size);
  const double typical = median(Vector(row_norms));
  const double unit = typical > 0 ? typical : row_norms.maxCoeff();
  if (unit == 0) return {Vector::Zero(count), Matrix::Identity(size, count)};

  const SparseMatrix scaled = matrix / unit;
  Eigenpairs pairs = LowSpectrum(scaled, row_norms / unit, run).lowest(count);
  pairs.values *= unit;
  return pairs;
}

}  // namespace madmm
