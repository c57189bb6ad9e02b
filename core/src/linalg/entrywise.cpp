#include "linalg/entrywise.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "kernels/vectors.hpp"

namespace madmm {
namespace {

/// The number at any place of the SplitMix64 sequence, without those before it.
std::uint64_t split_mix(std::uint64_t seed, std::uint64_t place) {
  std::uint64_t bits = seed + (place + 1) * 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

/// Box–Muller on the two halves of the bits.
double normal_from(std::uint64_t bits) {
  const double high = (static_cast<double>(bits >> 32) + 0.5) * 0x1p-32;
  const double low = (static_cast<double>(bits & 0xffffffff) + 0.5) * 0x1p-32;
  return std::sqrt(-2 * std::log(high)) * std::cos(2 * std::numbers::pi * low);
}

Index entries_on_lower_ranks(Shape shape, const Communicator& ranks) {
  std::vector<double> sizes(ranks.size());
  sizes[ranks.rank()] = static_cast<double>(shape.size());
  ranks.sum(sizes);
  return static_cast<Index>(std::accumulate(sizes.begin(), sizes.begin() + ranks.rank(), 0.0));
}

}  // namespace

double sum_over(const Communicator& ranks, double share) {
  ranks.sum({&share, 1});
  return share;
}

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
  const std::uint64_t stream = split_mix(seed, 0);
  Matrix result(shape.rows, shape.cols);
  for_each_tile(result.size(), 1, [&](Rows range) {
    for (Index i = range.begin; i < range.end; ++i)
      result.data()[i] = normal_from(split_mix(stream, first + i));
  });
  return result;
}

}  // namespace madmm
