#include "problems/modes/warm_start.hpp"

#include <algorithm>
#include <cmath>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/require.hpp"
#include "geometry/vertices.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/ordering.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/input.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {
namespace {

// A dual this small is found again in an iteration or two, and most are smaller.
constexpr double least_dual = 0.01;

/// Saves or loads a sparse matrix whose shape is known. The number of its entries is in the file.
void sparse_state(const Archive& archive, Csr& matrix) {
  archive("starts", matrix.starts);
  archive.check("starts",
                matrix.starts[0] == 0 && std::is_sorted(matrix.starts.begin(), matrix.starts.end()));
  archive.list("columns", matrix.columns);
  archive.list("values", matrix.values);
  archive.check("columns", matrix.entries() == matrix.starts[matrix.rows()] &&
                               (matrix.columns.array() >= 0 && matrix.columns.array() < matrix.cols).all());
  archive.check("values", matrix.values.size() == matrix.entries());
}

/// Release 0.1 stored X + U whole, with the rows breadth first.
WarmStart from_format_1(const Archive& archive, const Laplacian& laplacian, Index count, double mu) {
  Matrix v(laplacian.mass.size(), count);
  double rho = 0;
  archive("v", v);
  archive("rho", rho);
  archive.check("rho", rho > 0);
  const std::vector<int> place = locality_order(outer_rows(laplacian.stiffness));
  const Vector root_mass = laplacian.mass.cwiseSqrt()(inverse_permutation(place));
  const Packing whole(std::make_shared<Windows>(count), {}, v.rows());
  return split_into_warm_start(whole, v, {root_mass.data(), mu / rho}).gathered(place);
}

/// Returns the patches on which each mode has more than a trace.
ModeCores cores_of(const Csr& x, std::span<const int> patch_starts, const Communicator& ranks) {
  constexpr double least_share = 1e-6;  // A trace is less than this share of the strongest patch.
  const Csr squares =
      assemble_rows(std::ssize(patch_starts) - 1, x.cols, [&](Index patch, RowAccumulator& row) {
        for (Index i = patch_starts[patch]; i < patch_starts[patch + 1]; ++i)
          for_each_entry(x.view(), i, [&](int mode, double value) { row.add(mode, value * value); });
      });
  std::vector<double> strongest(x.cols);
  for (Index entry = 0; entry < squares.entries(); ++entry)
    strongest[squares.columns[entry]] = std::max(strongest[squares.columns[entry]], squares.values[entry]);
  ranks.max(strongest);
  std::vector<std::array<int, 2>> held;
  for (int patch = 0; patch < squares.rows(); ++patch) {
    for_each_entry(squares.view(), patch, [&](int mode, double square) {
      if (square >= least_share * strongest[mode]) held.push_back({mode, patch});
    });
  }
  ModeCores cores(x.cols);
  for (const auto& [mode, patch] : concatenated<std::array<int, 2>>(ranks, held))
    cores[mode].push_back(patch);
  for (std::vector<int>& core : cores) {
    if (core.empty()) core.push_back(0);
  }
  return cores;
}

void blocks_state(const Archive& archive, WarmStart& start) {
  sparse_state(archive.part("x"), start.x);
  sparse_state(archive.part("multiplier"), start.dual);
}

WarmStart load_blocks(const Archive& archive, Index rows, Index count) {
  WarmStart start{Csr(rows, count, 0), Csr(rows, count, 0)};
  blocks_state(archive, start);
  return start;
}

/// Picks the `wanted` rows, which ascend, from parts that are read one at a time.
WarmStart load_parts(const Archive& archive, std::span<const std::int64_t> wanted, Index count) {
  std::vector<WarmStart> picks;
  std::vector<std::array<int, 2>> source(wanted.size(), {-1, 0});
  for (int part = 0; archive.has(concat("rank ", part)); ++part) {
    const Archive saved = archive.part(concat("rank ", part));
    std::vector<std::int64_t> rows;
    saved.list("rows", rows);
    std::vector<int> picked;
    for (int i = 0; i < std::ssize(rows); ++i) {
      const auto place = std::ranges::lower_bound(wanted, rows[i]);
      if (place == wanted.end() || *place != rows[i]) continue;
      source[place - wanted.begin()] = {part, static_cast<int>(picked.size())};
      picked.push_back(i);
    }
    picks.push_back(picked.empty() ? WarmStart()
                                   : load_blocks(saved, std::ssize(rows), count).gathered(picked));
  }
  archive.check("rank 0/rows", std::ranges::none_of(source, [](const auto& place) { return place[0] < 0; }));
  const auto joined = [&](Csr WarmStart::*block) {
    return assemble_rows(std::ssize(wanted), count, [&](Index i, RowAccumulator& row) {
      for_each_entry((picks[source[i][0]].*block).view(), source[i][1],
                     [&](int mode, double value) { row.add(mode, value); });
    });
  };
  return {joined(&WarmStart::x), joined(&WarmStart::dual)};
}

}  // namespace

