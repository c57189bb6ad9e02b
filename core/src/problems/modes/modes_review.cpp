// How the iteration keeps its windows around the modes.

#include <algorithm>

#include "problems/modes/input.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/survey.hpp"

namespace madmm {

void ModesSplitting::measure_cover() {
  packing_->for_each([&](const Tile& tile) {
    packing_->find_active(tile, rows_of(v_, tile.rows), thresholds()[tile.rows]);
  });
  retraction_->cover =
      WindowSurvey(*packing_, v_, thresholds(), problem_.domain.patches, ranks()).mutual_cover();
}

void ModesSplitting::review_windows() {
  steps_since_review_ = 0;
  complete_multiplier();
  if (!multiplier_.allFinite()) return;
  const Patches& patches = problem_.domain.patches;
  const WindowSurvey survey(*packing_, v_, thresholds(), patches, ranks());
  const auto [cores, residual] = survey.needs(multiplier_, problem_.mu, lambda_, tolerance_);
  outside_residual_ = residual;
  const SharedWindows next =
      revise_windows(patches, cores, packing_->shared_windows(), width_for_tolerance(tolerance_));
  if (next == packing_->shared_windows()) {
    retraction_->cover = survey.mutual_cover();
  } else {
    move_into(next);
  }
}

void ModesSplitting::move_into(const SharedWindows& next) {
  if (next->width() > windows().width()) require_room_for_modes(x_.rows(), next->width(), count_, ranks());
  packing_->move_into(*next, x_);
  packing_->move_into(*next, v_);
  momentum_.move_into(*packing_, *next);
  multiplier_ = next->from_matrix(windows().as_matrix(multiplier_));
  const SharedWindows before = packing_->shared_windows();
  adopt_windows(next);
  adopt_penalty(rho_);

  // Where a window has grown, X is zero, and stays so under the multiplier ρU = XΛ.
  packing_->sparse = true;
  packing_->for_each([&](const Tile& tile) {
    const Block<double> v = rows_of(v_, tile.rows);
    const kernels::Thresholds bounds = thresholds()[tile.rows];
    packing_->find_active(tile, v, bounds);
    const int* const owners = next->owners(tile.patch);
    // A tile of whole windows does not know its patch.
    const auto is_new = [&](int mode) { return next->are_whole() || !before->holds(mode, tile.patch); };
    if (std::none_of(owners, owners + v.cols, is_new)) return;
    const Block<double> pull = tile_scratch<double>(tile.rows, v.cols);
    std::fill_n(pull.data, pull.rows * pull.cols, 0);
    packing_->multiply_add(tile, rows_of(x_, tile.rows), multiplier_, pull);
    for (Index a = 0; a < v.cols; ++a) {
      for (Index i = 0; is_new(owners[a]) && i < v.rows; ++i) {
        const double bound = bounds.scale * bounds.weights[i];
        if (v.row(i)[a] == 0) v.row(i)[a] = std::clamp(pull.row(i)[a] / rho_, -bound, bound);
      }
    }
  });
  if (!next->are_whole()) measure_cover();
}

}  // namespace madmm
