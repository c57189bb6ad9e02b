#include <array>
#include <numeric>

#include "kernels/dense.hpp"
#include "kernels/simd.hpp"
#include "kernels/vectors.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_simd.cpp"
#include <hwy/foreach_target.h>

#include "kernels/panels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

/// A matrix read one scalar at a time, so that its transpose is only a swap of strides.
struct Strided {
  const double* data;
  Index row_stride;
  Index col_stride;
};

/// The numbers 0, …, count − 1, in place of a list.
struct AllOf {
  Index count;

  Index size() const { return count; }
  Index operator[](Index i) const { return i; }
};

/// Computes `Height` rows of one panel of out ← (out +) left · right, summed in registers. They are
/// rows[top], …, and the sum runs over `inner`.
template <int Height, class P, class List>
HWY_INLINE void product_block(P panel, Strided left, Block<const double> right, Block<double> out, List rows,
                              Index top, List inner, bool add) {
  typename P::Vec sum[Height][P::vectors];
  for (int i = 0; i < Height; ++i) {
    for (int v = 0; v < P::vectors; ++v)
      sum[i][v] = add ? panel.load(out.row(rows[top + i]), v) : hn::Zero(P::d);
  }
  for (Index term = 0; term < static_cast<Index>(inner.size()); ++term) {
    const double* column = left.data + inner[term] * left.col_stride;
    typename P::Vec row[P::vectors];
    for (int v = 0; v < P::vectors; ++v) row[v] = panel.load(right.row(inner[term]), v);
    for (int i = 0; i < Height; ++i) {
      const auto weight = hn::Set(P::d, column[rows[top + i] * left.row_stride]);
      for (int v = 0; v < P::vectors; ++v) sum[i][v] = hn::MulAdd(weight, row[v], sum[i][v]);
    }
  }
  for (int i = 0; i < Height; ++i) {
    for (int v = 0; v < P::vectors; ++v) panel.store(sum[i][v], out.row(rows[top + i]), v);
  }
}

/// Blocks of 4 × 3 sums, 3 operands and a weight fill the 16 registers of AVX2.
template <class P, class List>
HWY_INLINE void product_panel(P panel, Strided left, Block<const double> right, Block<double> out, List rows,
                              List inner, bool add) {
  const auto count = static_cast<Index>(rows.size());
  Index top = 0;
  for (; top + 4 <= count; top += 4) product_block<4>(panel, left, right, out, rows, top, inner, add);
  for (; top + 2 <= count; top += 2) product_block<2>(panel, left, right, out, rows, top, inner, add);
  for (; top < count; ++top) product_block<1>(panel, left, right, out, rows, top, inner, add);
}

/// With `upper`, each panel ends where it has passed the diagonal.
void product_tile(const double* left, Index row_stride, Index col_stride, Block<const double> right,
                  Block<double> out, bool add, bool upper) {
  for_each_panel<double, 3>(out.cols, [=](auto panel) HWY_ATTR {
    product_panel(panel, {left, row_stride, col_stride}, right, out,
                  AllOf{upper ? panel.last + panel.lanes : out.rows}, AllOf{right.rows}, add);
  });
}

void listed_product_tile(const double* left, Index row_stride, Index col_stride, Block<const double> right,
                         Block<double> out, std::span<const int> rows, std::span<const int> inner) {
  for_each_panel<double, 3>(out.cols, [=](auto panel) HWY_ATTR {
    product_panel(panel, {left, row_stride, col_stride}, right, out, rows, inner, true);
  });
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {
namespace {

HWY_EXPORT(product_tile);
HWY_EXPORT(listed_product_tile);

// A single column fills no register. So from this length on, its products run along the other factor's rows.
constexpr Index long_row = 32;

std::span<const int> all_rows(Block<const double> strip) {
  static constexpr auto numbers = [] {
    std::array<int, Tiling::tile_values> all{};
    std::iota(all.begin(), all.end(), 0);
    return all;
  }();
  return std::span(numbers).first(strip.rows);
}

void multiply_tiles(Block<const double> tall, Block<const double> small, Block<double> out, bool add) {
  for_each_tile(tall.rows, std::max(tall.cols, out.cols), [&](Rows rows) {
    if (out.cols == 1 && tall.cols >= long_row) {
      for (Index i = rows.begin; i < rows.end; ++i)
        out.data[i] = (add ? out.data[i] : 0) + dot(tall.row(i), small.data, {0, tall.cols});
      return;
    }
    HWY_DYNAMIC_DISPATCH(product_tile)(tall.row(rows.begin), tall.cols, 1, small, out[rows], add, false);
  });
}

}  // namespace

void multiply(Block<const double> tall, Block<const double> small, Block<double> out) {
  multiply_tiles(tall, small, out, false);
}

void multiply_in_place(Block<double> tall, Block<const double> square) {
  for_each_tile(tall.rows, tall.cols,
                [&](Rows rows) { multiply(copy_to_scratch(tall, rows), square, tall[rows]); });
}

void multiply_add(Block<const double> tall, Block<const double> small, Block<double> out) {
  multiply_tiles(tall, small, out, true);
}

void add_gram(Block<const double> a, Block<const double> b, Block<double> out) {
  // A column has the layout of its transpose, bᵀa, whose one row fills the registers.
  if (b.cols == 1 && a.cols > 1) return add_gram(b, a, {out.data, 1, a.cols});
  HWY_DYNAMIC_DISPATCH(product_tile)(a.data, 1, a.cols, b, out, true, false);
}

void add_symmetric_gram(Block<const double> a, Block<double> out) {
  HWY_DYNAMIC_DISPATCH(product_tile)(a.data, 1, a.cols, a, out, true, true);
}

void multiply_add(Block<const double> strip, std::span<const int> columns, Block<const double> small,
                  Block<double> out) {
  HWY_DYNAMIC_DISPATCH(listed_product_tile)(strip.data, strip.cols, 1, small, out, all_rows(strip), columns);
}

void add_gram(Block<const double> strip, std::span<const int> columns, Block<const double> b,
              Block<double> out) {
  HWY_DYNAMIC_DISPATCH(listed_product_tile)(strip.data, 1, strip.cols, b, out, columns, all_rows(strip));
}

void gram(Block<const double> a, Block<const double> b, Block<double> out, TileSums& sums) {
  const auto total =
      sums(a.rows, std::max(a.cols, b.cols), a.cols * b.cols, [&](Rows rows, std::span<double> sum) {
        add_gram(a[rows], b[rows], {sum.data(), a.cols, b.cols});
      });
  std::copy(total.begin(), total.end(), out.data);
}

}  // namespace madmm::kernels
#endif
