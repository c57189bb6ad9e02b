#include "problems/correspondence/synchronise.hpp"

#include <queue>
#include <tuple>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {
namespace {

/// For each of this rank's sides, the R with Xᵢ ≈ R Xⱼ; and for every link, how well its R explains the data.
struct LinkFits {
  Blocks rotations;
  Matrix quality;
};

/// Solves the Procrustes problem on AᵀB, masked to similar frequencies. Both sides of a link compute the same
/// bits.
LinkFits fit_links(const CoupledProblem& problem) {
  const Network& network = problem.network;
  const Index k = problem.k();
  LinkFits fits{Blocks(network.side_slots()), Matrix::Zero(std::ssize(network.links()), 1)};
  network.for_own_together([&](Index shape) {
    for (const Side& side : network.sides(shape)) {
      const Link& link = network.links()[side.link];
      const Matrix apart = problem.spectra.row(link.a).cwiseSqrt().transpose().replicate(1, k) -
                           problem.spectra.row(link.b).cwiseSqrt().replicate(k, 1);
      const Matrix overlap = gram(problem.data[slot_a(side.link)], problem.data[slot_b(side.link)]).array() *
                             (-(apart / tuning::frequency_width).array().square() / 2).exp();
      Matrix& rotation = fits.rotations[side.slot()] = nearest_orthogonal(overlap);
      if (side.first) {
        fits.quality(side.link) = rotation.cwiseProduct(overlap).sum();
      } else {
        rotation.transposeInPlace();
      }
    }
  });
  network.complete(fits.quality);
  return fits;
}

/// Returns a table of zeros with a row for each shape. It is large enough for one rank alone to run out of
/// memory.
Matrix table_of_blocks(const Network& network, Index k) {
  return fail_together(network.ranks(), [&]() -> Matrix { return Matrix::Zero(network.shapes(), k * k); });
}

/// Views a row of a table as the k × k block that it holds.
Eigen::Map<Matrix> block_in_row(Matrix& table, Index row, Index k) { return {&table(row, 0), k, k}; }

/// Chains the fits along the spanning tree of the best links.
Blocks chained_along_tree(const Network& network, const LinkFits& fits, Index k) {
  std::vector<Index> order;
  std::vector<Index> parent(network.shapes(), -1);
  Matrix table = table_of_blocks(network, k);
  std::priority_queue<std::tuple<double, Index, Index, Index>> frontier;
  frontier.emplace(0, 0, 0, 0);
  while (!frontier.empty()) {
    const auto [quality, shape, from, slot] = frontier.top();
    frontier.pop();
    if (parent[shape] >= 0) continue;
    parent[shape] = from;
    if (shape != 0) order.push_back(shape);
    if (shape != 0 && network.owner(shape) == network.ranks().rank()) {
      block_in_row(table, shape, k) = fits.rotations[slot];
    }
    for (const Side& side : network.sides(shape)) {
      frontier.emplace(fits.quality(side.link), side.other, shape, side.far_slot());
    }
  }
  network.complete(table);
  block_in_row(table, 0, k).setIdentity();
  for (const Index shape : order) {
    block_in_row(table, shape, k) =
        product(block_in_row(table, shape, k), block_in_row(table, parent[shape], k));
  }
  Blocks rotations(network.shapes());
  for (const Index shape : network.own()) rotations[shape] = block_in_row(table, shape, k);
  return rotations;
}

/// Runs subspace iteration on the block-sparse matrix of the fits. Making each block orthogonal now and then,
/// and not the whole, needs no sum over the ranks and keeps a long chain of shapes from fading at one end.
void average_over_links(const Network& network, const LinkFits& fits, Blocks& rotations) {
  BlockExchange neighbours = network.between_shapes();
  neighbours.deliver(rotations);
  Blocks next(network.shapes());
  for (int sweep = 1; sweep <= tuning::averaging_sweeps; ++sweep) {
    network.for_own_together([&](Index shape) {
      next[shape] = rotations[shape];
      for (const Side& side : network.sides(shape)) {
        kernels::multiply_add(fits.rotations[side.slot()], rotations[side.other], next[shape]);
      }
      next[shape] /= std::ssize(network.sides(shape)) + 1.0;
      if (sweep % tuning::sweeps_per_projection == 0) next[shape] = nearest_orthogonal(next[shape]);
    });
    for (const Index shape : network.own()) rotations[shape].swap(next[shape]);
    neighbours.refresh(rotations);
  }
}

}  // namespace

void diagonalise_on_average(const CoupledProblem& problem, Blocks& rotations) {
  const Index k = problem.k();
  Matrix table = table_of_blocks(problem.network, k);
  for (const Index shape : problem.network.own()) {
    block_in_row(table, shape, k) =
        gram(rotations[shape], problem.spectra.row(shape).asDiagonal() * rotations[shape]);
  }
  problem.network.complete(table);
  Matrix total = table.colwise().sum();
  const Matrix common = symmetric_eigenpairs(block_in_row(total, 0, k)).vectors;
  for (const Index shape : problem.network.own()) rotations[shape] = product(rotations[shape], common);
}

Blocks synchronised_rotations(const CoupledProblem& problem) {
  const LinkFits fits = fit_links(problem);
  Blocks rotations = chained_along_tree(problem.network, fits, problem.k());
  average_over_links(problem.network, fits, rotations);
  diagonalise_on_average(problem, rotations);
  return rotations;
}

}  // namespace madmm
