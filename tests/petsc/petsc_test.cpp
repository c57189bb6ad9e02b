#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include <madmm/madmm.hpp>
#include <madmm/petsc.hpp>

#include "support/expect.hpp"

namespace madmm {
namespace {

/// The second difference on a string with fixed ends, whose eigenvalues are 4 sin²(πj / 2(n + 1)).
class Petsc : public ::testing::Test {
 protected:
  static constexpr PetscInt size = 200;

  static void SetUpTestSuite() { PetscInitializeNoArguments(); }
  static void TearDownTestSuite() { PetscFinalize(); }

  Petsc() {
    MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, nullptr, 1, nullptr, &h);
    PetscInt first = 0;
    PetscInt end = 0;
    MatGetOwnershipRange(h, &first, &end);
    rows = end - first;
    for (PetscInt i = first; i < end; ++i) {
      for (PetscInt j = std::max<PetscInt>(i - 1, 0); j < std::min(i + 2, size); ++j)
        MatSetValue(h, i, j, i == j ? 2 : -1, INSERT_VALUES);
    }
    MatAssemblyBegin(h, MAT_FINAL_ASSEMBLY);
    MatAssemblyEnd(h, MAT_FINAL_ASSEMBLY);
  }
  ~Petsc() override { MatDestroy(&h); }

  static double lowest_three() {
    return (4 * (Eigen::Array3d(1, 2, 3) * std::numbers::pi / (2 * (size + 1))).sin().square()).sum();
  }

  Mat h = nullptr;
  Index rows = 0;
};

TEST_F(Petsc, ModesOfAnyKindOfMatHeedTheMasses) {
  Vec mass = nullptr;
  MatCreateVecs(h, &mass, nullptr);
  VecSet(mass, 4);
  Mat shell = nullptr;
  MatConvert(h, MATSHELL, MAT_INITIAL_MATRIX, &shell);
  for (Mat matrix : {h, shell}) {
    const ModesResult result = petsc::modes(matrix, mass, {.count = 3, .mu = 0});
    EXPECT_EQ(result.modes.rows(), rows);
    EXPECT_NEAR(result.energies.sum(), lowest_three() / 4, 1e-9);
  }
  VecSet(mass, -1);
  EXPECT_TRUE(test::refuses([&] { petsc::modes(h, mass, {.count = 3}); }, "must be a positive number"));
  MatDestroy(&shell);
  VecDestroy(&mass);
}

TEST_F(Petsc, AMatIsACostAndAPcItsPreconditioner) {
  PC pc = nullptr;
  PCCreate(PETSC_COMM_WORLD, &pc);
  PCSetType(pc, PCREDUNDANT);
  const MpiCommunicator ranks(PETSC_COMM_WORLD);
  const Problem problem(Stiefel(rows, 3, ranks), petsc::QuadraticForm(h));
  const Method method{.preconditioner = petsc::preconditioner(pc, h)};
  PCDestroy(&pc);
  const Summary summary = solve(problem, {.tolerance = 1e-7}, method).summary;
  EXPECT_TRUE(summary.converged());
  EXPECT_NEAR(summary.objective, lowest_three(), 1e-10);
}

}  // namespace
}  // namespace madmm
