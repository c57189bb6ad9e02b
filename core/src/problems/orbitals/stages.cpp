#include "problems/orbitals/stages.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/lists.hpp"
#include "solvers/generic/solve.hpp"

namespace madmm {

Result solve_roughly(const Problem& problem, const Options& options, const Method& method, RunContext& run) {
  constexpr int most_iterations = 200;
  Options rough;
  rough.tolerance = options.tolerance;
  rough.max_iterations = most_iterations;
  rough.penalty = options.penalty;
  rough.seed = options.seed;
  Checkpointer none(rough, run);
  return solve_in_job(problem, rough, method, run, none);
}

Matrix best_start(const Problem& problem, const Options& options, Method method, int starts,
                  const std::function<Matrix(int)>& start, RunContext& run) {
  if (starts == 1) return start(0);
  Matrix best;
  double lowest = std::numeric_limits<double>::infinity();
  for (int i = 0; i < starts && (i == 0 || !run.stop()); ++i) {
    method.start = start(i);
    Result result = solve_roughly(problem, options, method, run);
    if (i > 0 && !(result.summary.objective < lowest)) continue;
    lowest = result.summary.objective;
    best = std::move(result.x);
  }
  return best;
}

void describe(const std::string& name, const Operator& a, Fingerprint& input) {
  input.add("size of " + name, static_cast<double>(a.rows()));
  if (a.dense() != nullptr) input.add_rounded(name, std::span(a.dense()->data(), a.dense()->size()));
  if (a.sparse() == nullptr) return;
  input.add_exact("pattern of " + name, std::span(a.sparse()->innerIndexPtr(), a.sparse()->nonZeros()));
  input.add_rounded(name, std::span(a.sparse()->valuePtr(), a.sparse()->nonZeros()));
}

std::vector<int> ascending_order(const Vector& keys) {
  std::vector<int> order = numbers_below(keys.size());
  std::ranges::sort(order, {}, [&](int j) { return std::pair(std::isnan(keys[j]) ? 0 : keys[j], j); });
  return order;
}

Matrix arranged(const Field& field, const Matrix& columns, const std::vector<int>& order) {
  Matrix result(columns.rows(), columns.cols());
  for (Index j = 0; j < std::ssize(order); ++j) {
    if (!field.is_complex()) {
      result.col(j) = (columns.col(order[j]).sum() < 0 ? -1 : 1) * columns.col(order[j]);
      continue;
    }
    const auto column = as_complex(columns).col(order[j]);
    Index peak = 0;
    column.cwiseAbs2().maxCoeff(&peak);
    as_complex(result).col(j) = column * std::polar(1.0, -std::arg(column[peak]));
  }
  return result.array() + 0.0;  // This makes −0 plain zero.
}

}  // namespace madmm
