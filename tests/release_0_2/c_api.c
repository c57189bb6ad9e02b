// What the C API gained with release 0.2. Its numbers and layouts are held too, since Fortran and other
// callers repeat them.

#include <stddef.h>

#include <madmm/madmm.h>

#include "../release_0_1/expect.h"

enum { rows = 32 };

static void numbers_and_layouts(void) {
  EXPECT(MADMM_OWN_ROWS == 4 && MADMM_LOSS_SQUARED == 0 && MADMM_LOSS_PLAIN == 1 && MADMM_LOSS_RELATIVE == 2);
  EXPECT(offsetof(madmm_term, multiplier) == offsetof(madmm_term, weights) + 8);
  EXPECT(offsetof(madmm_sparse, row_starts) == 24 && offsetof(madmm_sparse, values) == 40);
  EXPECT(offsetof(madmm_modes_job, sparse_modes) == 160 && offsetof(madmm_modes_job, overlap) == 192);
  EXPECT(offsetof(madmm_modes_job, user) == 224);
  EXPECT(offsetof(madmm_localise_job, positions) == 56 && offsetof(madmm_localise_job, centres) == 112);
  EXPECT(offsetof(madmm_match_job, reversed) == 128 && offsetof(madmm_match_job, mirrored) == 136);
  EXPECT(offsetof(madmm_embed_job, loss) == 80 && offsetof(madmm_embed_job, median_errors) == 136);
}

static int multiply_by_ring(void* user, int64_t columns, const double* x, double* out) {
  for (int64_t at = 0, all = rows * columns; at < all; ++at)
    out[at] = 2 * x[at] - x[(at + columns) % all] - x[(at + all - columns) % all];
  return user == NULL;
}

static void modes_of_own_rows(void) {
  int32_t starts[rows + 1] = {0};
  int64_t columns[3 * rows];
  double values[3 * rows];
  double mass[rows];
  for (int i = 0; i < 3 * rows; ++i) {
    columns[i] = (i / 3 + i % 3 + rows - 1) % rows;
    values[i] = i % 3 == 1 ? 2 : -1;
    starts[i / 3 + 1] = i + 1;
    mass[i / 3] = 1;
  }
  const double mu = 0.05;
  madmm_sparse modes = {.size = sizeof modes};
  madmm_report first = {.size = sizeof first};
  const madmm_modes_job stored = {.size = sizeof stored,
                                  .domain = MADMM_OWN_ROWS,
                                  .vertex_count = rows,
                                  .row_starts = starts,
                                  .values = values,
                                  .count = 2,
                                  .mu = &mu,
                                  .sparse_modes = &modes,
                                  .global_columns = columns,
                                  .mass = mass};
  EXPECT(madmm_modes(MADMM_ROW_MAJOR, &stored, NULL, &first) == MADMM_CONVERGED);
  EXPECT(modes.rows == rows && modes.cols == 2 && modes.row_starts[rows] > 0 && modes.columns[0] < 2 &&
         modes.values[0] != 0);

  double dense[rows * 2];
  madmm_report again = {.size = sizeof again};
  const madmm_modes_job applied = {.size = sizeof applied,
                                   .domain = MADMM_OWN_ROWS,
                                   .vertex_count = rows,
                                   .count = 2,
                                   .mu = &mu,
                                   .modes = dense,
                                   .start = &modes,
                                   .multiply = multiply_by_ring,
                                   .user = dense};
  EXPECT(madmm_modes(MADMM_ROW_MAJOR, &applied, NULL, &again) == MADMM_CONVERGED);
  EXPECT_NEAR(again.objective, first.objective, 0.01 * first.objective);
  madmm_sparse_free(&modes);
  EXPECT(modes.values == NULL);
}

static void orbitals(void) {
  const double mixed[] = {0.6, 0.8, 0.8, -0.6};
  const double x[] = {1, 0, 0, 2};
  const double squares[] = {1, 0, 0, 4};
  const double identity[] = {1, 0, 0, 1};
  double modes[4];
  double spreads[2];
  double centres[2];
  const madmm_localise_job job = {.size = sizeof job,
                                  .rows = 2,
                                  .count = 2,
                                  .is_complex = 0,
                                  .orbitals = mixed,
                                  .overlap = identity,
                                  .sparse_overlap = NULL,
                                  .positions = x,
                                  .second_moment = squares,
                                  .coordinates = NULL,
                                  .dimension = 1,
                                  .starts = 1,
                                  .modes = modes,
                                  .measures = spreads,
                                  .centres = centres};
  EXPECT(madmm_localise(MADMM_ROW_MAJOR, &job, NULL, NULL) == MADMM_CONVERGED);
  EXPECT_NEAR(spreads[0] + spreads[1], 0, 1e-4);
  EXPECT_NEAR(centres[0] * centres[1], 2, 1e-3);
}

// A point at given distances from three anchors.
static void anchored_embedding(void) {
  const int32_t pairs[] = {0, 3, 1, 3, 2, 3};
  const double bounds[] = {4, 5, 3};
  const double anchors[] = {0, 0, 3, 0, 3, 4, NAN, NAN};
  const double start[] = {0, 0, 3, 0, 3, 4, 1, 3};
  const double missing = -1;
  double points[8];
  double errors[4];
  const madmm_embed_job job = {.size = sizeof job,
                               .point_count = 4,
                               .dimension = 2,
                               .pairs = pairs,
                               .pair_count = 3,
                               .points = points,
                               .loss = MADMM_LOSS_PLAIN,
                               .missing = &missing,
                               .anchors = anchors,
                               .start = start,
                               .lower = bounds,
                               .upper = bounds,
                               .loss_only = 1,
                               .median_errors = errors};
  EXPECT(madmm_embed(MADMM_ROW_MAJOR, &job, NULL, NULL) == MADMM_CONVERGED);
  EXPECT(fabs(points[6]) + fabs(points[7] - 4) + errors[3] < 0.01);
}

void release_c_api(void) {
  numbers_and_layouts();
  modes_of_own_rows();
  orbitals();
  anchored_embedding();
}
