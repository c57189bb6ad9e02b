#include "problems/correspondence/link_data.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/dense.hpp"
#include "problems/correspondence/descriptors.hpp"

namespace madmm {
namespace {

/// Whether a link's landmarks, its first rows, and its handed descriptors, its last, ask for opposite signs
/// of the eigenfunctions. One shape is then a mirror image.
bool is_mirrored(const Matrix& a, const Matrix& b, Index landmarks, Index handed) {
  constexpr double clear_opposition = 0.1;
  constexpr Index band = 2;
  const auto overlap = [&](Index first, Index count) {
    Matrix near_diagonal = gram(a.middleRows(first, count), b.middleRows(first, count));
    for (Index i = 0; i < a.cols(); ++i) {
      for (Index j = 0; j < a.cols(); ++j) near_diagonal(i, j) *= std::abs(i - j) <= band ? 1 : 0;
    }
    return near_diagonal.normalized().eval();
  };
  return landmarks > 0 && handed > 0 &&
         overlap(0, landmarks).cwiseProduct(overlap(a.rows() - handed, handed)).sum() < -clear_opposition;
}

Matrix side_data(const Matrix& landmarks, const FunctionRows& functions) {
  Matrix data(landmarks.rows() + functions.plain.rows() + functions.handed.rows(), landmarks.cols());
  data << landmarks, functions.plain, functions.handed;
  return data / std::sqrt(data.rows());
}

}  // namespace

void share_data(CoupledProblem& problem, const Collection& collection, const RunContext& run) {
  const Network& network = problem.network;
  problem.landmark_rows.resize(network.side_slots());
  problem.data.resize(network.side_slots());
  std::vector<Index> handed(network.shapes());
  network.for_own_together([&](Index i) {
    run.check(1.0 * i / network.shapes());
    const SpectralShape& shape = problem.shapes[i];
    const FunctionRows functions = function_rows(shape, problem.descriptors, problem.k());
    handed[i] = functions.handed.rows();
    for (const Side& side : network.sides(i)) {
      std::vector<int>& rows = problem.landmark_rows[side.slot()];
      for (const Index place : network.links()[side.link].landmarks) {
        const Landmark& landmark = collection.landmarks[place];
        rows.push_back(
            shape.surface.row_of_vertex[landmark.shape_a == i ? landmark.vertex_a : landmark.vertex_b]);
      }
      problem.data[side.slot()] = side_data(gathered_rows(shape.basis, rows, problem.k()), functions);
    }
  });
  network.between_sides().deliver(problem.data);
  for (Index i = 0; i < std::ssize(network.links()); ++i) {
    const Link& link = network.links()[i];
    const Index count = std::max(handed[link.a], handed[link.b]);  // Zero unless the link is this rank's.
    Matrix& far_data = problem.data[slot_b(i)];
    if (is_mirrored(problem.data[slot_a(i)], far_data, std::ssize(link.landmarks), count))
      far_data.bottomRows(count) *= -1;
  }
}

void share_matches(CoupledProblem& problem, const Blocks& matched) {
  const Network& network = problem.network;
  network.for_own_together([&](Index shape) {
    for (const Side& side : network.sides(shape)) {
      const std::vector<int>& rows = problem.landmark_rows[side.slot()];
      problem.data[side.slot()] = side_data(gathered_rows(problem.shapes[shape].basis, rows, problem.k()),
                                            {matched[shape], Matrix(0, problem.k())});
    }
  });
  network.between_sides().deliver(problem.data);
  problem.holds_matches = true;
}

}  // namespace madmm
