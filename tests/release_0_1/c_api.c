// The C API of release 0.1. Its numbers and layouts are held too, since Fortran and other callers repeat
// them.

#include <stddef.h>
#include <string.h>

#include <madmm/madmm.h>

#include "expect.h"

enum { around = 12, across = 7, vertices = around * across, places = 20 };

static const double target[3] = {3, -4, 0};

static int distance_to_target(void* user, const double* x, double* value, double* gradient) {
  const double* to = user;
  *value = 0;
  for (int i = 0; i < 3; ++i) {
    gradient[i] = x[i] - to[i];
    *value += gradient[i] * gradient[i] / 2;
  }
  return 0;
}

static int copy_v(void* user, const double* x, const double* v, double* out) {
  memcpy(out, v, 3 * sizeof *v);
  return user == NULL || x == NULL;
}

static int copy_x(void* user, const double* x, double* out) { return copy_v(user, x, x, out); }

static int precondition(void* user, const double* x, double rho, const double* v, double* out) {
  return rho < 0 || copy_v(user, x, v, out);
}

static int balance(void* user, double* x) {
  const double mean = (x[0] + x[1] + x[2]) / 3;
  for (int i = 0; i < 3; ++i) x[i] -= mean;
  return user == NULL;
}

static int balance_tangent(void* user, const double* x, double* v) { return x == NULL || balance(user, v); }

static int half_square(void* user, const double* z, double* value) {
  *value = (z[0] * z[0] + z[1] * z[1] + z[2] * z[2]) / 2;
  return user == NULL;
}

static int half_square_prox(void* user, double* v, double t) {
  for (int i = 0; i < 3; ++i) v[i] /= 1 + t;
  return user == NULL;
}

static int count_iterations(void* user, const madmm_iteration* step) {
  EXPECT(step->size >= 56 && step->number == ++*(int*)user && step->seconds >= 0 && step->rho > 0);
  return !(step->objective >= 0 && step->primal_residual >= 0 && step->dual_residual >= 0);
}

static void numbers_and_layouts(void) {
  EXPECT(MADMM_CONVERGED == 0 && MADMM_FAILED == 1 && MADMM_BAD_INPUT == 2 && MADMM_NOT_CONVERGED == 3);
  EXPECT(MADMM_OUT_OF_MEMORY == 4 && MADMM_CALLBACK_FAILED == 5 && MADMM_ROW_MAJOR == 101 &&
         MADMM_COLUMN_MAJOR == 102);
  const int counting[][10] = {
      {MADMM_STOP_ERROR, MADMM_STOP_CONVERGED, MADMM_STOP_ITERATION_LIMIT, MADMM_STOP_TIME_LIMIT,
       MADMM_STOP_INTERRUPTED, MADMM_STOP_DIVERGED, MADMM_STOP_STALLED, 7, 8, 9},
      {MADMM_EUCLIDEAN, MADMM_UNIT_ROWS, MADMM_UNIT_COLUMNS, MADMM_STIEFEL, MADMM_GRASSMANN, MADMM_ROTATIONS,
       MADMM_FIXED_RANK, MADMM_FIXED_RANK_PSD, MADMM_POSITIVE_DEFINITE, MADMM_OWN_MANIFOLD},
      {MADMM_OWN_PROX, MADMM_L1_NORM, MADMM_L21_NORM_OF_ROWS, MADMM_L21_NORM_OF_COLUMNS, MADMM_NUCLEAR_NORM,
       MADMM_LINF_NORM, MADMM_ELASTIC_NET, MADMM_HUBER, MADMM_BOX, 9},
      {MADMM_LBFGS, MADMM_CONJUGATE_GRADIENTS, MADMM_GRADIENT_DESCENT, MADMM_TRUST_REGIONS, 4, 5, 6, 7, 8, 9},
      {MADMM_MESH, MADMM_OPERATOR, MADMM_GRAPH, MADMM_POINTS, 4, 5, 6, 7, 8, 9},
      {MADMM_AUTOMATIC_DESCRIPTORS, MADMM_NO_DESCRIPTORS, MADMM_WAVE_DESCRIPTORS, MADMM_HEAT_DESCRIPTORS,
       MADMM_BOTH_DESCRIPTORS, 5, 6, 7, 8, 9}};
  for (int i = 0; i < 60; ++i) EXPECT(counting[i / 10][i % 10] == i % 10);

  // The last member of each struct in this release. Later ones come after it.
  EXPECT(offsetof(madmm_iteration, rho) == 48 && offsetof(madmm_options, resume) == 96);
  EXPECT(offsetof(madmm_report, resumed_from_iteration) == 1080 && offsetof(madmm_term, z) == 96);
  EXPECT(offsetof(madmm_problem, x) == 128 && offsetof(madmm_modes_job, supports) == 152);
  EXPECT(offsetof(madmm_shape, function_count) == 48 && offsetof(madmm_match_job, descriptors) == 120);
  EXPECT(offsetof(madmm_embed_job, loose) == 72);
  EXPECT(MADMM_VERSION_MAJOR + MADMM_VERSION_MINOR > 0 && MADMM_VERSION_PATCH >= 0 &&
         strchr(madmm_version(), '.'));
}

