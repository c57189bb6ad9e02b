#include "problems/modes/warm_start.hpp"

#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/ordering.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/colouring.hpp"
#include "problems/modes/input.hpp"

namespace madmm {
namespace {

// A dual this small is found again in an iteration or two, and most are smaller.
constexpr double least_dual = 0.01;

/// The size of the matrix is known, and that of its entries is in the file.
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

/// The patches on which each mode has more than a trace.
Cores cores_of(const Csr& x, std::span<const int> patch_starts) {
  constexpr double least_share = 1e-6;  // Of the mode's strongest patch.
  const Csr squares =
      transposed(assemble_rows(std::ssize(patch_starts) - 1, x.cols, [&](Index patch, RowAccumulator& row) {
        for (Index i = patch_starts[patch]; i < patch_starts[patch + 1]; ++i)
          for_each_entry(x.view(), i, [&](int mode, double value) { row.add(mode, value * value); });
      }));
  Cores cores(x.cols);
  for (Index mode = 0; mode < x.cols; ++mode) {
    double strongest = 0;
    for_each_entry(squares.view(), mode,
                   [&](int /*patch*/, double square) { strongest = std::max(strongest, square); });
    for_each_entry(squares.view(), mode, [&](int patch, double square) {
      if (square >= least_share * strongest) cores[mode].push_back(patch);
    });
    if (cores[mode].empty()) cores[mode].push_back(0);
  }
  return cores;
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

WarmStart warm_start_from_modes(const SparseModes& modes, const Laplacian& laplacian) {
  std::vector<int> vertex_of_row = numbers_below(laplacian.mass.size());
  if (!laplacian.row_of_vertex.empty()) std::ranges::fill(vertex_of_row, -1);
  for (int vertex = 0; vertex < std::ssize(laplacian.row_of_vertex); ++vertex) {
    if (laplacian.row_of_vertex[vertex] >= 0) vertex_of_row[laplacian.row_of_vertex[vertex]] = vertex;
  }
  Csr x = assemble_rows(laplacian.mass.size(), modes.cols(), [&](Index i, RowAccumulator& row) {
    if (vertex_of_row[i] < 0) return;
    for_each_entry(outer_rows(modes), vertex_of_row[i], [&](int mode, double value) {
      if (value != 0) row.add(mode, std::sqrt(laplacian.mass[i]) * value);
    });
  });
  Vector squares = Vector::Zero(x.cols);
  for (Index entry = 0; entry < x.entries(); ++entry)
    squares[x.columns[entry]] += x.values[entry] * x.values[entry];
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
          : plan_windows(problem.domain.patches, cores_of(start.x, problem.patch_starts()), width);
  require_room_for_modes(problem.domain.levels.front().size(), windows->width(), count);
  const Packing packing(windows, problem.patch_starts(), level.size());
  ModesIterate iterate{windows, packing.packed(start.x), {}, start.lambda};
  if (windows->are_whole()) iterate.x = orthonormalised(std::move(iterate.x));
  if (start.dual.rows() > 0) iterate.dual = level.root_mass.asDiagonal() * packing.packed(start.dual);
  if (start.lambda > 0) return iterate;
  // The mean of the multiplier's diagonal, 2e + μ‖x‖₁.
  const double energy = dot(iterate.x, product(level.matrix, iterate.x)) / count - problem.lowest_eigenvalue;
  iterate.lambda = 2 * std::max(energy, 0.0) +
                   problem.mu * level.root_mass.dot(iterate.x.cwiseAbs().rowwise().sum()) / count;
  return iterate;
}

void save_warm_start(const Archive& archive, WarmStart start) {
  archive("mu", start.mu);
  archive("lambda", start.lambda);
  sparse_state(archive.part("x"), start.x);
  sparse_state(archive.part("multiplier"), start.dual);
}

WarmStart load_warm_start(const Archive& archive, const Laplacian& laplacian, Index count) {
  double mu = 0;
  archive("mu", mu);
  archive.check("mu", mu > 0);
  const Csr empty(laplacian.mass.size(), count, 0);
  WarmStart start{empty, empty};
  if (archive.has("dense")) {
    start = from_format_1(archive.part("dense"), laplacian, count, mu);
  } else {
    sparse_state(archive.part("x"), start.x);
    sparse_state(archive.part("multiplier"), start.dual);
  }
  start.mu = mu;
  archive("lambda", start.lambda);
  archive.check("lambda", start.lambda > 0);
  return start;
}

}  // namespace madmm
