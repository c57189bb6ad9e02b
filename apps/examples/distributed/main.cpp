#include <mpi.h>

#include <exception>
#include <iostream>

#include "distributed/schroedinger.hpp"

int main(int argc, char** argv) {
  int support = 0;
  int rank = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &support);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int status = 1;
  try {
    const madmm::Summary summary = examples::localised_orbitals(24, 8, 0.02, MPI_COMM_WORLD).summary;
    status = summary.converged() ? 0 : 3;
    if (rank == 0) {
      std::cout << "8 orbitals on a grid of 24^3: " << to_string(summary.stop_reason) << " after "
                << summary.iterations() << " iterations, objective " << summary.objective << '\n';
    }
  } catch (const std::exception& error) {
    if (rank == 0) std::cerr << error.what() << '\n';
  }
  MPI_Finalize();
  return status;
}
