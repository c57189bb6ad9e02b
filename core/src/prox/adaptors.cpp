#include <madmm/prox.hpp>

#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "linalg/entrywise.hpp"

// Terms made from other terms, or from the user's functions.

namespace madmm {
namespace {

void add_offset(Matrix& out, const Matrix& z, double sign, const Matrix& offset) {
  require(shape_of(z) == shape_of(offset), "an offset of ", shape_of(offset), " does not fit a matrix of ",
          shape_of(z));
  set_sum(out, 1, z, sign, offset);
}

}  // namespace

bool Prox::couples_rows() const { return false; }

Offset::Offset(Part<Prox> g, Matrix offset) : g_(std::move(g)), offset_(std::move(offset)) {
  require(offset_.allFinite(), "the offset holds NaN or infinity");
}

double Offset::value(const Matrix& z) const {
  Matrix shifted;
  add_offset(shifted, z, -1, offset_);
  return g_->value(shifted);
}

double Offset::apply(Matrix& v, double t) const {
  add_offset(v, v, -1, offset_);
  const double result = g_->apply(v, t);
  add_offset(v, v, 1, offset_);
  return result;
}

bool Offset::couples_rows() const { return g_->couples_rows(); }

ProxFunction::ProxFunction(Value value, Apply apply) : value_(std::move(value)), apply_(std::move(apply)) {
  require(value_ && apply_, "a non-smooth term needs both its value and its prox");
}

double ProxFunction::value(const Matrix& z) const { return value_(z); }

double ProxFunction::apply(Matrix& v, double t) const {
  const Shape shape = shape_of(v);
  apply_(v, t);
  require(shape_of(v) == shape, "it returned a matrix of ", shape_of(v), " instead of ", shape);
  // A projection may land a rounding error outside its constraint.
  const double result = value_(v);
  return std::isinf(result) ? 0 : result;
}

}  // namespace madmm
