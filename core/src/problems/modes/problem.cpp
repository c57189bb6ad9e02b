#include "problems/modes/problem.hpp"

#include "linalg/ordering.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

ModesDomain::ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count,
                         const RunContext& run) {
  const bool may_pack = count >= tuning::fewest_packed_modes;
  place = may_pack ? order_in_patches(outer_rows(stiffness), mass, count, patches)
                   : locality_order(outer_rows(stiffness));
  run.check();
  levels = build_hierarchy(finest_level(stiffness, mass, place), run);
  if (may_pack) patches.follow(levels);
}

}  // namespace madmm
