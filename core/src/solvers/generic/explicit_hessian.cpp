#include "solvers/generic/explicit_hessian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/probing.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {

ExplicitHessian::ExplicitHessian(Parts& parts, const Matrix& x, bool fixed_size, const RunContext& run)
    : parts_(parts),
      run_(run),
      fixed_size_(fixed_size),
      step_work_(tuning::passes_per_step * static_cast<double>(parts.shape().size())) {
  if (parts.ranks().size() > 1 || parts.coordinates().mixed()) return;
  const Problem& problem = parts.problem();
  for (Index i = cost; i < parts.terms(); ++i) {
    const auto* form = dynamic_cast<const QuadraticForm*>(&*problem.cost);
    const Map* map = i != cost ? &*problem.terms[i].map : form != nullptr ? &form->gradient() : nullptr;
    if (const auto* dense = dynamic_cast<const DenseMap*>(map)) {
      add_dense(i, dense->matrix());
    } else if (const auto* sparse = dynamic_cast<const SparseMap*>(map)) {
      add_sparse(i, sparse->matrix());
    } else if (dynamic_cast<const Identity*>(map) == nullptr && x.rows() >= tuning::least_probed_rows) {
      add_probed(i, x);
    }
  }
}

/// Books the products with a matrix of so many entries, and says whether the solve can afford this other
/// work.
bool ExplicitHessian::affordable(Index term, Index entries, double work) {
  step_work_ += static_cast<double>((term == cost ? 1 : 2) * entries * parts_.shape().cols);
  return work <= tuning::steps_per_inversion * step_work_ + tuning::negligible_work;
}

void ExplicitHessian::add_dense(Index term, const Matrix& a) {
  // A matrix with a negative diagonal cannot be inverted, and a wide one is best left to its products.
  if (term == cost ? a.diagonal().minCoeff() < 0 : 2 * a.rows() < a.cols()) return;
  if (!affordable(term, a.size(), static_cast<double>(a.size()) * static_cast<double>(a.cols()))) return;
  Matrix square = a;
  if (term != cost) {
    parts_.term_scales(term).scale(square);
    square = gram(square, square);
  }
  const Vector& scales = parts_.coordinates().row_scales();
  if (scales.size() > 0) square = scales.asDiagonal() * square * scales.asDiagonal();
  summands_.push_back({term, {}, std::move(square)});
}

void ExplicitHessian::add_sparse(Index term, const SparseMatrix& a) {
  Vector row_lengths = Vector::Zero(a.rows());
  for (const int row : std::span(a.innerIndexPtr(), a.nonZeros())) ++row_lengths[row];
  // A long row of A fills AᵀA, whose entries each solve must then read.
  const double fill = term == cost ? 0 : row_lengths.squaredNorm() * static_cast<double>(parts_.shape().cols);
  if (!affordable(term, a.nonZeros(), fill * tuning::steps_per_inversion / tuning::steps_per_solve)) return;
  const Vector& right = parts_.coordinates().row_scales();
  const Vector& left = term == cost ? right : parts_.term_scales(term).of_rows();
  SparseMatrix scaled = a;
  for (Index j = 0; j < a.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(scaled, j); entry; ++entry) {
      entry.valueRef() *= (left.size() > 0 ? left[entry.row()] : 1) * (right.size() > 0 ? right[j] : 1);
    }
  }
  summands_.push_back(
      {term, term == cost ? scaled : SparseMatrix(SparseMatrix(scaled.transpose()) * scaled), {}});
}

void ExplicitHessian::add_probed(Index term, const Matrix& x) {
  constexpr double relative_step = 1e-2;  // Long, since only a linear operator is of use.
  const double step = relative_step * (x.isZero(0) ? 1 : x.cwiseAbs().maxCoeff());
  const auto evaluate = [&](const Matrix& at, Matrix& out) {
    if (term == cost) return void(parts_.cost(at, out));
    parts_.map(term, at, out);
  };
  Matrix base;
  evaluate(x, base);
  Matrix change;
  const auto multiply = [&](const Matrix& v, Matrix& out) {
    evaluate(x + step * v, change);
    set_sum(change, 1 / step, change, -1 / step, base);
    term == cost ? out.swap(change) : parts_.adjoint(term, x, change, out);
  };
  SparseMatrix found = matrix_by_probing(multiply, shape_of(x));
  if (found.size() > 0 && affordable(cost, found.nonZeros(), 0)) summands_.push_back({term, found, {}});
}

bool ExplicitHessian::holds(Index term) const {
  return std::ranges::any_of(summands_, [&](const Summand& summand) { return summand.term == term; });
}

bool ExplicitHessian::invert(std::span<const double> penalties, const Vector& diagonal) {
  std::vector<double> weights;
  weights.reserve(summands_.size());
  for (const Summand& summand : summands_)
    weights.push_back(summand.term == cost ? 1 : penalties[summand.term]);
  const bool dense =
      std::ranges::any_of(summands_, [](const Summand& summand) { return summand.dense.size() > 0; });
  try {
    if (!empty() && (dense ? invert_dense(weights, diagonal) : invert_sparse(weights, diagonal))) return true;
  } catch (const Stopped&) {
    // The loop learns of it after this iteration.
  }
  summands_.clear();
  return false;
}

