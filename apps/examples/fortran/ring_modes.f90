! Four compressed modes of a free particle on a ring: minimises tr(X'HX) + mu |X|_1 subject to X'X = I,
! where H = -1/2 d2/dx2 is applied by the host and never stored.
!
!     gfortran ring_modes.f90 $(pkg-config --libs madmm)

!> The part of <madmm/madmm.h> that this example uses. A type may stop short of the C struct's last members.
module madmm
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: madmm_converged = 0, madmm_column_major = 102
  integer(c_int64_t), parameter :: madmm_stiefel = 3, madmm_l1_norm = 1

  type, bind(c) :: madmm_options
    integer(c_int64_t) :: size = 0
    real(c_double) :: tolerance = 0
    integer(c_int64_t) :: max_iterations = 0
  end type

  type, bind(c) :: madmm_report
    integer(c_int64_t) :: size = 0, stop_reason = 0, iterations = 0
    real(c_double) :: objective = 0, primal_residual = 0, dual_residual = 0, seconds = 0
    character(kind=c_char) :: message(1024) = c_null_char
  end type

  type, bind(c) :: madmm_term
    integer(c_int64_t) :: size = 0, g = 0
    real(c_double) :: a = 0, b = 0
    type(c_funptr) :: value = c_null_funptr, prox = c_null_funptr, map = c_null_funptr, adjoint = c_null_funptr
    integer(c_int64_t) :: rows = 0, cols = 0
    type(c_ptr) :: offset = c_null_ptr, user = c_null_ptr, z = c_null_ptr
  end type

  type, bind(c) :: madmm_problem
    integer(c_int64_t) :: size = 0, manifold = 0, rows = 0, cols = 0, left_rows = 0, copies = 0
    type(c_funptr) :: cost = c_null_funptr, hessian = c_null_funptr, precondition = c_null_funptr
    type(c_funptr) :: place = c_null_funptr, project = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, terms = c_null_ptr
    integer(c_int64_t) :: term_count = 0, solver = 0
    type(c_ptr) :: start = c_null_ptr, x = c_null_ptr
  end type

  interface
    integer(c_int) function madmm_solve(layout, problem, options, report) bind(c)
      import
      integer(c_int), value :: layout
      type(madmm_problem), intent(in) :: problem
      type(madmm_options), intent(in) :: options
      type(madmm_report), intent(inout) :: report
    end function
  end interface
end module

module ring
  use, intrinsic :: iso_c_binding
  implicit none
  integer, parameter :: n = 128, k = 4

contains

  integer(c_int) function energy(spacing, x, value, gradient) bind(c)
    real(c_double), intent(in) :: spacing, x(n, k)
    real(c_double), intent(out) :: value, gradient(n, k)

    gradient = (2 * x - cshift(x, 1) - cshift(x, -1)) / spacing**2
    value = sum(x * gradient) / 2
    energy = 0
  end function
end module

program ring_modes
  use madmm
  use ring
  implicit none

  real(c_double), target :: spacing = 50.0_c_double / n, x(n, k), modes(n, k)
  type(madmm_term), target :: l1
  type(madmm_problem) :: problem
  type(madmm_options) :: options
  type(madmm_report) :: report

  l1 = madmm_term(size=c_sizeof(l1), g=madmm_l1_norm, a=0.1_c_double, z=c_loc(modes))
  problem = madmm_problem(size=c_sizeof(problem), manifold=madmm_stiefel, rows=n, cols=k, cost=c_funloc(energy), &
                          user=c_loc(spacing), terms=c_loc(l1), term_count=1, x=c_loc(x))
  options = madmm_options(size=c_sizeof(options), tolerance=1e-4_c_double)
  report%size = c_sizeof(report)

  if (madmm_solve(madmm_column_major, problem, options, report) /= madmm_converged) then
    print *, report%message(:findloc(report%message, c_null_char, 1) - 1)
    error stop
  end if
  print '(a, f5.3, a, i0, a)', 'objective ', report%objective, ', and ', 100 * count(modes == 0) / (n * k), '% zeros'
end program
