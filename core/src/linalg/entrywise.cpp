#include "linalg/entrywise.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "base/hash.hpp"
#include "kernels/vectors.hpp"

namespace madmm {
namespace {

/// Box–Muller on the two halves of the bits.
double normal_from(std::uint64_t bits) {
  const double high = (static_cast<double>(bits >> 32) + 0.5) * 0x1p-32;
  const double low = (static_cast<double>(bits & 0xffffffff) + 0.5) * 0x1p-32;
  return std::sqrt(-2 * std::log(high)) * std::cos(2 * std::numbers::pi * low);
}

Index entries_on_lower_ranks(Shape shape, const Communicator& ranks) {
  const std::vector<double> sizes = from_each_rank(ranks, static_cast<double>(shape.size()));
  return static_cast<Index>(std::accumulate(sizes.begin(), sizes.begin() + ranks.rank(), 0.0));
}

}  // namespace

double dot(const Matrix& a, const Matrix& b, const Communicator& ranks) {
  return sum_over(
      ranks, sum_tiles(a.size(), 1, [&](Rows range) { return kernels::dot(a.data(), b.data(), range); }));
}

double norm(const Matrix& a, const Communicator& ranks) { return std::sqrt(dot(a, a, ranks)); }

void set_zero(Matrix& out) {
  for_entries(out, [&](Entries run) { run(out).setZero(); });
}

void set_scaled(Matrix& out, double a, const Matrix& x) {
  out.resizeLike(x);
  for_entries(out, [&](Entries run) { run(out) = a * run(x); });
}

void set_sum(Matrix& out, double a, const Matrix& x, double b, const Matrix& y) {
  out.resizeLike(x);
  const std::array<kernels::Scaled, 2> terms{{{a, x.data()}, {b, y.data()}}};
  for_each_tile(out.size(), 1, [&](Rows range) { kernels::combine(terms, out.data(), range); });
}

Matrix gaussian_rows(Shape shape, std::uint64_t seed, const Communicator& ranks) {
  const Index first = entries_on_lower_ranks(shape, ranks);
  const std::uint64_t stream = scramble(seed, 0);
  Matrix result(shape.rows, shape.cols);
  for_each_tile(result.size(), 1, [&](Rows range) {
    for (Index i = range.begin; i < range.end; ++i)
      result.data()[i] = normal_from(scramble(stream, first + i));
  });
  return result;
}

}  // namespace madmm
