#ifndef MADMM_MADMM_H
#define MADMM_MADMM_H

// The C API, for C99 and later, and for whatever can call C. The C++ headers describe the mathematics.
//
// Structs. Each begins with its own size, and zero in any other member asks for the default:
//     madmm_options options = {.size = sizeof options, .tolerance = 1e-6};
// Later versions only add members at the end, so a program keeps working with a newer library. All members
// are eight bytes wide, and no struct has padding.
//
// Arrays. The caller owns them all, and none is kept after a call. A call's `layout` holds for each of its
// two-dimensional arrays, those passed to callbacks too. Everything is numbered from 0. An output that is
// marked optional may be NULL.
//
// Callbacks run on the calling thread and return 0. Any other value ends the call with MADMM_CALLBACK_FAILED.
//
// Ranks. All make the same call, and all get the same status and message, also if only one is at fault.

// NOLINTBEGIN(modernize-*)

#include <stdint.h>

#include <madmm/version.h>
#include <madmm/export.hpp>

#ifdef __cplusplus
extern "C" {
#endif

/// What a call returns. The first four are the program's exit statuses.
enum madmm_status {
  MADMM_CONVERGED = 0,
  MADMM_FAILED = 1,
  MADMM_BAD_INPUT = 2,
  MADMM_NOT_CONVERGED = 3,  ///< The outputs hold the last iterate, and the report says why it stopped.
  MADMM_OUT_OF_MEMORY = 4,
  MADMM_CALLBACK_FAILED = 5
};

/// The order of the entries in every matrix of a call.
enum madmm_layout { MADMM_ROW_MAJOR = 101, MADMM_COLUMN_MAJOR = 102 };  ///< As in CBLAS.

/// Why a solve ended.
enum madmm_stop_reason {
  MADMM_STOP_ERROR = 0,
  MADMM_STOP_CONVERGED = 1,
  MADMM_STOP_ITERATION_LIMIT = 2,
  MADMM_STOP_TIME_LIMIT = 3,
  MADMM_STOP_INTERRUPTED = 4,
  MADMM_STOP_DIVERGED = 5,
  MADMM_STOP_STALLED = 6
};

/// The ranks that share a call. See <madmm/madmm_mpi.h>.
typedef struct madmm_ranks madmm_ranks;

/// The state after one iteration. Here the library sets `size`.
typedef struct madmm_iteration {
  int64_t size;
  int64_t number;
  double seconds;
  double objective;
  double primal_residual;
  double dual_residual;
  double rho;
} madmm_iteration;

/// NULL stands for all the defaults.
typedef struct madmm_options {
  int64_t size;
  double tolerance;        ///< Relative; 1e-3 by default.
  int64_t max_iterations;  ///< 10,000 by default.
  double time_limit;       ///< Seconds; none by default.
  double rho;              ///< A fixed penalty; automatic by default.
  uint64_t seed;
  int64_t paper_preset;  ///< Whether a job takes the start, penalty and inner solver of the MADMM paper.
  /// Called after each iteration. Here a value other than 0 stops the solve with MADMM_NOT_CONVERGED.
  int (*monitor)(void* user, const madmm_iteration* iteration);
  void* user;                ///< For `monitor`.
  const madmm_ranks* ranks;  ///< This process alone by default.
  const char* checkpoint;    ///< Optional: the file in which the solve saves its state.
  double checkpoint_every;   ///< Seconds; 60 by default.
  int64_t resume;            ///< Whether to go on from the checkpoint, if it exists.
} madmm_options;

/// Optional in every call. Set `size`, and the call fills in the rest.
typedef struct madmm_report {
  int64_t size;
  int64_t stop_reason;
  int64_t iterations;
  double objective;
  double primal_residual;
  double dual_residual;
  double seconds;
  /// The error, or else the warnings and repairs, one to a line. UTF-8, ended by a zero byte.
  char message[1024];
  int64_t resumed_from_iteration;  ///< How many of the iterations came from a checkpoint.
} madmm_report;

// ---- Any problem: minimise f(X) + Σᵢ gᵢ(Aᵢ(X)) over a manifold ----

/// The set that X lies on.
enum madmm_manifold {
  MADMM_EUCLIDEAN = 0,
  MADMM_UNIT_ROWS = 1,
  MADMM_UNIT_COLUMNS = 2,  ///< With one column, the sphere.
  MADMM_STIEFEL = 3,
  MADMM_GRASSMANN = 4,
  MADMM_ROTATIONS = 5,
  MADMM_FIXED_RANK = 6,      ///< LRᵀ, held as L, of `left_rows`, on top of R.
  MADMM_FIXED_RANK_PSD = 7,  ///< XXᵀ, held as X.
  MADMM_POSITIVE_DEFINITE = 8,
  MADMM_OWN_MANIFOLD = 9  ///< By `place` and `project`.
};

/// The non-smooth function g of a term.
enum madmm_prox {
  MADMM_OWN_PROX = 0,  ///< By `value` and `prox`.
  MADMM_L1_NORM = 1,   ///< This and the next four are `a` times the norm.
  MADMM_L21_NORM_OF_ROWS = 2,
  MADMM_L21_NORM_OF_COLUMNS = 3,
  MADMM_NUCLEAR_NORM = 4,
  MADMM_LINF_NORM = 5,
  MADMM_ELASTIC_NET = 6,  ///< Σ (a |z| + b z² / 2).
  MADMM_HUBER = 7,        ///< `a` times the Huber function with the threshold `b`.
  MADMM_BOX = 8           ///< The constraint a ≤ z ≤ b.
};

/// The smooth solver that takes the X-steps.
enum madmm_solver {
  MADMM_LBFGS = 0,
  MADMM_CONJUGATE_GRADIENTS = 1,
  MADMM_GRADIENT_DESCENT = 2,
  MADMM_TRUST_REGIONS = 3
};

/// g(A(X) − offset). Its callbacks get its own `user`.
typedef struct madmm_term {
  int64_t size;
  int64_t g;  ///< A madmm_prox.
  double a;
  double b;
  int (*value)(void* user, const double* z, double* value);
  /// Replaces v by the z that minimises g(z) + ‖z − v‖² / 2t.
  int (*prox)(void* user, double* v, double t);
  /// out ← A(x). Without it A is the identity, and the next three members are not read.
  int (*map)(void* user, const double* x, double* out);
  /// out ← A′(x)ᵀw.
  int (*adjoint)(void* user, const double* x, const double* w, double* out);
  int64_t rows;  ///< The rows of A(X).
  int64_t cols;
  const double* offset;  ///< Optional, in the shape of A(X).
  void* user;
  double* z;  ///< Optional output: A(X) within the tolerance, with the exact zeros, rank or bounds of g.
  const double* weights;  ///< Optional, for MADMM_L1_NORM: one for each entry, in the shape of A(X).
  double* multiplier;     ///< Optional output: the Lagrange multiplier of A(X) = z, a subgradient of g at z.
} madmm_term;

/// With several ranks, each has some rows of X, and its callbacks return its share of every value.
typedef struct madmm_problem {
  int64_t size;
  int64_t manifold;  ///< A madmm_manifold.
  int64_t rows;      ///< The rows of X.
  int64_t cols;
  int64_t left_rows;
  int64_t copies;  ///< X is this many points of the manifold, stacked; 1 by default.
  /// f(x) and its Euclidean gradient. Without it f is zero.
  int (*cost)(void* user, const double* x, double* value, double* gradient);
  /// Optional: out ← ∇²f(x) v.
  int (*hessian)(void* user, const double* x, const double* v, double* out);
  /// Optional: out ← about (∇²f(x) + ρAᵀA)⁻¹ v.
  int (*precondition)(void* user, const double* x, double rho, const double* v, double* out);
  /// Moves x to a point of the manifold near it.
  int (*place)(void* user, double* x);
  /// Projects v onto the tangent space at x.
  int (*project)(void* user, const double* x, double* v);
  void* user;
  const madmm_term* terms;
  int64_t term_count;
  int64_t solver;       ///< A madmm_solver.
  const double* start;  ///< A point of the manifold, which may be `x`; random by default.
  double* x;            ///< Output.
} madmm_problem;

/// Finds a stationary point of a problem of your own.
MADMM_EXPORT int madmm_solve(int layout, const madmm_problem* problem, const madmm_options* options,
                             madmm_report* report);

/// Tests the derivatives, adjoints, proxes and manifold of a problem numerically, at `start` if it has one.
/// Returns 0, or MADMM_BAD_INPUT with what is wrong in the report.
MADMM_EXPORT int madmm_check(int layout, const madmm_problem* problem, const madmm_options* options,
                             madmm_report* report);

// ---- The jobs ----

/// What modes are computed on.
enum madmm_domain {
  MADMM_MESH = 0,
  MADMM_OPERATOR = 1,
  MADMM_GRAPH = 2,
  MADMM_POINTS = 3,
  /// This rank's rows of an operator: `vertex_count` of them, in `row_starts`, `global_columns` and `values`.
  /// Rank 0 has the first rows. The modes and the start have this rank's rows too.
  MADMM_OWN_ROWS = 4
};

/// A matrix in compressed rows, whatever the layout. Set `size`, and a call fills in the rest. Its arrays are
/// the only ones that the library allocates: pass it to madmm_sparse_free, whatever the call returned.
typedef struct madmm_sparse {
  int64_t size;
  int64_t rows;
  int64_t cols;
  int64_t* row_starts;  ///< rows + 1 places in the next two. The last is the number of entries.
  int32_t* columns;     ///< Ascending within a row.
  double* values;
} madmm_sparse;

/// Frees the arrays, and sets them to NULL. It may be called twice, or with NULL.
MADMM_EXPORT void madmm_sparse_free(madmm_sparse* matrix);

/// With several ranks, all pass the same job, share its starts, and get the same result, unless each passes
/// its own rows.
typedef struct madmm_modes_job {
  int64_t size;
  int64_t domain;  ///< A madmm_domain.
  int64_t vertex_count;
  const double* coordinates;  ///< Of a mesh or points: vertex_count × dimension.
  int64_t dimension;          ///< 3 by default, as it must be for a mesh.
  const int32_t* triangles;   ///< triangle_count × 3.
  int64_t triangle_count;
  const int32_t* row_starts;  ///< An operator or adjacency matrix in compressed rows, both triangles.
  const int32_t* columns;
  const double* values;  ///< All 1 by default.
  int64_t neighbours;    ///< The neighbours of each point; 10 by default.
  int64_t keep_fragments;
  int64_t count;                  ///< k.
  const double* mu;               ///< Optional; a pointer, since zero is a value: it gives the eigenvectors.
  double support;                 ///< In place of mu: the share of the domain that a mode is to cover.
  int64_t starts;                 ///< 1 by default.
  double* modes;                  ///< Output: vertex_count × count. Optional if there is `sparse_modes`.
  double* energies;               ///< Optional output: count.
  double* mu_used;                ///< Optional output.
  double* supports;               ///< Optional output: the share of the domain that each mode covers.
  madmm_sparse* sparse_modes;     ///< Optional output: the modes without their zeros.
  const madmm_sparse* start;      ///< Optional: modes to go on from, as an earlier call returned them.
  const int64_t* global_columns;  ///< Of MADMM_OWN_ROWS: numbered from 0 among the rows of all ranks.
  const double* mass;             ///< Of MADMM_OWN_ROWS: one per row, and all 1 by default.
  const madmm_sparse* overlap;    ///< Optional, with MADMM_OPERATOR: S in ΦᵀSΦ = I, both triangles.
  double energy_error;  ///< In place of mu: the most that tr(ΦᵀWΦ) may be over the sum of the eigenvalues.
  double* energy_excess;  ///< Optional output: how much it is over, or NaN where that is too dear to know.
  /// Of MADMM_OWN_ROWS, in the place of the entries of a sparse operator: out ← Wx, for this rank's rows of
  /// both.
  int (*multiply)(void* user, int64_t columns, const double* x, double* out);
  void* user;  ///< For `multiply`.
} madmm_modes_job;

/// Computes compressed modes.
MADMM_EXPORT int madmm_modes(int layout, const madmm_modes_job* job, const madmm_options* options,
                             madmm_report* report);

/// With several ranks, all pass the same job and get the same result.
typedef struct madmm_localise_job {
  int64_t size;
  int64_t rows;   ///< The functions of the basis.
  int64_t count;  ///< The orbitals.
  /// Not 0: the entries of the orbitals, the modes and all square arrays are pairs of a real and an imaginary
  /// part, as double _Complex stores them.
  int64_t is_complex;
  const double* orbitals;              ///< rows × count, with orthonormal columns.
  const double* overlap;               ///< Optional: rows × rows.
  const madmm_sparse* sparse_overlap;  ///< Optional, in its place: a real one, with both triangles.
  /// Optional: `dimension` matrices of rows × rows, one after another, of x, y and z. With them or with
  /// `coordinates` the spread is minimised, and else the L1 norm of S^½Φ.
  const double* positions;
  const double* second_moment;  ///< Optional: the matrix of r², for spreads that are whole.
  const double* coordinates;    ///< Optional: rows × dimension, of the points of a grid.
  int64_t dimension;            ///< 3 by default.
  int64_t starts;               ///< 1 by default.
  double* modes;                ///< Output: rows × count. It may be `orbitals`.
  double* measures;             ///< Optional output: the spread of each mode, or its L1 norm.
  double* centres;              ///< Optional output, where the spread is minimised: count × dimension.
} madmm_localise_job;

/// Mixes orbitals into the most local ones with the same span.
MADMM_EXPORT int madmm_localise(int layout, const madmm_localise_job* job, const madmm_options* options,
                                madmm_report* report);

/// One mesh of a collection.
typedef struct madmm_shape {
  int64_t size;
  const double* coordinates;  ///< vertex_count × 3.
  int64_t vertex_count;
  const int32_t* triangles;  ///< triangle_count × 3.
  int64_t triangle_count;
  /// Optional: vertex_count × function_count, whose columns correspond across shapes.
  const double* functions;
  int64_t function_count;
} madmm_shape;

/// Functions that are computed on each shape to serve as data.
enum madmm_descriptors {
  MADMM_AUTOMATIC_DESCRIPTORS = 0,  ///< Wave if there are no functions and few or no landmarks, else none.
  MADMM_NO_DESCRIPTORS = 1,
  MADMM_WAVE_DESCRIPTORS = 2,
  MADMM_HEAT_DESCRIPTORS = 3,
  MADMM_BOTH_DESCRIPTORS = 4
};

/// With several ranks, all pass the same job and get the same result.
typedef struct madmm_match_job {
  int64_t size;
  const madmm_shape* shapes;
  int64_t shape_count;
  const int32_t* landmarks;  ///< landmark_count × 4: shape, vertex, shape, vertex. Some may be wrong.
  int64_t landmark_count;
  int64_t basis_size;        ///< k; 25 by default.
  int64_t refined_size;      ///< 100 by default, and −1 for no refinement.
  const double* mu;          ///< Optional, and 10 by default; a pointer, since zero is a value.
  const int32_t* map_pairs;  ///< map_count × 2: the shapes from and to which a map is wanted.
  int64_t map_count;
  int32_t* const* maps;     ///< Outputs: for each vertex of the first shape, its vertex in the second.
  int8_t* rejected;         ///< Optional output: 1 or 0 for each landmark.
  double* shape_residuals;  ///< Optional output: how badly each shape fits the others.
  int8_t* suspect;          ///< Optional output: 1 for each shape whose maps are likely to be wrong, else 0.
  /// Optional output: how far the maps land from each landmark, as a part of the diameter.
  double* landmark_residuals;
  int64_t descriptors;  ///< A madmm_descriptors.
  double* reversed;     ///< Optional output: the share of each shape's area that is mapped inside out.
  int8_t* mirrored;     ///< Optional output: 1 for each shape that is matched as a mirror image, else 0.
} madmm_match_job;

/// Finds the correspondence of a collection of shapes. If the time runs out before there is any result, the
/// message says so, and the maps hold -1.
MADMM_EXPORT int madmm_match(int layout, const madmm_match_job* job, const madmm_options* options,
                             madmm_report* report);

/// The error of a fitted distance f against the given d: |f² − d²|, |f − d| or |log f/d|.
enum madmm_loss { MADMM_LOSS_SQUARED = 0, MADMM_LOSS_PLAIN = 1, MADMM_LOSS_RELATIVE = 2 };

/// With several ranks, each passes any part of the pairs, and all get the points.
typedef struct madmm_embed_job {
  int64_t size;
  int64_t point_count;
  int64_t dimension;     ///< 2 by default.
  const int32_t* pairs;  ///< pair_count × 2.
  int64_t pair_count;
  /// One plain distance per pair. Without pairs, and then on one rank only, a point_count × point_count
  /// table, of which the part above the diagonal is read. NaN means unknown.
  const double* distances;
  const double* weights;  ///< Optional, like `distances`.
  double* points;         ///< Output: point_count × dimension.
  int8_t* rejected;       ///< Optional output, like `distances`: 1 where the fit rejects one, and else 0.
  int8_t* loose;  ///< Optional output: 1 for each point with too few distances to pin it down, else 0.
  int64_t loss;   ///< A madmm_loss.
  const double* missing;  ///< Optional: a value that means unknown, as NaN does.
  /// Optional: point_count × dimension, with the place of each point that is fixed, and NaN for the others.
  const double* anchors;
  const double* start;  ///< Optional: point_count × dimension.
  /// Optional, with pairs: a bound for each, or NaN for none. If either is given, `distances` is not read.
  const double* lower;
  const double* upper;
  int64_t loss_only;      ///< Not 0: minimise the loss as it stands, with no robust weights and no finish.
  double* median_errors;  ///< Optional output: the median error of each point's distances.
} madmm_embed_job;

/// Places points so that they fit distances, some of which may be wrong. If the time runs out before there
/// is any result, the message says so, and the points are NaN.
MADMM_EXPORT int madmm_embed(int layout, const madmm_embed_job* job, const madmm_options* options,
                             madmm_report* report);

#ifdef __cplusplus
}
#endif

// NOLINTEND(modernize-*)

#endif