WarmStart split_into_warm_start(const Packing& packing, const Matrix& v, kernels::Thresholds thresholds) {
  const auto bound = [&](Index row) { return thresholds.scale * thresholds.weights[row]; };
  return {.x = packing.unpacked(
              v, [&](Index row, double sum) { return sum - std::clamp(sum, -bound(row), bound(row)); }),
          .dual = packing.unpacked(v, [&](Index row, double sum) {
            return std::abs(sum) < least_dual * bound(row) ? 0 : std::clamp(sum / bound(row), -1.0, 1.0);
          })};
}

WarmStart warm_start_from_modes(const SparseModes& modes, const Laplacian& laplacian,
                                const Communicator& ranks) {
  const std::vector<int> vertex_of_row = vertex_of_rows(laplacian);
  Csr x = assemble_rows(laplacian.mass.size(), modes.cols(), [&](Index i, RowAccumulator& row) {
    if (vertex_of_row[i] < 0) return;
    for_each_entry(outer_rows(modes), vertex_of_row[i], [&](int mode, double value) {
      if (value != 0) row.add(mode, std::sqrt(laplacian.mass[i]) * value);
    });
  });
  Vector squares = Vector::Zero(x.cols);
  for (Index entry = 0; entry < x.entries(); ++entry)
    squares[x.columns[entry]] += x.values[entry] * x.values[entry];
  ranks.sum(entries_of(squares));
  for (Index mode = 0; mode < x.cols; ++mode)
    require(squares[mode] > 0, "mode ", mode + 1, " of the start is zero everywhere");
  x.values.array() /= squares(x.columns).array().sqrt();
  WarmStart start{x, x};
  start.dual.values = x.values.cwiseSign();
  return start;
}

ModesIterate packed_iterate(const ModesProblem& problem, const WarmStart& start, Index width) {
  const Level& level = problem.level();
  const Index count = start.x.cols;
  const SharedWindows windows =
      is_too_wide_to_pack(width, count)
          ? std::make_shared<Windows>(count)
          : plan_windows(problem.domain.patches, cores_of(start.x, problem.patch_starts(), level.ranks()),
                         width);
  require_room_for_modes(problem.domain.levels.front().size(), windows->width(), count, level.ranks());
  const Packing packing(windows, problem.patch_starts(), level.size());
  ModesIterate iterate{windows, packing.packed(start.x), {}, start.lambda};
  if (windows->are_global()) iterate.x = orthonormalised(std::move(iterate.x), level.ranks());
  if (start.dual.rows() > 0) iterate.dual = level.root_mass.asDiagonal() * packing.packed(start.dual);
  if (start.lambda > 0) return iterate;
  // λ is estimated by the mean of the multiplier's diagonal, 2e + μ‖x‖₁.
  const double energy =
      dot(iterate.x, level.times(iterate.x), level.ranks()) / count - problem.lowest_eigenvalue;
  iterate.lambda =
      2 * std::max(energy, 0.0) +
      problem.mu * sum_over(level.ranks(), level.root_mass.dot(iterate.x.cwiseAbs().rowwise().sum())) / count;
  return iterate;
}

void save_warm_start(const Archive& archive, WarmStart start, const OperatorShare* share) {
  archive("mu", start.mu);
  archive("lambda", start.lambda);
  if (share == nullptr) return blocks_state(archive, start);
  const Archive own = archive.share(share->border.ranks());
  std::vector<std::int64_t> rows = share->input_rows;
  own.list("rows", rows);
  blocks_state(own, start);
}

WarmStart load_warm_start(const Archive& archive, const Laplacian& laplacian, const OperatorShare* share,
                          Index count) {
  double mu = 0;
  archive("mu", mu);
  archive.check("mu", mu > 0);
  const Index size = laplacian.mass.size();
  WarmStart start;
  if (archive.has("dense")) {
    start = from_format_1(archive.part("dense"), laplacian, count, mu);
  } else if (!archive.has("x")) {
    start =
        load_parts(archive, share != nullptr ? share->input_rows : numbers_below<std::int64_t>(size), count);
  } else if (share != nullptr) {
    start = load_blocks(archive, share->all_rows, count)
                .gathered(std::vector<int>(share->input_rows.begin(), share->input_rows.end()));
  } else {
    start = load_blocks(archive, size, count);
  }
  start.mu = mu;
  archive("lambda", start.lambda);
  archive.check("lambda", start.lambda > 0);
  return start;
}

}  // namespace madmm
