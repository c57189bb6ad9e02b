#include "kernels/simd.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_simd.cpp"
#include <hwy/foreach_target.h>

#include "kernels/panels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace madmm::kernels::HWY_NAMESPACE {

void sparse_product_tile(SparseRows<double> a, Block<const double> x, Block<double> y) {
  for_each_panel<double, 8>(x.cols, [=]<class P>(P panel) HWY_ATTR {
    for (Index i = 0; i < a.rows; ++i) {
      typename P::Vec sum[P::vectors];
      for (int v = 0; v < P::vectors; ++v) sum[v] = hn::Zero(P::d);
      for (int entry = a.starts[i]; entry < a.starts[i + 1]; ++entry) {
        const auto weight = hn::Set(P::d, a.values[entry]);
        const double* row = x.row(a.columns[entry]);
        for (int v = 0; v < P::vectors; ++v) sum[v] = hn::MulAdd(weight, panel.load(row, v), sum[v]);
      }
      for (int v = 0; v < P::vectors; ++v) panel.store(sum[v], y.row(i), v);
    }
  });
}

}  // namespace madmm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace madmm::kernels {

HWY_EXPORT(sparse_product_tile);

void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y) {
  for_each_tile(a.rows, x.cols, [&](Rows rows) {
    HWY_DYNAMIC_DISPATCH(sparse_product_tile)(a[rows], x, y[rows]);
  });
}

}  // namespace madmm::kernels
#endif
