#include "problems/modes/problem.hpp"

#include "base/collective.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {
namespace {

std::vector<int> order_rows(const SparseMatrix& stiffness, const Vector& mass, double all_mass, Index count,
                            Patches& patches) {
  if (count < tuning::fewest_packed_modes) return locality_order(outer_rows(stiffness));
  return order_in_patches(outer_rows(stiffness), mass, all_mass / count, patches);
}

}  // namespace

ModesDomain::ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count,
                         const RunContext& run) {
  place = order_rows(stiffness, mass, mass.sum(), count, patches);
  run.check();
  levels = build_hierarchy(finest_level(stiffness, mass, place), run);
  if (!patches.starts.empty()) patches.follow(levels);
}

ModesDomain::ModesDomain(const OperatorShare& rows, Index count, const RunContext& run) : share(&rows) {
  const auto& [stiffness, mass] = std::tie(rows.inner.stiffness, rows.inner.mass);
  place = order_rows(stiffness, mass, sum_over(rows.border.ranks(), mass.sum()), count, patches);
  run.check_together();
  // The start is made on a gathered level, and a level has up to ten times the rows of the next.
  const Index gathered_rows = 10 * tuning::rows_for_a_start(count);
  levels = build_divided_hierarchy(finest_level(stiffness, mass, place, rows.border), gathered_rows, run);
  if (!patches.starts.empty()) patches.follow(levels);
}

}  // namespace madmm
