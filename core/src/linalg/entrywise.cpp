#include "linalg/entrywise.hpp"

#include <array>
#include <cmath>

#include "kernels/vectors.hpp"

namespace madmm {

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

}  // namespace madmm
