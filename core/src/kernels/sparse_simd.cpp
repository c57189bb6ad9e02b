#include <algorithm>
#include <cstdint>

#include "kernels/simd.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "kernels/panels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

/// Calls take(panel, i, registers) with row i of a x, for each of the rows and each panel.
template <class T, class Take>
HWY_INLINE void product_rows(SparseRows<T> a, Block<const T> x, Rows rows, Take take) {
  constexpr int group = std::is_same_v<T, float> ? row_padding : 1;
  for_each_panel<T, 8>(x.cols, [=]<class P>(P panel) HWY_ATTR {
    // These are copied, since a vector store may alias anything and would force these to be read again.
    const auto [starts, columns, values, count] = a;
    const Block<const T> from = x;
    const Take last = take;
    for (Index i = rows.begin, end = rows.end; i < end; ++i) {
      typename P::Vec sum[P::vectors];
      for (int v = 0; v < P::vectors; ++v) sum[v] = hn::Zero(P::d);
      for (Index entry = starts[i], stop = starts[i + 1]; entry < stop; entry += group) {
        for (int member = 0; member < group; ++member) {
          const auto weight = hn::Set(P::d, values[entry + member]);
          const T* row = from.row(columns[entry + member]);
          for (int v = 0; v < P::vectors; ++v) sum[v] = hn::MulAdd(weight, panel.load(row, v), sum[v]);
        }
      }
      last(panel, i, sum);
    }
  });
}

/// Sets row i of y ← finish(panel, i, v, (a x)ᵢ) for each register v, without the product leaving the
/// registers.
template <class T, class Finish>
HWY_INLINE void product_rows(SparseRows<T> a, Block<const T> x, Block<T> y, Rows rows, Finish finish) {
  product_rows(
      a, x,
      rows, [=]<class P>(P panel, Index i, typename P::Vec * sum) HWY_ATTR __attribute__((always_inline)) {
        for (int v = 0; v < P::vectors; ++v) sum[v] = finish(panel, i, v, sum[v]);
        for (int v = 0; v < P::vectors; ++v) panel.store(sum[v], y.row(i), v);
      });
}

void sparse_tile(SparseRows<double> a, Block<const double> x, Block<double> y, Rows rows) {
  product_rows(a, x, y, rows, [](auto /*panel*/, Index /*i*/, int /*v*/, auto sum) HWY_ATTR { return sum; });
}

/// Computes the product for blocks far out of cache. Its output goes past the cache, so that what it
/// overwrites is not read first. That takes aligned pairs of values: rows of even length, in a block from
/// malloc.
void streamed_tile(SparseRows<double> a, Block<const double> x, Block<double> y, Rows rows) {
  constexpr Index entries_ahead = 128;
  constexpr Index rows_ahead = 16;
  const auto prefetch = [=](Index i) HWY_ATTR {
    const Index end = a.starts[i + 1];
    if (end == a.starts[i] || end + entries_ahead >= a.starts[a.rows]) return;
    hwy::Prefetch(a.values + end + entries_ahead);
    hwy::Prefetch(a.columns + end + entries_ahead);
    // In a banded order, a row's largest column names the newest row of x.
    const Index front = *std::max_element(a.columns + a.starts[i], a.columns + end);
    const double* newest = x.row(HWY_MIN(front + rows_ahead, x.rows - 1));
    for (Index column = 0; column < x.cols; column += 8) hwy::Prefetch(newest + column);
  };
  product_rows(
      a, x, rows,
      [=]<class P>(P panel, Index i, const typename P::Vec* sum) HWY_ATTR __attribute__((always_inline)) {
        if (panel.first == 0) prefetch(i);
        constexpr hn::CappedTag<double, HWY_MIN(P::lanes, 2)> pair;
        for (int v = 0; v < P::vectors; ++v) {
          HWY_ALIGN double lanes[P::lanes];
          hn::Store(sum[v], P::d, lanes);
          for (Index lane = 0; lane < P::lanes; lane += hn::Lanes(pair))
            hn::Stream(hn::Load(pair, lanes + lane), pair, y.row(i) + panel.column(v) + lane);
        }
      });
  hwy::FlushStream();
}

