#include "baselines/match_baselines.hpp"

#include <madmm/solve.hpp>

#include "linalg/dense.hpp"
#include "problems/correspondence/refinement.hpp"

namespace madmm::bench {

Matrix stacked(const Blocks& rotations) {
  const Index k = rotations.front().rows();
  Matrix x(std::ssize(rotations) * k, k);
  for (Index shape = 0; shape < std::ssize(rotations); ++shape) x.middleRows(shape * k, k) = rotations[shape];
  return x;
}

Blocks unstacked(const Matrix& x) {
  Blocks rotations;
  for (Index row = 0; row < x.rows(); row += x.cols()) rotations.emplace_back(x.middleRows(row, x.cols()));
  return rotations;
}

double smoothed_objective(const CoupledProblem& problem, std::optional<double> epsilon, const Matrix& x,
                          Matrix& gradient) {
  const Index k = problem.k();
  double value = 0;
  for (Index shape = 0; shape < problem.network.shapes(); ++shape) {
    const Matrix scaled = problem.spectra.row(shape).asDiagonal() * x.middleRows(shape * k, k);
    Matrix off = gram(x.middleRows(shape * k, k), scaled);
    off.diagonal().setZero();
    value += problem.mu * off.squaredNorm();
    gradient.middleRows(shape * k, k) = 4 * problem.mu * product(scaled, off);
  }
  Index slot = 0;
  for (const Link& link : problem.network.links()) {
    const Matrix& a = problem.data[slot++];
    const Matrix& b = problem.data[slot++];
    Matrix gap = product(a, x.middleRows(link.a * k, k)) - product(b, x.middleRows(link.b * k, k));
    for (auto row : gap.rowwise()) {
      const double length = epsilon ? std::hypot(row.norm(), *epsilon) : row.squaredNorm();
      value += length;
      row *= epsilon ? 1 / length : 2;
    }
    gradient.middleRows(link.a * k, k) += gram(a, gap);
    gradient.middleRows(link.b * k, k) -= gram(b, gap);
  }
  return value;
}

double coupled_objective(const CoupledProblem& problem, const Matrix& x) {
  Matrix unused(x.rows(), x.cols());
  return smoothed_objective(problem, 1e-300, x, unused);
}

Blocks solve_smoothed(const CoupledProblem& problem, std::optional<double> epsilon, const Blocks& start) {
  const CostFunction cost(
      [&](const Matrix& x, Matrix& gradient) { return smoothed_objective(problem, epsilon, x, gradient); });
  const Product manifold(Stiefel(problem.k(), problem.k()), problem.network.shapes());
  return unstacked(solve({manifold, cost}, {}, {.start = stacked(start)}).x);
}

std::vector<JointCoordinates> coordinates_of(const CoupledProblem& problem, const Blocks& rotations) {
  std::vector<JointCoordinates> joint;
  for (FloatMatrix& rows : coupled_coordinates(problem, rotations)) {
    const Surface& surface = problem.shapes[joint.size()].surface;
    joint.push_back({std::move(rows), surface.row_of_vertex, surface.vertex_of_row});
  }
  return joint;
}

}  // namespace madmm::bench
