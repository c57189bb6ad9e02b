// The unit vector x that maximises (a·x)² − μ‖x‖₁: the direction of a signal, without its noise.
//
//     cc sparse_direction.c $(pkg-config --cflags --libs madmm)

#include <stdio.h>

#include <madmm/madmm.h>

enum { length = 8 };

static int cost(void* user, const double* x, double* value, double* gradient) {
  const double* signal = user;
  double overlap = 0;
  for (int i = 0; i < length; ++i) overlap += signal[i] * x[i];
  *value = -overlap * overlap;
  for (int i = 0; i < length; ++i) gradient[i] = -2 * overlap * signal[i];
  return 0;
}

int main(void) {
  double signal[length] = {0.02, 3, -0.03, 0.01, -3, 0.02, -0.01, 0.03};
  double x[length] = {0, 1};
  double sparse[length];

  const madmm_term l1 = {.size = sizeof l1, .g = MADMM_L1_NORM, .a = 1, .z = sparse};
  const madmm_problem problem = {.size = sizeof problem,
                                 .manifold = MADMM_UNIT_COLUMNS,
                                 .rows = length,
                                 .cols = 1,
                                 .cost = cost,
                                 .user = signal,
                                 .terms = &l1,
                                 .term_count = 1,
                                 .start = x,
                                 .x = x};
  const madmm_options options = {.size = sizeof options, .tolerance = 1e-8};
  madmm_report report = {.size = sizeof report};

  const int status = madmm_solve(MADMM_ROW_MAJOR, &problem, &options, &report);
  if (status != MADMM_CONVERGED) {
    fprintf(stderr, "status %d: %s\n", status, report.message);
    return status;
  }
  printf("madmm %s: objective %.4f at", madmm_version(), report.objective);
  for (int i = 0; i < length; ++i) printf(sparse[i] == 0 ? " 0" : " %.4f", sparse[i]);
  printf("\n");
  return 0;
}