void damped_product_tile(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y,
                         Rows rows) {
  product_rows(a, x, y, rows, [=](auto panel, Index i, int /*v*/, auto sum) HWY_ATTR {
    return hn::Set(panel.d, damping[i]) * sum;
  });
}

void add_product_tile(Block<const float> b, SparseRows<float> a, Block<const float> x, Block<float> y,
                      Rows rows) {
  product_rows(a, x, y, rows,
               [=](auto panel, Index i, int v, auto sum) HWY_ATTR { return panel.load(b.row(i), v) + sum; });
}

void add_damped_product_tile(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y,
                             Rows rows) {
  product_rows(a, x, y, rows, [=](auto panel, Index i, int v, auto sum) HWY_ATTR {
    return hn::MulAdd(hn::Set(panel.d, damping[i]), sum, panel.load(y.row(i), v));
  });
}

void narrow_tile(double factor, const float* damping, Block<const double> b, Block<float> y) {
  for_each_panel<double, 8>(b.cols, [=]<class P>(P panel) HWY_ATTR {
    for (Index i = 0; i < b.rows; ++i) {
      const auto scale = hn::Set(P::d, factor * damping[i]);
      for (int v = 0; v < P::vectors; ++v) panel.store_narrow(scale * panel.load(b.row(i), v), y.row(i), v);
    }
  });
}

// The compiler vectorises this one.
void widen_tile(double factor, const float* HWY_RESTRICT x, double* HWY_RESTRICT y, Index count) {
  for (Index i = 0; i < count; ++i) y[i] += factor * x[i];
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {
namespace {

/// Coarse levels have few rows, but long ones, which are still worth sharing among threads.
template <class Body>
void on_tiles(SparseRows<float> a, Block<const float> x, const Body& body) {
  for_each_tile(a.rows, x.cols * std::max<Index>(a.entries() / (5 * a.rows + 1), 1), body);
}

}  // namespace

HWY_EXPORT(sparse_tile);
HWY_EXPORT(streamed_tile);
HWY_EXPORT(damped_product_tile);
HWY_EXPORT(add_product_tile);
HWY_EXPORT(add_damped_product_tile);
HWY_EXPORT(narrow_tile);
HWY_EXPORT(widen_tile);

void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y) {
  const bool streamed = y.rows * y.cols >= least_streamed_values && y.cols % 2 == 0 &&
                        reinterpret_cast<std::uintptr_t>(y.data) % 16 == 0;
  const auto tile = streamed ? HWY_DYNAMIC_DISPATCH(streamed_tile) : HWY_DYNAMIC_DISPATCH(sparse_tile);
  for_each_tile(a.rows, x.cols, [&](Rows rows) { tile(a, x, y, rows); });
}

void damped_product(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y) {
  on_tiles(a, x, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(damped_product_tile)(damping, a, x, y, rows); });
}

void add_product(Block<const float> b, SparseRows<float> a, Block<const float> x, Block<float> y) {
  on_tiles(a, x, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(add_product_tile)(b, a, x, y, rows); });
}

void add_damped_product(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y) {
  on_tiles(a, x, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(add_damped_product_tile)(damping, a, x, y, rows); });
}

void damp_and_narrow(double factor, const float* damping, Block<const double> b, Block<float> y) {
  HWY_DYNAMIC_DISPATCH(narrow_tile)(factor, damping, b, y);
}

void widen_and_add(double factor, Block<const float> x, Block<double> y) {
  HWY_DYNAMIC_DISPATCH(widen_tile)(factor, x.data, y.data, y.rows * y.cols);
}

}  // namespace madmm::kernels
#endif
