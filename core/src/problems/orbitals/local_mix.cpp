#include "problems/orbitals/local_mix.hpp"

#include <cmath>
#include <vector>

#include "base/hash.hpp"
#include "base/random.hpp"
#include "hermitian/frames.hpp"
#include "linalg/gaussian.hpp"

namespace madmm {
namespace {

/// The pivots of a QR factorisation of Cᴴ, each the row whose residual is longest under its weight.
template <class Dense>
std::vector<int> pivot_rows(const Dense& c, const Vector& weights, const RunContext& run) {
  constexpr double tie = 1e-9;  // Rows that a symmetry makes alike go by their order, and not by rounding.
  using Plain = typename Dense::PlainObject;
  const Index k = c.cols();
  Plain axes(k, k);
  Vector squares = c.rowwise().squaredNorm();
  std::vector<int> pivots;
  for (Index j = 0; j < k; ++j) {
    run.check(static_cast<double>(j) / static_cast<double>(k));
    const Vector worth = squares.cwiseProduct(weights);
    const double best = worth.maxCoeff();
    int pivot = 0;
    while (worth[pivot] < best - tie * std::abs(best)) ++pivot;
    pivots.push_back(pivot);
    const Plain along = c.row(pivot) * axes.topRows(j).adjoint();
    axes.row(j) = (c.row(pivot) - along.row(0) * axes.topRows(j)).normalized();
    squares -= (c * axes.row(j).adjoint()).cwiseAbs2();
  }
  return pivots;
}

}  // namespace

Matrix local_mix(const Field& field, const Matrix& c, int start, std::uint64_t seed, const RunContext& run) {
  constexpr double nudge = 1e-2;  // The length by which a column turns.
  Random random(scramble(seed, start));
  Vector weights = Vector::Ones(c.rows());
  if (start > 0) {
    for (double& weight : weights) weight = std::exp(random.normal());
  }
  const std::vector<int> pivots = field.is_complex()
                                      ? pivot_rows(as_complex(c), weights, run)
                                      : pivot_rows(Matrix::Map(c.data(), c.rows(), c.cols()), weights, run);
  Matrix mix = field.adjoint(gathered_rows(c, pivots, c.cols()));
  mix = field.scaled_columns(mix, field.column_dots(mix, mix).cwiseSqrt().cwiseInverse());
  mix += nudge / std::sqrt(static_cast<double>(mix.cols())) *
         gaussian_rows(shape_of(mix), scramble(seed, start));
  Frames{field, {}}.place(mix);
  return mix;
}

}  // namespace madmm
