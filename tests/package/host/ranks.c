#include <math.h>

#include <madmm/madmm_mpi.h>

// Two ranks share the six distances between the corners of a 3 × 4 rectangle.

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  if (madmm_ranks_create(MPI_COMM_WORLD) != NULL || madmm_ranks_create_fortran(0) != NULL) return 1;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  const int32_t pairs[2][3][2] = {{{0, 1}, {0, 2}, {0, 3}}, {{1, 2}, {1, 3}, {2, 3}}};
  const double distances[2][3] = {{3, 5, 4}, {4, 5, 3}};
  double points[4][2];
  madmm_ranks* ranks = madmm_ranks_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD));
  const madmm_options options = {.size = sizeof options, .ranks = ranks};
  const madmm_embed_job job = {.size = sizeof job,
                               .point_count = 4,
                               .pairs = pairs[rank][0],
                               .pair_count = 3,
                               .distances = distances[rank],
                               .points = points[0]};
  const int status = madmm_embed(MADMM_ROW_MAJOR, &job, &options, NULL);

  // Whatever comes too late fails, and does not abort.
  MPI_Finalize();
  if (madmm_ranks_create(MPI_COMM_WORLD) != NULL || madmm_ranks_create_fortran(0) != NULL) return 1;
  if (madmm_embed(MADMM_ROW_MAJOR, &job, &options, NULL) == MADMM_CONVERGED) return 1;
  madmm_ranks_destroy(ranks);
  return status != 0 || fabs(fabs(points[3][0]) - 2) > 1e-6 || fabs(fabs(points[3][1]) - 1.5) > 1e-6;
}
