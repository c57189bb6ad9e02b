#include <madmm/costs.hpp>

#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

void require_square(Shape h) {
  require(h.rows == h.cols, "the matrix of a quadratic form must be square, not ", h);
}

void zero_like(const Matrix& x, Matrix& out) {
  out.resizeLike(x);
  set_zero(out);
}

}  // namespace

bool Cost::has_hessian() const { return false; }

void Cost::hessian(const Matrix& /*x*/, const Matrix& /*v*/, Matrix& /*out*/) const {
  refuse("no Hessian was given");
}

double ZeroCost::evaluate(const Matrix& x, Matrix& gradient) const {
  zero_like(x, gradient);
  return 0;
}

Part<Map> QuadraticForm::gradient_map(const SparseMatrix& h) {
  require_square({h.rows(), h.cols()});
  return SparseMap(h + SparseMatrix(h.transpose()));
}

Part<Map> QuadraticForm::gradient_map(const Matrix& h) {
  require_square(shape_of(h));
  return DenseMap(h + h.transpose());
}

double QuadraticForm::evaluate(const Matrix& x, Matrix& gradient) const {
  gradient_->apply(x, gradient);
  return dot(x, gradient) / 2;
}

bool QuadraticForm::has_hessian() const { return true; }

void QuadraticForm::hessian(const Matrix& /*x*/, const Matrix& v, Matrix& out) const {
  gradient_->apply(v, out);
}

CostFunction::CostFunction(Evaluate evaluate, Hessian hessian)
    : evaluate_(std::move(evaluate)), hessian_(std::move(hessian)) {
  require(evaluate_ != nullptr, "a cost needs a function");
}

double CostFunction::evaluate(const Matrix& x, Matrix& gradient) const {
  zero_like(x, gradient);
  return evaluate_(x, gradient);
}

bool CostFunction::has_hessian() const { return hessian_ != nullptr; }

void CostFunction::hessian(const Matrix& x, const Matrix& v, Matrix& out) const {
  if (!hessian_) return Cost::hessian(x, v, out);
  zero_like(x, out);
  hessian_(x, v, out);
}

}  // namespace madmm
