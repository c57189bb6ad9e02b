// Four compressed modes of a free particle on a ring, whose points are divided among the ranks: minimises
// tr(XᵀHX) + μ‖X‖₁ subject to XᵀX = I, where H = −½ d²/dx² is applied by the host and never stored.
//
//     mpicc ring_on_ranks.c $(pkg-config --cflags --libs madmm-mpi) && mpirun -np 2 ./a.out

#include <stdio.h>

#include <madmm/madmm_mpi.h>

enum { points = 128, modes = 4 };  // It runs on up to as many ranks as there are points.

typedef struct Arc {
  int rows;
  int before;  // The ranks that hold the arcs on either side.
  int after;
} Arc;

// Each rank returns its share of the value, and its rows of the gradient.
static int energy(void* user, const double* x, double* value, double* gradient) {
  const Arc* arc = user;
  const double spacing = 50.0 / points;
  const int last = (arc->rows - 1) * modes;
  double row_before[modes];
  double row_after[modes];
  MPI_Sendrecv(x + last, modes, MPI_DOUBLE, arc->after, 0, row_before, modes, MPI_DOUBLE, arc->before, 0,
               MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  MPI_Sendrecv(x, modes, MPI_DOUBLE, arc->before, 1, row_after, modes, MPI_DOUBLE, arc->after, 1,
               MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  *value = 0;
  for (int i = 0; i < arc->rows * modes; ++i) {
    const double before = i < modes ? row_before[i] : x[i - modes];
    const double after = i >= last ? row_after[i - last] : x[i + modes];
    gradient[i] = (2 * x[i] - before - after) / (spacing * spacing);
    *value += x[i] * gradient[i] / 2;
  }
  return 0;
}

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  int size = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  Arc arc = {points * (rank + 1) / size - points * rank / size, (rank + size - 1) % size, (rank + 1) % size};

  double x[points * modes];
  double sparse[points * modes];
  const madmm_term l1 = {.size = sizeof l1, .g = MADMM_L1_NORM, .a = 0.1, .z = sparse};
  const madmm_problem problem = {.size = sizeof problem,
                                 .manifold = MADMM_STIEFEL,
                                 .rows = arc.rows,
                                 .cols = modes,
                                 .cost = energy,
                                 .user = &arc,
                                 .terms = &l1,
                                 .term_count = 1,
                                 .x = x};
  madmm_ranks* ranks = madmm_ranks_create(MPI_COMM_WORLD);
  const madmm_options options = {.size = sizeof options, .tolerance = 1e-4, .ranks = ranks};
  madmm_report report = {.size = sizeof report};

  // All ranks get the same status and report.
  const int status = madmm_solve(MADMM_ROW_MAJOR, &problem, &options, &report);
  if (rank == 0 && status != MADMM_CONVERGED) fprintf(stderr, "status %d: %s\n", status, report.message);
  if (rank == 0 && status == MADMM_CONVERGED) printf("objective %.3f on %d ranks\n", report.objective, size);
  madmm_ranks_destroy(ranks);
  MPI_Finalize();
  return status;
}
