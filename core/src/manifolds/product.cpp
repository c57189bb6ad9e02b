#include <madmm/manifolds.hpp>

#include <algorithm>
#include <exception>
#include <numeric>
#include <tuple>
#include <typeinfo>
#include <utility>

#include "base/require.hpp"
#include "base/shapes.hpp"
#include "kernels/tiles.hpp"
#include "manifolds/small_blocks.hpp"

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
            "the factors of a product must all have the same communicator; wrap one that all ranks hold in "
            "Shared");
  }
  return factors.front()->ranks();
}

}  // namespace

enum class Product::Kernel : std::uint8_t { none, orthogonal_2, orthogonal_3, sphere, euclidean };

// The type must be exact, as a derived class may step in its own way.
Product::Kernel Product::kernel_of(const Manifold& factor) {
  const Shape shape = factor.shape();
  if (factor.ranks().size() > 1 || shape.size() > Tiling::tile_values) return Kernel::none;
  if (typeid(factor) == typeid(Euclidean)) return Kernel::euclidean;
  if (typeid(factor) == typeid(Sphere)) return Kernel::sphere;
  if (typeid(factor) != typeid(Rotations) && typeid(factor) != typeid(Stiefel)) return Kernel::none;
  return shape == Shape{2, 2}   ? Kernel::orthogonal_2
         : shape == Shape{3, 3} ? Kernel::orthogonal_3
                                : Kernel::none;
}

Product::Product(Factors factors)
    : Manifold(end_to_end(factors), common_ranks(factors)), factors_(std::move(factors)), offsets_{0} {
  for (const auto& factor : factors_) {
    offsets_.push_back(offsets_.back() + factor->shape().size());
    kernels_.push_back(kernel_of(*factor));
    if (kernels_.back() == Kernel::none) without_kernel_.push_back(std::ssize(kernels_) - 1);
  }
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

/// Calls call(manifold, its block of `updated`, its blocks of the inputs...) for each chosen factor. The
/// blocks are copies, whose memory like factors reuse. A failure waits for the last factor, as the other
/// ranks go on to communicate in each.
template <class Call, class... Inputs>
void Product::update_factors(const std::vector<Index>& chosen, Matrix& updated, const Call& call,
                             const Inputs&... inputs) const {
  Matrix block;
  std::tuple<Inputs...> input_blocks;
  std::exception_ptr failure;
  for (const Index i : chosen) {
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

/// Calls call(kernel, size, its entries of the operands...) for each factor that has a kernel, on all
/// threads.
template <class Call, class... Operands>
void Product::run_kernels(const Call& call, Operands&... operands) const {
  (offset(operands, 0), ...);  // It checks their shapes.
  const Index count = std::ssize(factors_);
  for_each_tile(count, shape().size() / count, [&](Rows range) {
    for (Index i = range.begin; i < range.end; ++i) {
      const auto run = [&](auto kernel) {
        call(kernel, offsets_[i + 1] - offsets_[i], operands.data() + offsets_[i]...);
      };
      if (kernels_[i] == Kernel::orthogonal_2) run(OrthogonalBlock<2>{});
      if (kernels_[i] == Kernel::orthogonal_3) run(OrthogonalBlock<3>{});
      if (kernels_[i] == Kernel::sphere) run(SphereBlock{});
      if (kernels_[i] == Kernel::euclidean) run(EuclideanBlock{});
    }
  });
}

void Product::place(Matrix& x) const {
  std::vector<Index> all(factors_.size());
  std::iota(all.begin(), all.end(), 0);
  update_factors(all, x, [](const Manifold& manifold, Matrix& xi) { manifold.place(xi); });
}

void Product::project(const Matrix& x, Matrix& v) const {
  const auto call = [](const Manifold& manifold, Matrix& vi, const Matrix& xi) { manifold.project(xi, vi); };
  update_factors(without_kernel_, v, call, x);
  run_kernels([](auto kernel, auto... blocks) { kernel.project(blocks...); }, x, v);
}

void Product::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  const auto call = [t](const Manifold& manifold, Matrix& result, const Matrix& xi, const Matrix& vi) {
    manifold.retract(xi, vi, t, result);
  };
  out.resizeLike(x);
  update_factors(without_kernel_, out, call, x, v);
  run_kernels([t](auto kernel, Index size, auto xi, auto vi,
                  auto result) { kernel.retract(size, xi, vi, t, result); },
              x, v, out);
}

void Product::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                              Matrix& product) const {
  const auto call = [](const Manifold& manifold, Matrix& result, const Matrix& xi, const Matrix& gi,
                       const Matrix& vi) { manifold.convert_hessian(xi, gi, vi, result); };
  update_factors(without_kernel_, product, call, x, gradient, v);
  run_kernels([](auto kernel, auto... blocks) { kernel.convert_hessian(blocks...); }, x, gradient, v,
              product);
}

void Product::precondition(const Matrix& x, Matrix& v) const {
  const auto call = [](const Manifold& manifold, Matrix& vi, const Matrix& xi) {
    manifold.precondition(xi, vi);
  };
  update_factors(without_kernel_, v, call, x);
}

}  // namespace madmm
