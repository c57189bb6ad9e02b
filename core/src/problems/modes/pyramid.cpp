#include "problems/modes/pyramid.hpp"

#include <cmath>

#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/random.hpp"
#include "linalg/polar.hpp"

namespace madmm {

double typical_row(const Level& level) { return median(Vector(level.kinetic_diagonal.cwiseAbs())); }

double tilt(Index row, Index rows) {
  return 1 + 1.0 * row / rows + static_cast<double>(scramble(row)) * 0x1p-64 / 5;
}

ModesIterate Pyramid::refine(std::size_t depth, ModesIterate iterate) const {
  const Level& fine = level(depth - 1);
  iterate.x = fine.prolonged(iterate.x);
  iterate.dual = fine.prolonged(iterate.dual);
  // A mode of one coarse vertex may come out as equal shares of several, which is a saddle point.
  if (level(depth).size() > 0 && iterate.lambda > typical_row(level(depth))) {
    Random random(depth);
    for (Index i = 0; i < iterate.x.rows(); ++i) iterate.x.row(i) *= 1 + random.uniform() / 5;
  }
  if (iterate.windows->are_whole()) iterate.x = orthonormalised(std::move(iterate.x), fine.ranks());
  iterate.rescale(scales[depth - 1].overstatement / scales[depth].overstatement);
  return iterate;
}

// A mode that covers 1/k of the mass M has an L1 norm of about √(M/k). It takes that size when its L1 term is
// some five times the range of the energies.
double Pyramid::mu_for_support(double share) const {
  const double l1_norm = std::sqrt(domain.levels.back().root_mass.squaredNorm() / count);
  return 5 * energy_range / l1_norm * std::pow(share * count, 1 / surface_support_power);
}

double Pyramid::support_for_mu(double mu) const {
  return std::pow(mu / mu_for_support(1), surface_support_power);
}

}  // namespace madmm
