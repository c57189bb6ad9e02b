#include "kernels/simd.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_simd.cpp"
#include <hwy/foreach_target.h>

#include "kernels/panels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

/// Row i of y ← finish(panel, i, v, (a x)ᵢ) for each register v, without the product leaving the registers.
template <class T, class Finish>
HWY_INLINE void product_rows(SparseRows<T> a, Block<const T> x, Block<T> y, Rows rows, Finish finish) {
  for_each_panel<T, 8>(x.cols, [=]<class P>(P panel) HWY_ATTR {
    // Copies, since a vector store may alias anything and would force these to be read again.
    const auto [starts, columns, values, count] = a;
    const Block<const T> from = x;
    const Block<T> to = y;
    const Finish last = finish;
    for (Index i = rows.begin, end = rows.end; i < end; ++i) {
      typename P::Vec sum[P::vectors];
      for (int v = 0; v < P::vectors; ++v) sum[v] = hn::Zero(P::d);
      for (Index entry = starts[i], stop = starts[i + 1]; entry < stop; ++entry) {
        const auto weight = hn::Set(P::d, values[entry]);
        const T* row = from.row(columns[entry]);
        for (int v = 0; v < P::vectors; ++v) sum[v] = hn::MulAdd(weight, panel.load(row, v), sum[v]);
      }
      for (int v = 0; v < P::vectors; ++v) sum[v] = last(panel, i, v, sum[v]);
      for (int v = 0; v < P::vectors; ++v) panel.store(sum[v], to.row(i), v);
    }
  });
}

template <class T>
HWY_INLINE void plain_product_rows(SparseRows<T> a, Block<const T> x, Block<T> y, Rows rows) {
  product_rows(a, x, y, rows, [](auto /*panel*/, Index /*i*/, int /*v*/, auto sum) HWY_ATTR { return sum; });
}

void double_product_tile(SparseRows<double> a, Block<const double> x, Block<double> y, Rows rows) {
  plain_product_rows(a, x, y, rows);
}

void float_product_tile(SparseRows<float> a, Block<const float> x, Block<float> y, Rows rows) {
  plain_product_rows(a, x, y, rows);
}

void product_add_tile(Block<const float> b, float sign, SparseRows<float> a, Block<const float> x,
                      Block<float> y, Rows rows) {
  product_rows(a, x, y, rows, [=](auto panel, Index i, int v, auto sum) HWY_ATTR {
    return hn::MulAdd(hn::Set(panel.d, sign), sum, panel.load(b.row(i), v));
  });
}

void jacobi_tile(SparseRows<float> a, const float* damping, Block<const float> b, Block<const float> x,
                 Block<float> y, Rows rows) {
  product_rows(a, x, y, rows, [=](auto panel, Index i, int v, auto sum) HWY_ATTR {
    return hn::MulAdd(hn::Set(panel.d, damping[i]), panel.load(b.row(i), v) - sum, panel.load(x.row(i), v));
  });
}

void scale_tile(const float* damping, Block<const float> b, Block<float> y, Rows rows) {
  for_each_panel<float, 8>(b.cols, [=]<class P>(P panel) HWY_ATTR {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const auto factor = hn::Set(P::d, damping[i]);
      for (int v = 0; v < P::vectors; ++v) panel.store(factor * panel.load(b.row(i), v), y.row(i), v);
    }
  });
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(double_product_tile);
HWY_EXPORT(float_product_tile);
HWY_EXPORT(product_add_tile);
HWY_EXPORT(jacobi_tile);
HWY_EXPORT(scale_tile);

void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y) {
  for_each_tile(a.rows, x.cols, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(double_product_tile)(a, x, y, rows); });
}

void sparse_product(SparseRows<float> a, Block<const float> x, Block<float> y) {
  for_each_tile(a.rows, x.cols, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(float_product_tile)(a, x, y, rows); });
}

void sparse_product_add(Block<const float> b, float sign, SparseRows<float> a, Block<const float> x,
                        Block<float> y) {
  for_each_tile(a.rows, x.cols, [&](Rows rows) {
    HWY_DYNAMIC_DISPATCH(product_add_tile)(b, sign, a, x, y, rows);
  });
}

void jacobi_step(SparseRows<float> a, const float* damping, Block<const float> b, Block<const float> x,
                 Block<float> y) {
  for_each_tile(a.rows, x.cols, [&](Rows rows) {
    HWY_DYNAMIC_DISPATCH(jacobi_tile)(a, damping, b, x, y, rows);
  });
}

void scale_rows(const float* damping, Block<const float> b, Block<float> y) {
  for_each_tile(b.rows, b.cols, [&](Rows rows) { HWY_DYNAMIC_DISPATCH(scale_tile)(damping, b, y, rows); });
}

}  // namespace madmm::kernels
#endif
