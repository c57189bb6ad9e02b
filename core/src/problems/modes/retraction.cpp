#include "problems/modes/retraction.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/collective.hpp"
#include "kernels/dense.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

// By Gershgorin's theorem, I + C stays positive definite if no row of C has a larger radius.
constexpr double most_radius = 0.5;

}  // namespace

Retraction::Retraction(const Windows& windows, const PairHalo& halo)
    : windows_(windows),
      halo_(halo),
      correction_(Vector::Zero(windows.pairs())),
      scale_(Vector::Ones(windows.count())),
      radii_(Vector::Zero(windows.count())) {
  if (windows.are_global()) polar_.emplace(windows.count());
}

bool Retraction::compute(const Vector& gram) {
  const Index k = windows_.count();
  double longest = 0;
  for (const int mode : halo_.modes()) {
    scale_[mode] = 1 / std::sqrt(gram[windows_.diagonal(mode)]);
    longest = std::isnormal(scale_[mode]) ? std::max(longest, 1 / scale_[mode]) : HUGE_VAL;
  }
  if (!polar_) newton_schulz_step(gram);
  std::array worst{longest, vote(radii_.maxCoeff() > most_radius / 2)};
  if (halo_.is_partial()) halo_.ranks().max(worst);
  longest_ = worst[0];
  needs_another_pass_ = worst[1] > 0;
  if (std::isinf(longest_) || (polar_ && !polar_->compute({gram.data(), k, k}))) return false;
  if (polar_) Matrix::Map(correction_.data(), k, k) = polar_->result() - Matrix::Identity(k, k);
  return true;
}

// Adding c times each mode of a pair to the other changes their overlap by c times their coverage. A mode's
// Gershgorin radius takes its partners to be as long as it is, so that it needs no row but its own.
void Retraction::newton_schulz_step(const Vector& gram) {
  radii_.setZero();
  windows_.for_each_pair(halo_.modes(), [&](Index i, Index j, int pair) {
    if (i == j) return;
    const double step = -gram[pair] / std::max(coverage[pair], tuning::least_coverage);
    correction_[pair] = step * (scale_[i] * scale_[j]);
    radii_[i] += std::abs(step) * (scale_[i] * scale_[i]);
  });
  windows_.for_each_pair(halo_.modes(), [&](Index i, Index j, int pair) {
    const double shortening = most_radius / std::max({radii_[i], radii_[j], most_radius});
    correction_[pair] = i == j ? scale_[i] - 1 : shortening * scale_[i] * correction_[pair];
  });
}

void Retraction::apply(const Packing& packing, Matrix& x) const {
  if (polar_ && !packing.sparse) return kernels::multiply_in_place(x, polar_->result());
  packing.for_each([&](const Packing::Tile& tile) {
    packing.multiply_add(tile, copy_to_scratch(x, tile.rows), correction_, rows_of(x, tile.rows));
  });
}

}  // namespace madmm
