#include "problems/modes/stationarity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/tiles.hpp"

namespace madmm {

// In the units of Φ, one row of G is √m (2WΦ/m − ΦΛ), and the threshold is μ/λ.
Assessment assess(const Laplacian& laplacian, const Border& border, const Csr& modes, double mu,
                  const OrthogonalityMultiplier& multiplier) {
  const Index k = modes.cols;
  const double step = 1 / multiplier.lambda;
  const double threshold = mu * step;
  const auto squared_residual = [&](double value, double gradient) {
    const double moved = value - step * gradient;
    const double residual = value - (moved - std::clamp(moved, -threshold, threshold));
    return residual * residual;
  };
  const Csr ghosts = border.halo.fetched(modes);
  TileSums tile_sums;
  const auto own = tile_sums(modes.rows(), 1, k + 1, [&](Rows rows, std::span<double> sums) {
    std::vector<double> gradient(k);  // Of one row. It is zero again when the row is done.
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double mass = laplacian.mass[i];
      const auto for_each_neighbour = [&](const auto& visit) {
        for_each_entry(outer_rows(laplacian.stiffness), i, [&](int neighbour, double weight) {
          for_each_entry(modes.view(), neighbour, [&](int j, double value) { visit(j, weight * value); });
        });
        border.for_each_coupling(i, [&](int ghost, double weight) {
          for_each_entry(ghosts.view(), ghost, [&](int j, double value) { visit(j, weight * value); });
        });
      };
      const auto for_each_partner = [&](const auto& visit) {
        for_each_entry(modes.view(), i, [&](int mode, double value) {
          for_each_entry(multiplier.matrix.view(), mode,
                         [&](int j, double entry) { visit(j, value * entry); });
        });
      };
      for_each_neighbour([&, scale = 2 / mass](int j, double term) { gradient[j] += scale * term; });
      for_each_entry(modes.view(), i,
                     [&](int j, double value) { sums[j] += mass / 2 * value * gradient[j]; });
      for_each_partner([&](int j, double term) { gradient[j] -= term; });

      double sum = 0;
      for_each_entry(modes.view(), i, [&](int j, double value) {
        sum += squared_residual(value, std::exchange(gradient[j], 0));
      });
      const auto settle = [&](int j, double /*term*/) {
        sum += squared_residual(0, std::exchange(gradient[j], 0));
      };
      if (multiplier.matrix.entries() == k * k) {
        for (int j = 0; j < k; ++j) settle(j, 0);
      } else {
        for_each_partner(settle);
        for_each_neighbour(settle);
      }
      sums[k] += mass * sum;
    }
  });
  std::vector<double> total(own.begin(), own.end());
  border.ranks().sum(total);
  return {Vector::Map(total.data(), k), std::sqrt(total[k] / k)};
}

}  // namespace madmm
