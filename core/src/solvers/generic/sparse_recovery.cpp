#include "solvers/generic/sparse_recovery.hpp"

#include <cmath>
#include <vector>

#include "base/hash.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

// The columns of K are dealt into buckets at random. Where a row has one unknown entry in a bucket, its
// products with two vectors on that bucket give the entry, and their ratio gives its column. Known entries
// are taken out, which frees others in the next deal, as in the lookup tables of Goodrich and Mitzenmacher
// (2011).

namespace madmm {
namespace {

constexpr Index longest_row = 64;
constexpr int most_deals = 12;
constexpr double recovery_noise = 1e-9;  // Of a product, beside its largest entry.

/// The entries in one column of K, or zero unless K is linear, sparse and keeps the columns of v apart.
Index entries_of_a_column(const HiddenOperator& multiply, Shape shape) {
  Matrix v = Matrix::Zero(shape.rows, shape.cols);
  v(shape.rows / 2, 0) = 1;
  Matrix forward;
  multiply(v, forward);
  const double noise = recovery_noise * forward.cwiseAbs().maxCoeff();
  const Index entries = (forward.array().abs() > noise).count();
  if (entries < 2 || entries > longest_row || (forward.col(0).array().abs() > noise).count() < entries)
    return 0;
  Matrix backward;
  multiply(-v, backward);
  return (forward + backward).cwiseAbs().maxCoeff() <= noise ? entries : 0;
}

/// The entries of K − known that one deal shows.
SparseMatrix deal(const HiddenOperator& multiply, Shape shape, const SparseMatrix& known, Index buckets,
                  double noise, std::uint64_t seed) {
  constexpr double index_error = 0.01;
  const auto rows = static_cast<double>(shape.rows);
  const auto bucket = [&](Index j) { return static_cast<Index>(scramble(seed, j) % buckets); };
  // Under equal weights, two equal entries would look like one halfway between them.
  const auto weight = [&](Index j) { return 1 + static_cast<double>(scramble(~seed, j) >> 11) * 0x1p-53; };
  const auto unexplained = [&](Index first, bool by_index) {
    Matrix v = Matrix::Zero(shape.rows, shape.cols);
    for (Index j = 0; j < shape.rows; ++j) {
      const Index col = bucket(j) - first;
      if (col >= 0 && col < shape.cols)
        v(j, col) = weight(j) * (by_index ? static_cast<double>(j) / rows : 1);
    }
    Matrix out;
    multiply(v, out);
    return Matrix(out - symmetric_product(known, v));
  };
  std::vector<Eigen::Triplet<double>> entries;
  for (Index first = 0; first < buckets; first += shape.cols) {
    const Matrix plain = unexplained(first, false);
    const Matrix indexed = unexplained(first, true);
    for (Index e = 0; e < plain.size(); ++e) {
      if (!(std::abs(plain(e)) > noise)) continue;
      const double place = rows * indexed(e) / plain(e);
      if (!(place > -1 && place < rows - 0.5 && std::abs(place - std::abs(std::round(place))) < index_error))
        continue;
      const Index j = std::lround(place);
      if (bucket(j) != first + e % shape.cols) continue;
      entries.emplace_back(e / shape.cols, j, plain(e) / weight(j));
      entries.emplace_back(j, e / shape.cols, plain(e) / weight(j));
    }
  }
  SparseMatrix found(shape.rows, shape.rows);
  found.setFromTriplets(entries.begin(), entries.end(),
                        [](double earlier, double /*again*/) { return earlier; });
  return found;
}

}  // namespace

SparseMatrix recover_sparse(const HiddenOperator& multiply, Shape shape, std::uint64_t seed) {
  const Index entries = entries_of_a_column(multiply, shape);
  if (entries == 0) return {};
  const Matrix v = gaussian_rows(shape, seed);
  Matrix expected;
  multiply(v, expected);
  const double noise = recovery_noise * expected.cwiseAbs().maxCoeff();
  const Index buckets = (2 * entries + shape.cols - 1) / shape.cols * shape.cols;
  SparseMatrix known(shape.rows, shape.rows);
  for (int round = 0; round < most_deals; ++round) {
    known += deal(multiply, shape, known, buckets, noise, scramble(seed, round));
    known.prune(noise, 1);
    if ((expected - symmetric_product(known, v)).cwiseAbs().maxCoeff() <= 100 * noise) return known;
    if (known.nonZeros() == 0) break;
  }
  return {};
}

}  // namespace madmm
