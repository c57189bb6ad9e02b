#include "base/huge_pages.hpp"
#include "base/require.hpp"
#include "kernels/dense.hpp"
#include "kernels/shrink.hpp"
#include "kernels/sparse.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/ordering.hpp"
#include "modes/sections.hpp"
#include "support/machine.hpp"
#include "support/timing.hpp"

namespace madmm::bench {

void kernels_against_machine(Scoreboard& board) {
  const double bandwidth = memory_bandwidth();
  const double peak = peak_flops();
  board.note("memory bandwidth, GB/s", bandwidth / 1e9);
  board.note("peak arithmetic, GFLOP/s", peak / 1e9);

  // 800,000 rows are far out of cache.
  const Laplacian laplacian = mesh_laplacian(subdivided(subdivided(koala().mesh)));
  const Level level =
      finest_level(laplacian.stiffness, laplacian.mass, locality_order(outer_rows(laplacian.stiffness)));
  const Index n = level.size();
  for (const Index k : {8, 32}) {
    auto x = on_huge_pages<Matrix>(n, k);  // As in the solver.
    auto y = on_huge_pages<Matrix>(n, k);
    y = x.setRandom();
    Matrix small = x.topRows(k);
    TileSums sums;
    const double block = 8.0 * x.size();
    const auto share = [](double amount, double rate, const auto& call) {
      return amount / best_seconds(7, call) / rate;
    };

    board.at_least(concat("sparse product, k = ", k, ": share of the bandwidth"),
                   share(12.0 * level.matrix.entries() + 4.0 * n + 2 * block, bandwidth,
                         [&] { kernels::sparse_product(level.matrix.view(), x, y); }),
                   0.7);
    const kernels::Thresholds thresholds{level.root_mass.data(), 100};
    board.at_least(concat("fused shrinkage, k = ", k, ": share of the bandwidth"),
                   share(8.0 * n + 3 * block, bandwidth,
                         [&] {
                           for_each_tile(n, k, [&](Rows rows) {
                             kernels::shrink_and_update(rows_of(x, rows), thresholds[rows], rows_of(y, rows));
                           });
                         }),
                   0.8);
    // The roofline: the time that the slower of memory and arithmetic needs.
    const double least_seconds = std::max(2 * block / bandwidth, 2.0 * x.size() * k / peak);
    board.note(concat("tall times small, k = ", k, ": share of the roofline"),
               share(least_seconds, 1, [&] { kernels::multiply(x, small, y); }));
    board.note(concat("Gram product, k = ", k, ": share of the roofline"),
               share(least_seconds, 1, [&] { kernels::gram(x, y, small, sums); }));
  }
}

}  // namespace madmm::bench
