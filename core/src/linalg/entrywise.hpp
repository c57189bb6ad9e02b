#pragma once

#include <span>

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "kernels/tiles.hpp"

// These treat matrices as plain vectors of their entries, on all threads and with the same bits on any number
// of them.

namespace madmm {

/// A run of consecutive entries: `run(x)` views those of x as an Eigen array.
struct Entries {
  Rows range;

  Eigen::Map<Eigen::ArrayXd> operator()(Matrix& x) const { return {x.data() + range.begin, range.size()}; }
  Eigen::Map<const Eigen::ArrayXd> operator()(const Matrix& x) const {
    return {x.data() + range.begin, range.size()};
  }
};

/// Calls body(run) on runs that cover the entries of `like` and stay in cache.
template <class Body>
void for_entries(const Matrix& like, const Body& body) {
  for_each_tile(like.size(), 1, [&](Rows range) { body(Entries{range}); });
}

/// Returns the sum of body(rows) over the tiles of a pass.
template <class Body>
double sum_tiles(Index rows, Index row_work, const Body& body) {
  return TileSums()(rows, row_work, 1, [&](Rows range, std::span<double> sum) { sum[0] += body(range); })[0];
}

/// Does as for_entries(), and sums what the body returns.
template <class Body>
double sum_entries(const Matrix& like, const Body& body) {
  return sum_tiles(like.size(), 1, [&](Rows range) { return body(Entries{range}); });
}

double dot(const Matrix& a, const Matrix& b, const Communicator& ranks = single_process());
double norm(const Matrix& a, const Communicator& ranks = single_process());

void set_zero(Matrix& out);

// These give `out` the shape of x. It may be one of the inputs.

/// Sets out ← a·x.
void set_scaled(Matrix& out, double a, const Matrix& x);
/// Sets out ← a·x + b·y.
void set_sum(Matrix& out, double a, const Matrix& x, double b, const Matrix& y);

}  // namespace madmm
