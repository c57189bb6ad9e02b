#include "linalg/probing.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/require.hpp"
#include "kernels/tiles.hpp"
#include "linalg/dense.hpp"
#include "linalg/gaussian.hpp"

// The columns are hashed into buckets. Where a row has one unknown entry in a bucket, its product
// with a vector on that bucket gives the entry, and the ratios to two more give the digits of its column.
// Known entries are taken out, which frees others under the next hash, as in the lookup tables of Goodrich
// and Mitzenmacher (2011). Any rank can work out any entry of a probe, so nothing is sent.

namespace madmm {
namespace {

constexpr Index probes_per_bucket = 3;
constexpr Index buckets_per_product = 4;

/// A random assignment of the columns to buckets.
class ColumnHash {
 public:
  ColumnHash(std::int64_t columns, Index buckets, std::uint64_t seed)
      : columns_(columns), base_(std::llround(std::sqrt(columns)) + 1), buckets_(buckets), seed_(seed) {}

  Index buckets() const { return buckets_; }
  Index bucket(std::int64_t column) const { return static_cast<Index>(scramble(seed_, column) % buckets_); }

  /// A column's entries in the probes of its bucket. Under equal weights, two equal entries would look like
  /// one halfway between them.
  Eigen::RowVector3d probes(std::int64_t column) const {
    const double weight = 1 + static_cast<double>(scramble(~seed_, column) >> 11) * 0x1p-53;
    const std::int64_t high = column / base_;
    return weight * Eigen::RowVector3d(1, 1.0 * (column % base_) / base_, 1.0 * high / base_);
  }

  /// The column whose entry alone would give these products, or −1.
  std::int64_t column_of(const Eigen::RowVector3d& products, Index in_bucket) const {
    constexpr double digit_error = 0.01;
    const Eigen::Array2d digits = products.tail<2>().transpose() * (base_ / products[0]);
    const Eigen::Array2d whole = digits.round();
    if (!((digits - whole).abs() < digit_error && whole >= 0 && whole < static_cast<double>(base_)).all())
      return -1;
    const std::int64_t column = std::llround(whole[0]) + base_ * std::llround(whole[1]);
    return column < columns_ && bucket(column) == in_bucket ? column : -1;
  }

 private:
  std::int64_t columns_, base_;
  Index buckets_;
  std::uint64_t seed_;
};

class Probing {
 public:
  Probing(const OperatorProduct& product, const RunContext& run, double noise)
      : product_(product), run_(run), firsts_(first_rows(run.ranks(), product.rows)), known_(product.rows) {
    Matrix x(product.rows, checks);
    for (Index i = 0; i < x.rows(); ++i) x.row(i) = check_row(first() + i);
    checked_ = times(x);
    noise_ = noise * checked_.rowwise().norm();
  }

  std::int64_t columns() const { return firsts_.back(); }

  bool is_complete() const {
    bool complete = true;
    for (Index i = 0; i < product_.rows && complete; ++i) {
      CheckRow left = checked_.row(i);
      for (const auto& [column, value] : known_[i]) left -= value * check_row(column);
      complete = left.norm() <= 100 * noise_[i];
    }
    return max_over(run_.ranks(), vote(!complete)) == 0;
  }

  /// Returns the share of the buckets with unknown entries that gave one up.
  double probe(const ColumnHash& hash) {
    std::array<double, 2> counts{};
    for (Index low = 0; low < hash.buckets(); low += buckets_per_product) {
      const auto add = [&](Matrix& block, Index i, std::int64_t column, double value) {
        if (const Index b = hash.bucket(column) - low; b >= 0 && b < buckets_per_product)
          block.row(i).segment<probes_per_bucket>(b * probes_per_bucket) += value * hash.probes(column);
      };
      Matrix left = Matrix::Zero(product_.rows, buckets_per_product * probes_per_bucket);
      for (Index i = 0; i < left.rows(); ++i) add(left, i, first() + i, 1);
      left = times(left);
      for (Index i = 0; i < left.rows(); ++i) {
        for (const auto& [column, value] : known_[i]) add(left, i, column, -value);
        for (Index b = 0; b < buckets_per_product; ++b) {
          const Eigen::RowVector3d products = left.row(i).segment<probes_per_bucket>(b * probes_per_bucket);
          if (std::abs(products[0]) <= noise_[i]) continue;
          const std::int64_t column = hash.column_of(products, low + b);
          if (column >= 0) learn(i, column, products[0] / hash.probes(column)[0]);
          counts = {counts[0] + vote(column >= 0), counts[1] + 1};
        }
      }
    }
    run_.ranks().sum(counts);
    return counts[0] / std::max(counts[1], 1.0);
  }

  StoredRows rows() {
    StoredRows rows{.mass = {product_.mass.begin(), product_.mass.end()}};
    for (std::vector<Entry>& row : known_) {
      std::ranges::sort(row, {}, &Entry::column);
      for (const auto& [column, value] : std::exchange(row, {})) rows.append(column, value);
      rows.starts.push_back(std::ssize(rows.columns));
    }
    return rows;
  }