void release_c_problems(void) {
  numbers_and_layouts();
  void* user = (void*)target;
  const double zeros[3] = {0};
  double x[3];
  double z[3];
  int iterations = 0;
  const madmm_options options = {.size = sizeof options,
                                 .tolerance = 1e-7,
                                 .max_iterations = 5000,
                                 .time_limit = 100,
                                 .rho = 0,
                                 .seed = 1,
                                 .paper_preset = 0,
                                 .monitor = count_iterations,
                                 .user = &iterations,
                                 .ranks = NULL,
                                 .checkpoint = NULL,
                                 .checkpoint_every = 0,
                                 .resume = 0};
  madmm_term term = {.size = sizeof term,
                     .g = MADMM_OWN_PROX,
                     .a = 0,
                     .b = 0,
                     .value = half_square,
                     .prox = half_square_prox,
                     .map = copy_x,
                     .adjoint = copy_v,
                     .rows = 3,
                     .cols = 1,
                     .offset = zeros,
                     .user = user,
                     .z = z};
  madmm_problem problem = {.size = sizeof problem,
                           .manifold = MADMM_OWN_MANIFOLD,
                           .rows = 3,
                           .cols = 1,
                           .left_rows = 0,
                           .copies = 1,
                           .cost = distance_to_target,
                           .hessian = copy_v,
                           .precondition = precondition,
                           .place = balance,
                           .project = balance_tangent,
                           .user = user,
                           .terms = &term,
                           .term_count = 1,
                           .solver = MADMM_TRUST_REGIONS,
                           .start = NULL,
                           .x = x};
  madmm_report report = {.size = sizeof report};
  EXPECT(madmm_check(MADMM_ROW_MAJOR, &problem, NULL, &report) == 0);
  EXPECT(madmm_solve(MADMM_COLUMN_MAJOR, &problem, &options, &report) == MADMM_CONVERGED);
  EXPECT(report.stop_reason == MADMM_STOP_CONVERGED && report.iterations == iterations &&
         report.resumed_from_iteration == 0);
  EXPECT(report.primal_residual <= 1e-7 && report.dual_residual <= 1e-7 && report.seconds >= 0 &&
         report.objective > 0);
  for (int i = 0; i < 3; ++i) EXPECT(fabs(x[i] - (target[i] + 1.0 / 3) / 2) + fabs(x[i] - z[i]) < 1e-4);

  term = (madmm_term){.size = sizeof term, .g = MADMM_BOX, .a = -1, .b = 2};
  problem.manifold = MADMM_EUCLIDEAN;
  EXPECT(madmm_solve(MADMM_ROW_MAJOR, &problem, NULL, NULL) == MADMM_CONVERGED);
  EXPECT_NEAR(x[0], 2, 0.02);
  problem.rows = -1;
  EXPECT(madmm_solve(MADMM_ROW_MAJOR, &problem, NULL, &report) == MADMM_BAD_INPUT && report.message[0] != 0);
}

static void lumpy_torus(double coordinates[vertices][3], int32_t triangles[vertices][6]) {
  const double turn = 2 * acos(-1);
  for (int at = 0; at < vertices; ++at) {
    const int i = at / across;
    const int j = at % across;
    const double u = turn * i / around;
    const double v = turn * j / across;
    const double r = 1 + 0.3 * sin(u) + 0.2 * sin(2 * u + v + 1);
    const double point[3] = {(3 + r * cos(v)) * cos(u), (3 + r * cos(v)) * sin(u), r * sin(v)};
    const int32_t next = (i + 1) % around * across;
    const int32_t corners[6] = {
        at, next + j, next + (j + 1) % across, at, next + (j + 1) % across, i * across + (j + 1) % across};
    memcpy(coordinates[at], point, sizeof point);
    memcpy(triangles[at], corners, sizeof corners);
  }
}