bool ExplicitHessian::invert_dense(std::span<const double> weights, const Vector& diagonal) {
  Matrix sum = Matrix::Zero(diagonal.size(), diagonal.size());
  for (std::size_t i = 0; i < summands_.size(); ++i) {
    if (summands_[i].dense.size() > 0) {
      sum += weights[i] * summands_[i].dense;
    } else {
      sum += weights[i] * summands_[i].sparse;
    }
  }
  const double gershgorin = (2 * sum.diagonal() - sum.cwiseAbs().rowwise().sum()).minCoeff();
  const double floor = fixed_size_ && holds(cost) ? std::max(gershgorin, 0.0) : 0;
  sum.diagonal().array() +=
      diagonal.array() + tuning::relative_damping * median(Vector(sum.diagonal())) - floor;
  if (!is_positive_definite(sum)) return false;
  inverse_ = positive_definite_inverse(sum);
  return true;
}

bool ExplicitHessian::invert_sparse(std::span<const double> weights, const Vector& diagonal) {
  unit_ = weights[0];
  const double least = diagonal.minCoeff();
  const bool only_shifted = summands_.size() == 1 && least == diagonal.maxCoeff();
  if (!std::exchange(reusable_, only_shifted) || !only_shifted) {
    SparseMatrix sum(diagonal.size(), diagonal.size());
    sum.setIdentity();
    sum.coeffs() = (diagonal.array() - least) / unit_;
    for (std::size_t i = 0; i < summands_.size(); ++i) sum += weights[i] / unit_ * summands_[i].sparse;
    if (!prepare_sparse(sum)) return false;
  }
  const bool may_shift = fixed_size_ && holds(cost);
  const double shift = least / unit_ + damping_ - (may_shift ? std::max(lower_bound_, 0.0) : 0);
  if (multigrid_) {
    multigrid_->set_shift(shift, run_);
    return true;
  }
  // Gershgorin's bound is near the lowest eigenvalue only for a Laplacian with a potential.
  return factor_->factorise(shift, run_) == 0 ||
         (may_shift && laplacian_ && factor_->factorise(shift - std::min(lower_bound_, 0.0), run_) == 0);
}

bool ExplicitHessian::prepare_sparse(const SparseMatrix& matrix) {
  const Index rows = matrix.rows();
  Vector diagonal = Vector::Zero(rows);
  Vector radii = Vector::Zero(rows);
  double positive = 0;
  for (Index j = 0; j < rows; ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      if (entry.row() == j) {
        diagonal[j] = entry.value();
      } else {
        radii[j] += std::abs(entry.value());
        positive += std::max(entry.value(), 0.0);
      }
    }
  }
  laplacian_ = positive <= tuning::most_positive_couplings * radii.sum();
  lower_bound_ = (diagonal - radii).minCoeff();
  damping_ = tuning::relative_damping * median(Vector(diagonal.cwiseAbs().cwiseMax(radii)));
  if (!laplacian_ && diagonal.minCoeff() <= 0 && radii.minCoeff() > 0) return false;

  multigrid_.reset();
  const double neighbours = static_cast<double>(matrix.nonZeros()) / static_cast<double>(rows) - 1;
  const bool in_blocks = std::ssize(parts_.factors()) * tuning::largest_block >= rows;
  if (laplacian_ && !in_blocks && rows >= tuning::least_multigrid_rows &&
      neighbours >= tuning::least_multigrid_neighbours) {
    std::vector<int> place(rows);
    std::iota(place.begin(), place.end(), 0);
    levels_ = build_hierarchy(finest_level(matrix, Vector::Ones(rows), place), run_);
    // A graph that does not coarsen well leaves a level that is costly to factorise.
    if (levels_.back().size() < tuning::least_multigrid_rows) {
      damping_ =
          median(radii) / static_cast<double>(rows);  // About the first eigenvalue of a surface above zero.
      multigrid_.emplace(levels_, parts_.shape().cols);
      return true;
    }
    levels_.clear();
  }
  factor_.emplace(matrix);
  const double solve_work = 2 * static_cast<double>(factor_->entries() * parts_.shape().cols);
  return solve_work <= tuning::steps_per_solve * step_work_ &&
         factor_->work() <= tuning::steps_per_inversion * step_work_ + tuning::negligible_work;
}

void ExplicitHessian::solve(const Matrix& v, Matrix& out) {
  out.resizeLike(v);
  if (inverse_.size() > 0) return kernels::multiply(inverse_, v, out);
  if (!multigrid_) {
    set_scaled(out, 1 / unit_, v);
    return factor_->solve_in_place(out);
  }
  for_each_tile(v.rows(), v.cols(),
                [&](Rows rows) { multigrid_->set_rhs(rows, Block<const double>(v)[rows]); });
  multigrid_->cycle();
  for_each_tile(v.rows(), v.cols(), [&](Rows rows) {
    out.middleRows(rows.begin, rows.size()) = multigrid_->solution(rows).cast<double>() * (1 / unit_);
  });
}

}  // namespace madmm
