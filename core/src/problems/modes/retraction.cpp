#include "problems/modes/retraction.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dense.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

Retraction::Retraction(const Windows& windows)
    : windows_(windows), correction_(windows.pairs()), scale_(windows.count()), crowding_(windows.count()) {
  if (windows.are_whole()) polar_.emplace(windows.count());
}

bool Retraction::compute(const Vector& gram) {
  const Index k = windows_.count();
  for (Index mode = 0; mode < k; ++mode) scale_[mode] = 1 / std::sqrt(gram[windows_.diagonal(mode)]);
  if (!(scale_.allFinite() && scale_.minCoeff() > 0)) return false;
  if (polar_) {
    if (!polar_->compute({gram.data(), k, k})) return false;
    Matrix::Map(correction_.data(), k, k) = polar_->result() - Matrix::Identity(k, k);
    return true;
  }

  // Adding c times each mode of a pair to the other changes their overlap by c times their cover.
  crowding_.setZero();
  windows_.for_each_pair([&](Index i, Index j, int pair) {
    if (i == j) return;
    correction_[pair] = -gram[pair] * (scale_[i] * scale_[j]) / std::max(cover[pair], tuning::least_cover);
    crowding_[i] += std::abs(correction_[pair]);
  });
  // By Gershgorin's theorem, these shorter steps keep I + C positive definite.
  constexpr double most_crowding = 0.5;
  windows_.for_each_pair([&](Index i, Index j, int pair) {
    const double shortening = most_crowding / std::max({crowding_[i], crowding_[j], most_crowding});
    correction_[pair] = i == j ? scale_[i] - 1 : shortening * scale_[i] * correction_[pair];
  });
  rough_ = crowding_.maxCoeff() > most_crowding / 2;
  return true;
}

void Retraction::apply(const Packing& packing, Matrix& x) const {
  if (polar_ && !packing.sparse) return kernels::multiply_in_place(x, polar_->result());
  packing.for_each([&](const Packing::Tile& tile) {
    packing.multiply_add(tile, copy_to_scratch(x, tile.rows), correction_, rows_of(x, tile.rows));
  });
}

}  // namespace madmm
