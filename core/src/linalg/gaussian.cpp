#include "linalg/gaussian.hpp"

#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

/// Applies the Box–Muller transform to the two halves of the bits.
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
