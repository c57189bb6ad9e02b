// Compressed modes of −Δ on the unit square, assembled on a DMDA: by the job, and by the generic solve with
// the Mat as its cost and a PC as its preconditioner.
//
//     mpirun -np 2 madmm_petsc_example -da_grid_x 300 -da_grid_y 200 -pc_type hypre

#include <petscdmda.h>

#include <array>
#include <cmath>
#include <exception>
#include <iostream>

#include <madmm/madmm.hpp>
#include <madmm/petsc.hpp>

namespace {

/// Five points, with u = 0 just outside the grid.
PetscErrorCode assemble(DM grid, Mat h) {
  DMDALocalInfo own;
  PetscCall(DMDAGetLocalInfo(grid, &own));
  const double across = std::pow(own.mx + 1, 2);
  const double down = std::pow(own.my + 1, 2);
  for (PetscInt j = own.ys; j < own.ys + own.ym; ++j) {
    for (PetscInt i = own.xs; i < own.xs + own.xm; ++i) {
      const MatStencil row{0, j, i, 0};
      const auto couple = [&](PetscInt to_i, PetscInt to_j, double value) {
        const MatStencil column{0, to_j, to_i, 0};
        const bool inside = to_i >= 0 && to_i < own.mx && to_j >= 0 && to_j < own.my;
        return MatSetValuesStencil(h, 1, &row, inside ? 1 : 0, &column, &value, INSERT_VALUES);
      };
      PetscCall(couple(i, j, 2 * (across + down)));
      for (const PetscInt step : {-1, 1}) {
        PetscCall(couple(i + step, j, -across));
        PetscCall(couple(i, j + step, -down));
      }
    }
  }
  PetscCall(MatAssemblyBegin(h, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(h, MAT_FINAL_ASSEMBLY);
}

/// Returns whether both solves converged, to the same objective within a percent.
bool solve_twice(Mat h, PC pc) {
  constexpr int count = 4;
  const madmm::ModesResult job = madmm::petsc::modes(h, nullptr, {.count = count, .support = 0.3});

  const madmm::MpiCommunicator ranks(PETSC_COMM_WORLD);
  const madmm::Problem problem(madmm::Stiefel(job.modes.rows(), count, ranks), madmm::petsc::QuadraticForm(h),
                               madmm::L1Norm(job.mu));
  const madmm::Summary generic =
      madmm::solve(problem, {}, {.preconditioner = madmm::petsc::preconditioner(pc, h)}).summary;

  for (const auto& [name, summary] : {std::pair("modes", &job.summary), std::pair("solve", &generic)}) {
    if (ranks.rank() > 0) break;
    std::cout << name << ": " << to_string(summary->stop_reason) << " after " << summary->iterations()
              << " iterations, objective " << summary->objective << '\n';
  }
  return job.summary.converged() && generic.converged() &&
         std::abs(generic.objective / job.summary.objective - 1) < 0.01;
}

}  // namespace

int main(int argc, char** argv) {
  PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_FUNNELED;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  DM grid = nullptr;
  Mat h = nullptr;
  PC pc = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 160, 130,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &h));
  PetscCall(assemble(grid, h));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(PCSetFromOptions(pc));

  int status = 1;
  try {
    status = solve_twice(h, pc) ? 0 : 3;
  } catch (const std::exception& error) {
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s\n", error.what()));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&h));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return status;
}
