#include <madmm/manifolds.hpp>

#include <algorithm>
#include <exception>
#include <tuple>
#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"

namespace madmm {
namespace {

using Factors = std::vector<Part<Manifold>>;

Shape end_to_end(const Factors& factors) {
  const Index cols = factors.empty() ? 1 : factors.front()->shape().cols;
  Index size = 0;
  bool stacked = true;
  for (const auto& factor : factors) {
    size += factor->shape().size();
    stacked = stacked && factor->shape().cols == cols;
  }
  return stacked ? Shape{size / cols, cols} : Shape{size, 1};
}

const Communicator& common_ranks(const Factors& factors) {
  require(!factors.empty(), "a product needs at least one factor");
  for (const auto& factor : factors) {
    require(&factor->ranks() == &factors.front()->ranks(),
            "the factors of a product must all have the same communicator");
  }
  return factors.front()->ranks();
}

}  // namespace

Product::Product(Factors factors)
    : Manifold(end_to_end(factors), common_ranks(factors)), factors_(std::move(factors)), offsets_{0} {
  for (const auto& factor : factors_) offsets_.push_back(offsets_.back() + factor->shape().size());
}

Product::Product(std::initializer_list<Part<Manifold>> factors) : Product(Factors(factors)) {}

Product::Product(const Part<Manifold>& factor, Index count)
    : Product(Factors(std::max<Index>(count, 0), factor)) {}

Index Product::offset(const Matrix& x, Index i) const {
  require(i >= 0 && i < std::ssize(factors_), "a product of ", factors_.size(), " has no factor ", i);
  require(shape_of(x) == shape(), "the product's points are ", shape(), ", not ", shape_of(x));
  return offsets_[i];
}

Eigen::Map<Matrix> Product::factor(Matrix& x, Index i) const {
  double* first = x.data() + offset(x, i);
  return {first, factors_[i]->shape().rows, factors_[i]->shape().cols};
}

Eigen::Map<const Matrix> Product::factor(const Matrix& x, Index i) const {
  const double* first = x.data() + offset(x, i);
  return {first, factors_[i]->shape().rows, factors_[i]->shape().cols};
}

/// Calls call(manifold, its block of `updated`, its blocks of the inputs...) for each factor. The blocks are
/// copies, whose memory like factors reuse. A failure waits for the last factor, as the other ranks go on to
/// communicate in each.
template <class Call, class... Inputs>
void Product::update_factors(Matrix& updated, const Call& call, const Inputs&... inputs) const {
  Matrix block;
  std::tuple<Inputs...> input_blocks;
  std::exception_ptr failure;
  for (Index i = 0; i < std::ssize(factors_); ++i) {
    try {
      block = factor(updated, i);
      std::apply([&](auto&... blocks) { call(*factors_[i], block, (blocks = factor(inputs, i))...); },
                 input_blocks);
      require(shape_of(block) == factors_[i]->shape(), "factor ", i, " returned a matrix of ",
              shape_of(block), " instead of ", factors_[i]->shape());
      factor(updated, i) = block;
    } catch (...) {
      if (!failure) failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

void Product::place(Matrix& x) const {
  update_factors(x, [](const Manifold& manifold, Matrix& xi) { manifold.place(xi); });
}

void Product::project(const Matrix& x, Matrix& v) const {
  const auto call = [](const Manifold& manifold, Matrix& vi, const Matrix& xi) { manifold.project(xi, vi); };
  update_factors(v, call, x);
}

void Product::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  const auto call = [t](const Manifold& manifold, Matrix& result, const Matrix& xi, const Matrix& vi) {
    manifold.retract(xi, vi, t, result);
  };
  out.resizeLike(x);
  update_factors(out, call, x, v);
}

void Product::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                              Matrix& product) const {
  const auto call = [](const Manifold& manifold, Matrix& result, const Matrix& xi, const Matrix& gi,
                       const Matrix& vi) { manifold.convert_hessian(xi, gi, vi, result); };
  update_factors(product, call, x, gradient, v);
}

void Product::precondition(const Matrix& x, Matrix& v) const {
  const auto call = [](const Manifold& manifold, Matrix& vi, const Matrix& xi) {
    manifold.precondition(xi, vi);
  };
  update_factors(v, call, x);
}

}  // namespace madmm
