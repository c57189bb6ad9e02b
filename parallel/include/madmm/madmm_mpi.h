#ifndef MADMM_MADMM_MPI_H
#define MADMM_MADMM_MPI_H

// The C API under MPI: put the result of madmm_ranks_create into madmm_options.ranks, on all ranks.

#include <mpi.h>

#include <madmm/madmm.h>

#ifdef __cplusplus
extern "C" {
#endif

/// Duplicates `comm`; all its ranks call this. Returns NULL before MPI_Init, after MPI_Finalize, or if MPI
/// fails.
MADMM_EXPORT madmm_ranks* madmm_ranks_create(MPI_Comm comm);

/// Likewise from Fortran's integer handle, which is comm%MPI_VAL under mpi_f08.
MADMM_EXPORT madmm_ranks* madmm_ranks_create_fortran(MPI_Fint comm);

/// All ranks call it. NULL is allowed.
MADMM_EXPORT void madmm_ranks_destroy(madmm_ranks* ranks);

#ifdef __cplusplus
}
#endif

#endif
