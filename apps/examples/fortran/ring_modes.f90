! Four compressed modes of a free particle on a ring: minimises tr(X'HX) + mu |X|_1 subject to X'X = I,
! where H = -1/2 d2/dx2 is applied by the host and never stored.
!
!     gfortran $(pkg-config --variable=fortran_module madmm) ring_modes.f90 $(pkg-config --libs madmm)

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

  l1 = madmm_term(g=madmm_l1_norm, a=0.1_c_double, z=c_loc(modes))
  problem = madmm_problem(manifold=madmm_stiefel, rows=n, cols=k, cost=c_funloc(energy), &
                          user=c_loc(spacing), terms=c_loc(l1), term_count=1, x=c_loc(x))
  options = madmm_options(tolerance=1e-4_c_double)

  if (madmm_solve(madmm_column_major, problem, options, report) /= madmm_converged) then
    print *, madmm_message(report)
    error stop
  end if
  print '(a, f5.3, a, i0, a)', 'objective ', report%objective, ', and ', 100 * count(modes == 0) / (n * k), '% zeros'
end program
