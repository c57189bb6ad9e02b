! The problem of ring_modes.f90, with the points of the ring divided among the ranks.
!
!     mpifort $(pkg-config --variable=fortran_module madmm) ring_on_ranks.f90 $(pkg-config --libs madmm-mpi)
!     mpirun -np 2 ./a.out

module arc
  use, intrinsic :: iso_c_binding
  use mpi_f08
  implicit none
  integer, parameter :: n = 128, k = 4  ! It runs on up to n ranks.
  integer :: rows, before, after        ! This rank's points, and the ranks on either side of them.

contains

  !> Each rank returns its share of the value, and its rows of the gradient.
  integer(c_int) function energy(spacing, x, value, gradient) bind(c)
    real(c_double), intent(in) :: spacing, x(rows, k)
    real(c_double), intent(out) :: value, gradient(rows, k)
    real(c_double) :: row_before(k), row_after(k)

    row_before = x(rows, :)
    row_after = x(1, :)
    call MPI_Sendrecv_replace(row_before, k, MPI_DOUBLE_PRECISION, after, 0, before, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    call MPI_Sendrecv_replace(row_after, k, MPI_DOUBLE_PRECISION, before, 1, after, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    gradient = (2 * x - eoshift(x, 1, row_after) - eoshift(x, -1, row_before)) / spacing**2
    value = sum(x * gradient) / 2
    energy = 0
  end function
end module

program ring_on_ranks
  use madmm
  use arc
  implicit none

  real(c_double), target :: spacing = 50.0_c_double / n
  real(c_double), allocatable, target :: x(:, :), modes(:, :)
  type(madmm_term), target :: l1
  type(madmm_problem) :: problem
  type(madmm_options) :: options
  type(madmm_report) :: report
  integer :: rank, ranks, provided, status

  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  rows = n * (rank + 1) / ranks - n * rank / ranks
  before = modulo(rank - 1, ranks)
  after = modulo(rank + 1, ranks)
  allocate (x(rows, k), modes(rows, k))

  l1 = madmm_term(g=madmm_l1_norm, a=0.1_c_double, z=c_loc(modes))
  problem = madmm_problem(manifold=madmm_stiefel, rows=rows, cols=k, cost=c_funloc(energy), user=c_loc(spacing), &
                          terms=c_loc(l1), term_count=1, x=c_loc(x))
  options = madmm_options(tolerance=1e-4_c_double, ranks=madmm_ranks_create(MPI_COMM_WORLD%mpi_val))

  ! All ranks get the same status and report.
  status = madmm_solve(madmm_column_major, problem, options, report)
  if (rank == 0 .and. status /= madmm_converged) print *, madmm_message(report)
  if (rank == 0) print '(a, f5.3, a, i0, a)', 'objective ', report%objective, ' on ', ranks, ' ranks'
  call madmm_ranks_destroy(options%ranks)
  call MPI_Finalize()
  deallocate (x, modes)
  if (status /= madmm_converged) error stop
end program
