#include "kernels/pair_table.hpp"

#include <bit>
#include <memory>

#include "kernels/pair_rows.hpp"
#include "kernels/tiles.hpp"

namespace madmm::kernels {

TablePasses::TablePasses(const PairTable& table) : table_(table) {
  // Clearing and adding up a chunk's sums costs about as much as two whole rows.
  const Index whole_rows = table.triangle.pairs(table.rows) / table.triangle.points;
  const Index count = std::bit_floor<std::size_t>(std::clamp<Index>(whole_rows / 48, 1, 64));
  for (Index chunk = 0; chunk < count; ++chunk) {
    chunks_.push_back(table.triangle.share(table.rows, chunk, count));
  }
  totals_.resize(count);
}

/// Calls pass(chunk, xᵀ, outᵀ) for every chunk with an outᵀ of its own, and adds these up.
template <class Pass>
void TablePasses::run(Block<const double> x, Block<double> out, const Pass& pass) {
  constexpr Index widest = 8;
  const Index stride = (x.rows + widest - 1) / widest * widest;
  const auto count = std::ssize(chunks_);
  columns_.resize((x.cols + count * out.cols) * stride + widest);
  void* start = columns_.data();
  std::size_t room = columns_.size() * sizeof(double);
  const Block<double> transposed(static_cast<double*>(std::align(widest * sizeof(double), 1, start, room)),
                                 x.cols + count * out.cols, stride);
  const auto sums_of = [&](Index chunk) {
    return transposed[{x.cols + chunk * out.cols, x.cols + (chunk + 1) * out.cols}];
  };

  for (Index axis = 0; axis < x.cols; ++axis) {
    for (Index i = 0; i < stride; ++i) transposed.row(axis)[i] = i < x.rows ? x.row(i)[axis] : 0;
  }
  for_each_task(count, [&](Index chunk) {
    std::fill_n(sums_of(chunk).data, out.cols * stride, 0.0);
    pass(chunk, transposed[{0, x.cols}], sums_of(chunk));
  });
  for_each_tile(out.rows, count, [&](Rows points) {
    for (Index column = 0; column < out.cols; ++column) {
      double* sum = sums_of(0).row(column);
      for (Index chunk = 1; chunk < count && chunks_[chunk].begin < points.end; ++chunk) {
        const double* part = sums_of(chunk).row(column);
        for (Index i = points.begin; i < points.end; ++i) sum[i] += part[i];
      }
      for (Index i = points.begin; i < points.end; ++i) out.row(i)[column] = sum[i];
    }
  });
}

PairSums TablePasses::sweep(Block<const double> y, double rho, double* multipliers, Block<double> forces) {
  run(y, forces, [&](Index chunk, Block<const double> axes, Block<double> sums) {
    totals_[chunk] = sweep_rows(table_, chunks_[chunk], axes, rho, multipliers, sums);
  });
  PairSums all;
  for (const PairSums& part : totals_) all = {all.cost + part.cost, all.change + part.change};
  return all;
}

double TablePasses::smooth_pass(const SmoothLoss& loss, Block<const double> y, Block<double> out) {
  run(y, out, [&](Index chunk, Block<const double> axes, Block<double> sums) {
    totals_[chunk].cost = smooth_rows(table_, chunks_[chunk], loss, axes, sums);
  });
  double cost = 0;
  for (const PairSums& part : totals_) cost += part.cost;
  return cost;
}

void TablePasses::squares_product(std::span<const double> radii, bool capped, Block<const double> x,
                                  Block<double> out) {
  run(x, out, [&](Index chunk, Block<const double> columns, Block<double> sums) {
    product_rows(table_, chunks_[chunk], radii.data(), capped, columns, sums);
  });
}

}  // namespace madmm::kernels