 private:
  struct Entry {
    std::int64_t column;
    double value;
  };

  // One random product may be small by chance, but hardly four.
  static constexpr Index checks = 4;
  using CheckRow = Eigen::Matrix<double, 1, checks>;

  static CheckRow check_row(std::int64_t row) {
    return CheckRow::NullaryExpr(
        [=](Index j) { return static_cast<double>(scramble(row, j)) * 0x1p-63 - 1; });
  }

  std::int64_t first() const { return firsts_[run_.ranks().rank()]; }

  Matrix times(const Matrix& x) const {
    run_.check_together();
    return fail_together(run_.ranks(), [&] {
      Matrix out = Matrix::Zero(x.rows(), x.cols());
      product_.multiply(x, out);
      require(out.rows() == x.rows() && out.cols() == x.cols(),
              "the operator's product changed the size of its result");
      require(out.allFinite(), "the operator's product holds NaN or infinity");
      return out;
    });
  }

  // An entry that was taken for another is found again with the opposite sign.
  void learn(Index i, std::int64_t column, double value) {
    std::vector<Entry>& row = known_[i];
    const auto same = std::ranges::find(row, column, &Entry::column);
    if (same == row.end()) return row.push_back({column, value});
    if (std::abs(same->value += value) <= noise_[i]) row.erase(same);
  }

  const OperatorProduct& product_;
  const RunContext& run_;
  std::vector<std::int64_t> firsts_;
  std::vector<std::vector<Entry>> known_;
  Matrix checked_;
  Vector noise_;  // The error of a product in each row.
};

/// Whether K has between two and this many entries in one of its columns, keeps the columns of v apart, and
/// is odd. Most operators that are no sparse matrix fail one of these.
bool looks_sparse(const FixedShapeOperator& multiply, Shape shape, ProbingLimits limits) {
  Matrix v = Matrix::Zero(shape.rows, shape.cols);
  v(shape.rows / 2, 0) = 1;
  Matrix forward;
  multiply(v, forward);
  const double noise = limits.noise * forward.cwiseAbs().maxCoeff();
  const Index entries = (forward.array().abs() > noise).count();
  if (entries < 2 || entries > limits.most_buckets ||
      (forward.col(0).array().abs() > noise).count() < entries)
    return false;
  Matrix backward;
  multiply(-v, backward);
  return (forward + backward).cwiseAbs().maxCoeff() <= noise;
}

}  // namespace

std::optional<StoredRows> rows_by_probing(const OperatorProduct& product, const RunContext& run,
                                          ProbingLimits limits) {
  constexpr int most_rounds = 24;
  constexpr double least_yield = 0.4;  // It is that with 1.6 entries to a bucket.
  Probing probing(product, run, limits.noise);
  Index buckets = 2 * buckets_per_product;
  for (int round = 0; !probing.is_complete(); ++round) {
    if (round == most_rounds || buckets > limits.most_buckets) return {};
    if (probing.probe(ColumnHash(probing.columns(), buckets, scramble(round))) < least_yield) buckets *= 2;
  }
  return fail_together(run.ranks(), [&] { return probing.rows(); });
}

SparseMatrix matrix_by_probing(const FixedShapeOperator& multiply, Shape shape) {
  constexpr ProbingLimits limits{.noise = 1e-9, .most_buckets = 64};
  if (!looks_sparse(multiply, shape, limits)) return {};
  Matrix v(shape.rows, shape.cols);
  Matrix image;
  const auto in_blocks = [&](const Matrix& x, Matrix& out) {
    for (Index first = 0; first < x.cols(); first += shape.cols) {
      const Index width = std::min(shape.cols, x.cols() - first);
      v.setZero().leftCols(width) = x.middleCols(first, width);
      multiply(v, image);
      // A probe may leave the operator's domain. The last test then fails.
      if (image.allFinite()) out.middleCols(first, width) = image.leftCols(width);
    }
  };
  const std::optional<StoredRows> rows = rows_by_probing({shape.rows, in_blocks}, {}, limits);
  if (!rows) return {};
  // The rows of K are the columns of Kᵀ.
  using Stored = Eigen::SparseMatrix<double, Eigen::ColMajor, std::int64_t>;
  SparseMatrix found =
      Eigen::Map<const Stored>(shape.rows, shape.rows, std::ssize(rows->values), rows->starts.data(),
                               rows->columns.data(), rows->values.data());
  found = (found + SparseMatrix(found.transpose())) / 2;
  // Only this test sees all the columns of v at once, and a K that is not symmetric.
  v = gaussian_rows(shape, 0);
  multiply(v, image);
  const bool fits = image.allFinite() && (image - symmetric_product(found, v)).cwiseAbs().maxCoeff() <=
                                             100 * limits.noise * image.cwiseAbs().maxCoeff();
  return fits ? found : SparseMatrix();
}

}  // namespace madmm
