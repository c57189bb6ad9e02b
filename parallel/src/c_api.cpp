#include <madmm/madmm_mpi.h>

#include <exception>

#include <madmm/mpi.hpp>

// A madmm_ranks is a madmm::Communicator under a name that C can say.

madmm_ranks* madmm_ranks_create(MPI_Comm comm) {
  try {
    madmm::Communicator* const ranks = new madmm::MpiCommunicator(comm);
    return reinterpret_cast<madmm_ranks*>(ranks);
  } catch (const std::exception&) {
    return nullptr;
  }
}

madmm_ranks* madmm_ranks_create_fortran(MPI_Fint comm) {
  int initialised = 0;
  int finalised = 0;
  MPI_Initialized(&initialised);
  MPI_Finalized(&finalised);
  return initialised == 0 || finalised != 0 ? nullptr : madmm_ranks_create(MPI_Comm_f2c(comm));
}

void madmm_ranks_destroy(madmm_ranks* ranks) { delete reinterpret_cast<madmm::Communicator*>(ranks); }
