// The kernels on the Laplacian of koala.obj, beside Eigen. The argument of each benchmark is the width k.

#include <benchmark/benchmark.h>

#include <madmm/laplacian.hpp>

#include "base/random.hpp"
#include "kernels/dense.hpp"
#include "kernels/shrink.hpp"
#include "kernels/sparse.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/ordering.hpp"
#include "peers/native_eigen.hpp"
#include "support/meshes.hpp"

namespace madmm::bench {
namespace {

struct Operator {
  explicit Operator(const NamedMesh& input)
      : laplacian(mesh_laplacian(input.mesh)),
        levels(build_hierarchy(finest_level(laplacian.stiffness, laplacian.mass,
                                            locality_order(outer_rows(laplacian.stiffness))))) {
    benchmark::AddCustomContext("mesh", input.name);
  }

  Laplacian laplacian;  // In the order of the file.
  Hierarchy levels;     // In ours.
};

const Operator& the_operator() {
  static const Operator instance(real_or_generated("koala.obj", 50'000));
  return instance;
}

const Level& finest() { return the_operator().levels.front(); }

Matrix random_block(const benchmark::State& state) {
  return Random(0).normal<Matrix>(finest().size(), state.range(0));
}

/// Times the call, and reports the bytes that it must move and the arithmetic that it must do.
template <class Call>
void measure(benchmark::State& state, double bytes, double flops, const Call& call) {
  while (state.KeepRunning()) {
    call();
    benchmark::ClobberMemory();
  }
  state.counters["bytes"] = {bytes, benchmark::Counter::kIsIterationInvariantRate};
  state.counters["flops"] = {flops, benchmark::Counter::kIsIterationInvariantRate};
}

template <class Call>
void measure_sparse_product(benchmark::State& state, const Matrix& x, const Call& call) {
  const double entries = finest().matrix.entries();
  measure(state, 12 * entries + 4.0 * x.rows() + 16.0 * x.size(), 2 * entries * x.cols(), call);
}

void sparse_product(benchmark::State& state) {
  const Matrix x = random_block(state);
  Matrix y = x;
  measure_sparse_product(state, x, [&] { kernels::sparse_product(finest().matrix.view(), x, y); });
}

void eigen_product(benchmark::State& state, Layout sparse, Layout dense, bool reordered) {
  const Matrix x = random_block(state);
  const SparseRows<double> matrix =
      reordered ? finest().matrix.view() : outer_rows(the_operator().laplacian.stiffness);
  measure_sparse_product(state, x, eigen_sparse_product(matrix, sparse, x, dense));
}

void shrink_and_update(benchmark::State& state) {
  const Matrix x = random_block(state);
  Matrix v = x;
  const kernels::Thresholds thresholds{finest().root_mass.data(), 100};
  measure(state, 24.0 * x.size(), 15.0 * x.size(), [&] {
    for_each_tile(x.rows(), x.cols(), [&](Rows rows) {
      kernels::shrink_and_update(rows_of(x, rows), thresholds[rows], rows_of(v, rows));
    });
  });
}

void gram(benchmark::State& state) {
  const Matrix a = random_block(state);
  const Matrix b = 2 * a;
  Matrix out(a.cols(), a.cols());
  TileSums sums;
  measure(state, 16.0 * a.size(), 2.0 * a.size() * a.cols(), [&] { kernels::gram(a, b, out, sums); });
}

void multiply(benchmark::State& state) {
  const Matrix tall = random_block(state);
  const Matrix small = tall.topRows(tall.cols());
  Matrix out = tall;
  measure(state, 16.0 * tall.size(), 2.0 * tall.size() * tall.cols(),
          [&] { kernels::multiply(tall, small, out); });
}

void multigrid_cycle(benchmark::State& state) {
  const Matrix rhs = random_block(state);
  Multigrid multigrid(the_operator().levels, rhs.cols());
  multigrid.set_shift(500);
  while (state.KeepRunning()) {
    for_each_tile(rhs.rows(), rhs.cols(), [&](Rows rows) { multigrid.set_rhs(rows, rows_of(rhs, rows)); });
    multigrid.cycle();
  }
}

void widths(benchmark::internal::Benchmark* family) {
  family->Arg(8)->Arg(32)->UseRealTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK(sparse_product)->Apply(widths);
BENCHMARK_CAPTURE(eigen_product, default_layout, Layout::column_major, Layout::column_major, false)
    ->Apply(widths);
BENCHMARK_CAPTURE(eigen_product, sparse_by_rows, Layout::row_major, Layout::column_major, false)
    ->Apply(widths);
BENCHMARK_CAPTURE(eigen_product, dense_by_rows, Layout::column_major, Layout::row_major, false)
    ->Apply(widths);
BENCHMARK_CAPTURE(eigen_product, both_by_rows, Layout::row_major, Layout::row_major, false)->Apply(widths);
BENCHMARK_CAPTURE(eigen_product, both_by_rows_in_our_order, Layout::row_major, Layout::row_major, true)
    ->Apply(widths);
BENCHMARK(shrink_and_update)->Apply(widths);
BENCHMARK(gram)->Apply(widths)->Arg(100);
BENCHMARK(multiply)->Apply(widths)->Arg(100);
BENCHMARK(multigrid_cycle)->Apply(widths);

}  // namespace
}  // namespace madmm::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  madmm::bench::the_operator();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
