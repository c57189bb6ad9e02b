#include "distributed/schroedinger.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include <madmm/mpi.hpp>

namespace examples {

using madmm::Index;
using madmm::Matrix;

Slab::Slab(Index side, MPI_Comm comm) : side_(side), comm_(comm) {
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  if (side < size) throw madmm::InputError("the grid needs at least one plane for each rank");
  below_ = (rank + size - 1) % size;
  above_ = (rank + 1) % size;
  first_plane_ = side * rank / size;

  constexpr double length = 8;
  coupling_ = 0.5 * std::pow(static_cast<double>(side) / length, 2);
  const auto well = [&](Index i) { return 1.5 * std::cos(4 * std::numbers::pi * i / side); };
  diagonal_.resize((side * (rank + 1) / size - first_plane_) * side * side);
  for (Index row = 0; row < rows(); ++row) {
    const Index i = first_row() + row;
    diagonal_(row) = 6 * coupling_ + well(i % side) + well(i / side % side) + well(i / (side * side));
  }
}

void Slab::apply(const Matrix& x, Matrix& out) const {
  const Index plane = side_ * side_;
  const int values = static_cast<int>(plane * x.cols());
  Matrix under(plane, x.cols());
  Matrix over(plane, x.cols());
  MPI_Sendrecv(&x(rows() - plane, 0), values, MPI_DOUBLE, above_, 0, under.data(), values, MPI_DOUBLE, below_,
               0, comm_, MPI_STATUS_IGNORE);
  MPI_Sendrecv(x.data(), values, MPI_DOUBLE, below_, 1, over.data(), values, MPI_DOUBLE, above_, 1, comm_,
               MPI_STATUS_IGNORE);

  // The row one step along an axis of a plane, which wraps around.
  const auto beside = [&](Index i, Index stride, Index step) {
    const Index place = i / stride % side_;
    return x.row(i + stride * ((place + step + side_) % side_ - place));
  };
  for (Index i = 0; i < rows(); ++i) {
    const Index up = i + plane - rows();
    out.row(i) =
        diagonal_(i) * x.row(i) -
        coupling_ * (beside(i, 1, 1) + beside(i, 1, -1) + beside(i, side_, 1) + beside(i, side_, -1) +
                     (i < plane ? std::as_const(under).row(i) : x.row(i - plane)) +
                     (up >= 0 ? std::as_const(over).row(up) : x.row(i + plane)));
  }
}

madmm::Result localised_orbitals(Index side, Index count, double mu, MPI_Comm comm,
                                 const madmm::Options& options) {
  const Slab slab(side, comm);
  const madmm::MpiCommunicator ranks(comm);

  const madmm::CostFunction energy{[&](const Matrix& x, Matrix& gradient) {
    slab.apply(x, gradient);
    gradient *= 2;
    return x.cwiseProduct(gradient).sum() / 2;  // This rank's share.
  }};
  const auto jacobi = [&](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    out = v.array().colwise() / (2 * slab.diagonal().array().abs() + rho);
  };
  const madmm::Problem problem{madmm::Stiefel{slab.rows(), count, ranks}, energy, madmm::L1Norm{mu}};
  return madmm::solve(problem, options, {.preconditioner = jacobi});
}

}  // namespace examples
