#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include <madmm/laplacian.hpp>

#include "io/matrices/npy.hpp"
#include "io/mesh_output.hpp"
#include "linalg/dense.hpp"
#include "support/operators.hpp"
#include "support/program.hpp"

namespace madmm {
namespace {

class ModesCommand : public ::testing::Test {
 protected:
  ModesCommand() { io::write_off(input, mesh); }

  test::Arguments arguments(test::Arguments flags, const std::string& out = "out") const {
    flags.insert(flags.begin(), {"modes", input, "-o", folder / out});
    return flags;
  }
  test::Outcome run(const test::Arguments& flags) const { return test::run_program(arguments(flags)); }
  nlohmann::json summary() const {
    return nlohmann::json::parse(test::contents(folder / "out/summary.json"));
  }

  Matrix written_modes(Index count) const {
    std::istringstream text(test::contents(folder / "out/modes.csv"));
    text.ignore(1000, '\n');
    Matrix modes(static_cast<Index>(mesh.vertices.size()), count);
    for (double& value : modes.reshaped<Eigen::RowMajor>()) (text >> value).ignore();
    EXPECT_EQ(text.peek(), EOF);
    return modes;
  }

  test::TemporaryFolder folder;
  Mesh mesh = test::rectangle(30, 20);
  std::string input = folder / "plate.off";
};

TEST_F(ModesCommand, WritesOrthonormalModesWithExactZeros) {
  ASSERT_TRUE(run({"-k", "5", "--mu", "400"}).exited(0));
  const Matrix modes = written_modes(5);
  const Laplacian laplacian = mesh_laplacian(mesh);
  const Matrix weighted = laplacian.mass.asDiagonal() * modes;
  EXPECT_TRUE(gram(modes, weighted).isIdentity(1e-6));
  EXPECT_GT((modes.array() == 0).count(), modes.size() / 2);
  const double objective =
      gram(modes, symmetric_product(laplacian.stiffness, modes)).trace() + 400 * weighted.cwiseAbs().sum();
  EXPECT_NEAR(summary()["objective"].get<double>() / objective, 1, 1e-10);
  EXPECT_EQ(summary()["converged"], true);
  EXPECT_EQ(summary()["files"], nlohmann::json({"history.csv", "modes.csv", "modes.ply", "modes.vtk",
                                                "modes_table.csv", "report.html"}));

  ASSERT_TRUE(run({"-k", "5", "--mu", "400", "--format", "npy"}).exited(0));
  EXPECT_EQ(io::NpyFile(folder / "out/modes.npy").read(), modes);
}

TEST_F(ModesCommand, KeepsTheNumberingOfTheFile) {
  mesh.vertices.insert(mesh.vertices.begin(), {9, 9, 9});
  for (auto& triangle : mesh.triangles) triangle = {triangle[0] + 1, triangle[1] + 1, triangle[2] + 1};
  io::write_off(input, mesh);
  ASSERT_TRUE(run({"-k", "1", "--mu", "0"}).exited(0));
  const Matrix modes = written_modes(1);
  EXPECT_EQ(modes(0, 0), 0);
  EXPECT_TRUE(modes.bottomRows(modes.rows() - 1).isApproxToConstant(1, 1e-6));
}

TEST_F(ModesCommand, MarksARunThatALimitStopped) {
  ASSERT_TRUE(run({"-k", "5", "--max-iterations", "2"}).exited(3));
  EXPECT_EQ(summary()["converged"], false);
  EXPECT_EQ(summary()["iterations"], 2);
  EXPECT_EQ(summary()["settings"]["support"], 0.4);
  EXPECT_TRUE(written_modes(5).allFinite());
}

TEST_F(ModesCommand, RefusesBadSettings) {
  EXPECT_TRUE(run({"-k", "652"}).refused("at most 651"));
  EXPECT_TRUE(run({"-k", "3", "--mu", "-1"}).refused("mu must be"));
  EXPECT_TRUE(run({"-k", "3", "--mu", "nan"}).refused("mu"));
  EXPECT_TRUE(run({"-k", "3", "--mu", "1", "--support", "0.1"}).refused("not both"));
  EXPECT_TRUE(test::run_program({"modes", folder / "unread.off", "-k", "0"}).refused("at least 1"));
}

TEST_F(ModesCommand, FindsTheSameBestStartOnAnyNumberOfRanks) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  const test::Arguments flags{"-k", "7", "--mu", "300", "--starts", "5"};
  ASSERT_TRUE(run(flags).exited(0));
  ASSERT_TRUE(test::run_program_on(3, arguments(flags, "spread")).exited(0));
  EXPECT_TRUE(test::contents(folder / "out/modes.csv") == test::contents(folder / "spread/modes.csv"));
  EXPECT_TRUE(test::run_program_on(3, arguments({"-k", "700"})).refused("at most 651"));
}

}  // namespace
}  // namespace madmm
