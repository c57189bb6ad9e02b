#include "problems/modes/supports.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dense.hpp"

namespace madmm {
namespace {

constexpr Index fewest_sparse_modes = 24;
constexpr double most_sparse_share = 0.6;

}  // namespace

Supports::Supports(Index rows, Index cols)
    : cols_(cols),
      counts_(cols < fewest_sparse_modes ? 0 : (rows + strip_rows - 1) / strip_rows),
      columns_(counts_.size() * cols) {}

void Supports::find(Rows rows, Block<const double> v, kernels::Thresholds thresholds) {
  for (Index top = rows.begin; top < rows.end && !counts_.empty(); top += strip_rows) {
    const Index end = std::min(top + strip_rows, rows.end);
    int* const columns = &columns_[top / strip_rows * cols_];
    int count = 0;
    for (int j = 0; j < cols_; ++j) {
      Index i = top;
      while (i < end && std::abs(v.row(i - rows.begin)[j]) <= thresholds.scale * thresholds.weights[i]) ++i;
      if (i < end) columns[count++] = j;
    }
    counts_[top / strip_rows] = count;
  }
}

bool Supports::are_small() const {
  return std::accumulate(counts_.begin(), counts_.end(), 0.0) < most_sparse_share * columns_.size();
}

/// Calls visit(strip, columns), with the strip's rows counted from the top of the tile. A tile begins where a
/// strip does.
template <class Visit>
void Supports::for_each_strip(Rows rows, const Visit& visit) const {
  for (Index top = rows.begin; top < rows.end; top += strip_rows) {
    const Index strip = top / strip_rows;
    visit(Rows{top - rows.begin, std::min(top + strip_rows, rows.end) - rows.begin},
          std::span(&columns_[strip * cols_], counts_[strip]));
  }
}

void Supports::multiply_add(Rows rows, Block<const double> x, const Matrix& small, Block<double> out) const {
  if (!sparse) return kernels::multiply_add(x, small, out);
  for_each_strip(rows, [&](Rows strip, std::span<const int> columns) {
    kernels::multiply_add(x[strip], columns, small, out[strip]);
  });
}

void Supports::add_gram(Rows rows, Block<const double> x, Block<const double> b,
                        std::span<double> sum) const {
  if (!sparse) return kernels::add_gram(x, b, {sum.data(), cols_, cols_});
  for_each_strip(rows, [&](Rows strip, std::span<const int> columns) {
    kernels::add_gram(x[strip], columns, b[strip], {sum.data(), cols_, cols_});
  });
}

// The result is 2(S + Sᵀ) for S = (X̃/2)ᵀ(X − X̃/2), and halving and doubling are exact.
void Supports::add_self_gram(Rows rows, Block<double> x, std::span<double> sum) const {
  if (!sparse) return kernels::add_symmetric_gram(x, {sum.data(), cols_, cols_});
  for_each_strip(rows, [&](Rows strip, std::span<const int> columns) {
    const auto scale = [&](double factor) {
      for (Index i = strip.begin; i < strip.end; ++i) {
        for (const int j : columns) x.row(i)[j] *= factor;
      }
    };
    scale(0.5);
    kernels::add_gram(x[strip], columns, x[strip], {sum.data(), cols_, cols_});
    scale(2);
  });
}

void Supports::complete_self_gram(std::span<const double> sum, Matrix& gram) const {
  const Eigen::Map<const Matrix> part(sum.data(), cols_, cols_);
  if (sparse) {
    gram = 2 * (part + part.transpose());
  } else {
    gram = part.selfadjointView<Eigen::Upper>();
  }
}

}  // namespace madmm
