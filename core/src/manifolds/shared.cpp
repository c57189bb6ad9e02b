#include <madmm/manifolds.hpp>

#include <array>
#include <utility>

#include "base/lists.hpp"
#include "base/require.hpp"

// The copies together are a point on the diagonal of a product with a factor for each rank. The projection
// onto that diagonal is their mean. An inner product counts every copy, so the mean of the shares of a
// gradient has the slopes of their sum.

namespace madmm {
namespace {

void average(Matrix& copy, const Communicator& ranks) {
  ranks.sum(entries_of(copy));
  copy /= ranks.size();
}

}  // namespace

Shared::Shared(Part<Manifold> whole, const Communicator& ranks)
    : Manifold(whole->shape(), ranks), whole_(std::move(whole)) {
  const auto rows = static_cast<double>(shape().rows);
  std::array largest{rows, -rows, static_cast<double>(whole_->ranks().size())};
  ranks.max(largest);
  require(largest[2] == 1, "a shared manifold cannot have distributed rows of its own");
  require(largest[0] == -largest[1], "the ranks must agree on the rows of a shared manifold, but give from ",
          -largest[1], " to ", largest[0]);
}

void Shared::place(Matrix& x) const {
  average(x, ranks());
  whole_->place(x);
}

void Shared::project(const Matrix& x, Matrix& v) const {
  average(v, ranks());
  whole_->project(x, v);
}

void Shared::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  whole_->retract(x, v, t, out);
}

void Shared::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                             Matrix& product) const {
  Matrix mean = gradient;
  average(mean, ranks());
  average(product, ranks());
  whole_->convert_hessian(x, mean, v, product);
}

void Shared::precondition(const Matrix& x, Matrix& v) const { whole_->precondition(x, v); }

}  // namespace madmm
