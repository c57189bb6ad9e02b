! The C API of <madmm/madmm.h> for Fortran 2008. That header documents every name.
!
! A compiled module suits only one compiler, so this is installed as source: compile it with your own, or link
! madmm::fortran in CMake. Each type knows its size, and its other members start as the defaults. Pass
! madmm_column_major as the layout. Rows, vertices and shapes are numbered from 0.
module madmm
  use, intrinsic :: iso_c_binding
  implicit none

  ! madmm_status
  integer(c_int), parameter :: madmm_converged = 0, madmm_failed = 1, madmm_bad_input = 2, &
    madmm_not_converged = 3, madmm_out_of_memory = 4, madmm_callback_failed = 5
  ! madmm_layout
  integer(c_int), parameter :: madmm_row_major = 101, madmm_column_major = 102
  ! madmm_stop_reason
  integer(c_int64_t), parameter :: madmm_stop_error = 0, madmm_stop_converged = 1, &
    madmm_stop_iteration_limit = 2, madmm_stop_time_limit = 3, madmm_stop_interrupted = 4, &
    madmm_stop_diverged = 5, madmm_stop_stalled = 6
  ! madmm_manifold
  integer(c_int64_t), parameter :: madmm_euclidean = 0, madmm_unit_rows = 1, madmm_unit_columns = 2, &
    madmm_stiefel = 3, madmm_grassmann = 4, madmm_rotations = 5, madmm_fixed_rank = 6, &
    madmm_fixed_rank_psd = 7, madmm_positive_definite = 8, madmm_own_manifold = 9
  ! madmm_prox
  integer(c_int64_t), parameter :: madmm_own_prox = 0, madmm_l1_norm = 1, madmm_l21_norm_of_rows = 2, &
    madmm_l21_norm_of_columns = 3, madmm_nuclear_norm = 4, madmm_linf_norm = 5, madmm_elastic_net = 6, &
    madmm_huber = 7, madmm_box = 8
  ! madmm_solver
  integer(c_int64_t), parameter :: madmm_lbfgs = 0, madmm_conjugate_gradients = 1, madmm_gradient_descent = 2, &
    madmm_trust_regions = 3
  ! madmm_domain
  integer(c_int64_t), parameter :: madmm_mesh = 0, madmm_operator = 1, madmm_graph = 2, madmm_points = 3, &
    madmm_own_rows = 4
  ! madmm_loss
  integer(c_int64_t), parameter :: madmm_loss_squared = 0, madmm_loss_plain = 1, madmm_loss_relative = 2
  ! madmm_descriptors
  integer(c_int64_t), parameter :: madmm_automatic_descriptors = 0, madmm_no_descriptors = 1, &
    madmm_wave_descriptors = 2, madmm_heat_descriptors = 3, madmm_both_descriptors = 4

  type, bind(c) :: madmm_iteration
    integer(c_int64_t) :: size = 56, number = 0
    real(c_double) :: seconds = 0, objective = 0, primal_residual = 0, dual_residual = 0, rho = 0
  end type

  type, bind(c) :: madmm_options
    integer(c_int64_t) :: size = 104
    real(c_double) :: tolerance = 0
    integer(c_int64_t) :: max_iterations = 0
    real(c_double) :: time_limit = 0, rho = 0
    integer(c_int64_t) :: seed = 0, paper_preset = 0
    type(c_funptr) :: monitor = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, ranks = c_null_ptr, checkpoint = c_null_ptr
    real(c_double) :: checkpoint_every = 0
    integer(c_int64_t) :: resume = 0
  end type

  type, bind(c) :: madmm_report
    integer(c_int64_t) :: size = 1088, stop_reason = 0, iterations = 0
    real(c_double) :: objective = 0, primal_residual = 0, dual_residual = 0, seconds = 0
    character(kind=c_char) :: message(1024) = c_null_char
    integer(c_int64_t) :: resumed_from_iteration = 0
  end type

  type, bind(c) :: madmm_term
    integer(c_int64_t) :: size = 120, g = 0
    real(c_double) :: a = 0, b = 0
    type(c_funptr) :: value = c_null_funptr, prox = c_null_funptr, map = c_null_funptr, &
      adjoint = c_null_funptr
    integer(c_int64_t) :: rows = 0, cols = 0
    type(c_ptr) :: offset = c_null_ptr, user = c_null_ptr, z = c_null_ptr, weights = c_null_ptr, &
      multiplier = c_null_ptr
  end type

  type, bind(c) :: madmm_problem
    integer(c_int64_t) :: size = 136, manifold = 0, rows = 0, cols = 0, left_rows = 0, copies = 0
    type(c_funptr) :: cost = c_null_funptr, hessian = c_null_funptr, precondition = c_null_funptr, &
      place = c_null_funptr, project = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, terms = c_null_ptr
    integer(c_int64_t) :: term_count = 0, solver = 0
    type(c_ptr) :: start = c_null_ptr, x = c_null_ptr
  end type

  type, bind(c) :: madmm_sparse
    integer(c_int64_t) :: size = 48, rows = 0, cols = 0
    type(c_ptr) :: row_starts = c_null_ptr, columns = c_null_ptr, values = c_null_ptr
  end type

  type, bind(c) :: madmm_modes_job
    integer(c_int64_t) :: size = 232, domain = 0, vertex_count = 0
    type(c_ptr) :: coordinates = c_null_ptr
    integer(c_int64_t) :: dimension = 0
    type(c_ptr) :: triangles = c_null_ptr
    integer(c_int64_t) :: triangle_count = 0
    type(c_ptr) :: row_starts = c_null_ptr, columns = c_null_ptr, values = c_null_ptr
    integer(c_int64_t) :: neighbours = 0, keep_fragments = 0, count = 0
    type(c_ptr) :: mu = c_null_ptr
    real(c_double) :: support = 0
    integer(c_int64_t) :: starts = 0
    type(c_ptr) :: modes = c_null_ptr, energies = c_null_ptr, mu_used = c_null_ptr, supports = c_null_ptr, &
      sparse_modes = c_null_ptr, start = c_null_ptr, global_columns = c_null_ptr, mass = c_null_ptr, &
      overlap = c_null_ptr
    real(c_double) :: energy_error = 0
    type(c_ptr) :: energy_excess = c_null_ptr
    type(c_funptr) :: multiply = c_null_funptr
    type(c_ptr) :: user = c_null_ptr
  end type

  type, bind(c) :: madmm_localise_job
    integer(c_int64_t) :: size = 120, rows = 0, count = 0, is_complex = 0
    type(c_ptr) :: orbitals = c_null_ptr, overlap = c_null_ptr, sparse_overlap = c_null_ptr, &
      positions = c_null_ptr, second_moment = c_null_ptr, coordinates = c_null_ptr
    integer(c_int64_t) :: dimension = 0, starts = 0
    type(c_ptr) :: modes = c_null_ptr, measures = c_null_ptr, centres = c_null_ptr
  end type

  type, bind(c) :: madmm_shape
    integer(c_int64_t) :: size = 56
    type(c_ptr) :: coordinates = c_null_ptr
    integer(c_int64_t) :: vertex_count = 0
    type(c_ptr) :: triangles = c_null_ptr
    integer(c_int64_t) :: triangle_count = 0
    type(c_ptr) :: functions = c_null_ptr
    integer(c_int64_t) :: function_count = 0
  end type

  type, bind(c) :: madmm_match_job
    integer(c_int64_t) :: size = 144
    type(c_ptr) :: shapes = c_null_ptr
    integer(c_int64_t) :: shape_count = 0
    type(c_ptr) :: landmarks = c_null_ptr
    integer(c_int64_t) :: landmark_count = 0, basis_size = 0, refined_size = 0
    type(c_ptr) :: mu = c_null_ptr, map_pairs = c_null_ptr
    integer(c_int64_t) :: map_count = 0
    type(c_ptr) :: maps = c_null_ptr, rejected = c_null_ptr, shape_residuals = c_null_ptr, &
      suspect = c_null_ptr, landmark_residuals = c_null_ptr
    integer(c_int64_t) :: descriptors = 0
    type(c_ptr) :: reversed = c_null_ptr, mirrored = c_null_ptr
  end type

  type, bind(c) :: madmm_embed_job
    integer(c_int64_t) :: size = 144, point_count = 0, dimension = 0
    type(c_ptr) :: pairs = c_null_ptr
    integer(c_int64_t) :: pair_count = 0
    type(c_ptr) :: distances = c_null_ptr, weights = c_null_ptr, points = c_null_ptr, rejected = c_null_ptr, &
      loose = c_null_ptr
    integer(c_int64_t) :: loss = 0
    type(c_ptr) :: missing = c_null_ptr, anchors = c_null_ptr, start = c_null_ptr, lower = c_null_ptr, &
      upper = c_null_ptr
    integer(c_int64_t) :: loss_only = 0
    type(c_ptr) :: median_errors = c_null_ptr
  end type

  interface
    integer(c_int) function madmm_solve(layout, problem, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_problem), intent(in) :: problem
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    integer(c_int) function madmm_check(layout, problem, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_problem), intent(in) :: problem
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    integer(c_int) function madmm_modes(layout, job, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_modes_job), intent(in) :: job
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    integer(c_int) function madmm_localise(layout, job, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_localise_job), intent(in) :: job
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    integer(c_int) function madmm_match(layout, job, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_match_job), intent(in) :: job
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    integer(c_int) function madmm_embed(layout, job, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_embed_job), intent(in) :: job
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function

    subroutine madmm_sparse_free(matrix) bind(c)
      import
      type(madmm_sparse), intent(inout) :: matrix
    end subroutine

    ! These two are in madmm::mpi. `comm` is the integer handle, which is comm%mpi_val under mpi_f08.
    type(c_ptr) function madmm_ranks_create(comm) bind(c, name="madmm_ranks_create_fortran")
      import
      integer(c_int), value :: comm
    end function

    subroutine madmm_ranks_destroy(ranks) bind(c)
      import
      type(c_ptr), value :: ranks
    end subroutine
  end interface

contains

  !> The message of a report as a Fortran string.
  function madmm_message(report) result(text)
    type(madmm_report), intent(in) :: report
    character(len=:), allocatable :: text

    text = transfer(report%message, repeat(" ", size(report%message)))
    text = text(:index(text, c_null_char) - 1)
  end function
end module
