#include <madmm/maps.hpp>

#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"
#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

Shape product_shape(Shape matrix, Shape input) {
  require(matrix.cols == input.rows, "a matrix of ", matrix, " cannot multiply one of ", input);
  return {matrix.rows, input.cols};
}

/// Checks the operands of out ← a · x, and gives `out` its shape.
void prepare_product(Shape a, const Matrix& x, Matrix& out) {
  const Shape shape = product_shape(a, shape_of(x));
  out.resize(shape.rows, shape.cols);
}

/// out ← aᵀx. The columns of Eigen's sparse matrix are the rows that the kernel wants.
void transposed_product(const SparseMatrix& a, const Matrix& x, Matrix& out) {
  prepare_product({a.cols(), a.rows()}, x, out);
  kernels::sparse_product(outer_rows(a), x, out);
}

NonlinearMap::Adjoint at_any_point(NonlinearMap::Apply adjoint) {
  if (!adjoint) return {};
  return [call = std::move(adjoint)](const Matrix& /*x*/, const Matrix& w, Matrix& out) { call(w, out); };
}

}  // namespace

Shape Identity::output_shape(Shape input) const { return input; }

void Identity::apply(const Matrix& x, Matrix& out) const { set_scaled(out, 1, x); }

void Identity::adjoint(const Matrix& /*x*/, const Matrix& w, Matrix& out) const { set_scaled(out, 1, w); }

DenseMap::DenseMap(Matrix a) : a_(std::move(a)) {
  require(a_.allFinite(), "the dense matrix holds NaN or infinity");
}

Shape DenseMap::output_shape(Shape input) const { return product_shape(shape_of(a_), input); }

void DenseMap::apply(const Matrix& x, Matrix& out) const {
  prepare_product(shape_of(a_), x, out);
  kernels::multiply(a_, x, out);
}

void DenseMap::adjoint(const Matrix& /*x*/, const Matrix& w, Matrix& out) const {
  prepare_product({a_.cols(), a_.rows()}, w, out);
  TileSums sums;
  kernels::gram(a_, w, out, sums);
}

SparseMap::SparseMap(const SparseMatrix& a) : transposed_(std::make_shared<SparseMatrix>(a.transpose())) {
  a_ = std::make_shared<SparseMatrix>(transposed_->transpose());  // Compressed, whether `a` is or not.
  require(a_->coeffs().allFinite(), "the sparse matrix holds NaN or infinity");
}

Shape SparseMap::output_shape(Shape input) const { return product_shape({a_->rows(), a_->cols()}, input); }

void SparseMap::apply(const Matrix& x, Matrix& out) const { transposed_product(*transposed_, x, out); }

void SparseMap::adjoint(const Matrix& /*x*/, const Matrix& w, Matrix& out) const {
  transposed_product(*a_, w, out);
}

NonlinearMap::NonlinearMap(Shape output, Apply apply, Adjoint adjoint)
    : output_(output), apply_(std::move(apply)), adjoint_(std::move(adjoint)) {
  require(output.rows >= 0 && output.cols >= 1, "a map cannot have outputs of ", output);
  require(apply_ && adjoint_, "a map needs both its function and its adjoint");
}

Shape NonlinearMap::output_shape(Shape /*input*/) const { return output_; }

void NonlinearMap::apply(const Matrix& x, Matrix& out) const {
  out.resize(output_.rows, output_.cols);
  set_zero(out);
  apply_(x, out);
}

void NonlinearMap::adjoint(const Matrix& x, const Matrix& w, Matrix& out) const {
  out.resizeLike(x);
  set_zero(out);
  adjoint_(x, w, out);
}

LinearMap::LinearMap(Shape output, Apply apply, Apply adjoint)
    : NonlinearMap(output, std::move(apply), at_any_point(std::move(adjoint))) {}

}  // namespace madmm