static void modes(const madmm_shape* torus, const madmm_options* options) {
  double values[vertices][2];
  double energies[2];
  double supports[2];
  double mu = 0;
  madmm_modes_job job = {.size = sizeof job,
                         .domain = MADMM_MESH,
                         .vertex_count = vertices,
                         .coordinates = torus->coordinates,
                         .dimension = 3,
                         .triangles = torus->triangles,
                         .triangle_count = torus->triangle_count,
                         .neighbours = 10,
                         .keep_fragments = 1,
                         .count = 2,
                         .support = 0.3,
                         .starts = 2,
                         .modes = values[0],
                         .energies = energies,
                         .mu_used = &mu,
                         .supports = supports};
  EXPECT(madmm_modes(MADMM_ROW_MAJOR, &job, options, NULL) == MADMM_CONVERGED);
  EXPECT(mu > 0 && energies[0] <= energies[1] && fabs(supports[0] + supports[1] - 0.6) < 0.2);

  // The Laplacian of a path of three nodes has the eigenvalues 0, 1 and 3.
  const int32_t row_starts[] = {0, 1, 3, 4};
  const int32_t columns[] = {1, 0, 2, 1};
  const double zero = 0;
  job = (madmm_modes_job){.size = sizeof job,
                          .domain = MADMM_GRAPH,
                          .vertex_count = 3,
                          .row_starts = row_starts,
                          .columns = columns,
                          .values = NULL,
                          .count = 2,
                          .mu = &zero,
                          .modes = values[0],
                          .energies = energies};
  EXPECT(madmm_modes(MADMM_ROW_MAJOR, &job, options, NULL) == MADMM_CONVERGED);
  EXPECT_NEAR(energies[1], 1, 1e-9);
}

static void match(const madmm_shape* torus, const madmm_options* options) {
  enum { count = vertices / 3 };
  int32_t landmarks[count][4];
  for (int i = 0; i < count; ++i)
    memcpy(landmarks[i], (int32_t[]){0, 3 * i, 1, i == 0 ? vertices / 2 : 3 * i}, sizeof landmarks[i]);
  const madmm_shape shapes[] = {*torus, *torus};
  const double mu = 10;
  int32_t map[vertices];
  int8_t rejected[count];
  int8_t suspect[2];
  double of_shapes[2];
  double of_landmarks[count];
  const madmm_match_job job = {.size = sizeof job,
                               .shapes = shapes,
                               .shape_count = 2,
                               .landmarks = landmarks[0],
                               .landmark_count = count,
                               .basis_size = 8,
                               .refined_size = 12,
                               .mu = &mu,
                               .map_pairs = (int32_t[]){0, 1},
                               .map_count = 1,
                               .maps = (int32_t*[]){map},
                               .rejected = rejected,
                               .shape_residuals = of_shapes,
                               .suspect = suspect,
                               .landmark_residuals = of_landmarks,
                               .descriptors = MADMM_NO_DESCRIPTORS};
  EXPECT(madmm_match(MADMM_ROW_MAJOR, &job, options, NULL) == MADMM_CONVERGED);
  EXPECT(map[17] == 17 && rejected[0] && !rejected[1] && !suspect[0] && of_shapes[0] < 0.05 &&
         of_landmarks[0] > 0.3);
}

static void embed(const madmm_options* options, int is_first) {
  enum { count = places * (places - 1) / 2 };
  int32_t pairs[count][2];
  double distances[count];
  for (int a = 0, pair = 0; a < places; ++a) {
    for (int b = a + 1; b < places; ++b, ++pair) {
      const int rise = b / 5 - a / 5;
      pairs[pair][0] = a;
      pairs[pair][1] = b;
      distances[pair] = hypot(a % 5 - b % 5, rise) * (pair == 0 ? 3 : 1);
    }
  }
  double points[places][2];
  int8_t rejected[count];
  int8_t loose[places];
  const madmm_embed_job job = {.size = sizeof job,
                               .point_count = places,
                               .dimension = 2,
                               .pairs = pairs[0],
                               .pair_count = is_first ? count : 0,
                               .distances = distances,
                               .weights = NULL,
                               .points = points[0],
                               .rejected = rejected,
                               .loose = loose};
  EXPECT(madmm_embed(MADMM_ROW_MAJOR, &job, options, NULL) == MADMM_CONVERGED);
  EXPECT_NEAR(hypot(points[0][0] - points[places - 1][0], points[0][1] - points[places - 1][1]), 5, 1e-5);
  EXPECT(!loose[0] && (!is_first || (rejected[0] && !rejected[1])));
}

void release_c_jobs(const madmm_ranks* ranks, int is_first) {
  double coordinates[vertices][3];
  int32_t triangles[vertices][6];
  lumpy_torus(coordinates, triangles);
  const madmm_shape torus = {.size = sizeof torus,
                             .coordinates = coordinates[0],
                             .vertex_count = vertices,
                             .triangles = triangles[0],
                             .triangle_count = (int64_t)2 * vertices,
                             .functions = NULL,
                             .function_count = 0};
  const madmm_options options = {.size = sizeof options, .ranks = ranks};
  modes(&torus, &options);
  match(&torus, &options);
  embed(&options, is_first);
}
