#include "problems/modes/problem.hpp"

#include <algorithm>
#include <cmath>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "graph/row_cells.hpp"
#include "linalg/ordering.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

ModesDomain::ModesDomain(const SparseMatrix& stiffness, const Vector& mass, Index count,
                         const RunContext& run, bool in_chunks) {
  const SparseRows<double> rows = outer_rows(stiffness);
  if (in_chunks)
    lay_out_in_chunks(stiffness, mass, {}, cells_of_rows(rows, tuning::chunks_for(rows.rows)), count, run);
  if (!levels.empty()) return;
  patches = {};
  place = count < tuning::fewest_packed_modes ? locality_order(rows)
                                              : order_in_patches(rows, mass, mass.sum() / count, {}, patches);
  run.check();
  levels = build_hierarchy(finest_level(stiffness, mass, place), run);
  if (!patches.starts.empty()) patches.follow(levels);
}

ModesDomain::ModesDomain(const OperatorShare& rows, Index count, const RunContext& run) : share(&rows) {
  lay_out_in_chunks(rows.inner.stiffness, rows.inner.mass, rows.border, rows.chunk_of_row, count, run);
}

void ModesDomain::lay_out_in_chunks(const SparseMatrix& stiffness, const Vector& mass, const Border& border,
                                    std::span<const int> chunk_of_row, Index count, const RunContext& run) {
  const bool packs = count >= tuning::fewest_packed_modes;
  const double mass_per_mode = packs ? sum_over(border.ranks(), mass.sum()) / count : HUGE_VAL;
  fail_together(border.ranks(), [&] {
    place = order_in_patches(outer_rows(stiffness), mass, mass_per_mode, chunk_of_row, patches);
    run.check();
  });
  if (!packs) patches = {};
  Level finest = finest_level(stiffness, mass, place, border);
  finest.is_chunked = true;
  finest.chunk_of_row.resize(place.size());
  for (std::size_t row = 0; row < place.size(); ++row) finest.chunk_of_row[place[row]] = chunk_of_row[row];
  const Index whole_rows = std::max(tuning::least_chunked_rows,
                                    tuning::least_rows_per_chunk * tuning::chunks_for(finest.all_rows));
  levels = build_chunked_hierarchy(std::move(finest), whole_rows, run);
  if (!levels.empty() && 2 * levels[1].all_rows < tuning::rows_for_a_start(count)) levels.clear();
  if (!levels.empty() && packs) patches.follow(levels);
}

// Before a patch stand as many rows as stand before it on all ranks together.
ModesDomain::ModesDomain(const ModesDomain& chunked, std::size_t depth, const RunContext& run) {
  const Level& level = chunked.levels[depth];
  WholeLevel whole = whole_copy(level);
  const auto own = whole.places.begin() + tally(level.ranks(), level.size()).before;
  place.assign(own, own + level.size());
  if (!chunked.patches.starts.empty()) {
    std::vector<double> starts(chunked.patches.starts[depth].begin(), chunked.patches.starts[depth].end());
    level.ranks().sum(starts);
    patches = {.starts = {{starts.begin(), starts.end()}}, .neighbours = chunked.patches.neighbours};
  }
  levels = fail_together(level.ranks(), [&] { return build_hierarchy(std::move(whole.level), run); });
}

StartLevel::StartLevel(const ModesDomain& domain, std::size_t depth, const RunContext& run)
    : domain_(domain), depth_(depth) {
  const Level& level = domain.levels[depth];
  own_rows_ =
      level.is_chunked && depth > 0 ? copy_.emplace(domain, depth, run).place : numbers_below(level.size());
}

std::size_t StartLevel::depth_for(const ModesDomain& domain, Index count) {
  std::size_t depth = domain.levels.size() - 1;
  while (depth > least_depth(domain) && domain.levels[depth].all_rows < tuning::rows_for_a_start(count))
    --depth;
  return depth;
}

ModesIterate StartLevel::own_rows(ModesIterate start) const {
  for (Matrix* block : {&start.x, &start.dual}) {
    if (copy_ && block->size() > 0) *block = Matrix((*block)(own_rows_, Eigen::indexing::all));
  }
  return start;
}

}  // namespace madmm
