#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include <madmm/io.hpp>

#include "base/require.hpp"
#include "io/mesh_output.hpp"
#include "io/sparse_output.hpp"
#include "support/operators.hpp"
#include "support/program.hpp"

namespace madmm {
namespace {

/// The program on three ranks, against itself on one.
class ModesOnRanks : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  }

  test::Outcome run_on(int ranks, test::Arguments flags) const {
    flags.insert(flags.begin(), "modes");
    flags.insert(flags.end(), {"--threads", "1", "-o", out(ranks)});
    return ranks == 1 ? test::run_program(flags) : test::run_program_on(ranks, flags);
  }
  std::filesystem::path out(int ranks) const { return folder / std::to_string(ranks); }
  nlohmann::json summary(int ranks) const {
    return nlohmann::json::parse(test::contents(out(ranks) / "summary.json"));
  }
  Matrix written(int ranks, const std::string& name) const {
    const io::MatrixFile file = io::read_matrix(out(ranks) / name);
    return file.is_sparse() ? Matrix(file.sparse) : file.dense;
  }

  /// Returns what the ranks said.
  std::string expect_alike(const test::Arguments& flags, const std::string& result) const {
    EXPECT_TRUE(run_on(1, flags).exited(0));
    const test::Outcome divided = run_on(3, flags);
    EXPECT_TRUE(divided.exited(0));
    EXPECT_NE(divided.err.find("Dividing the rows among 3 ranks"), std::string::npos) << divided.err;
    for (const char* key : {"iterations", "domain", "repairs", "inferred", "warnings", "files"})
      EXPECT_EQ(summary(3)[key], summary(1)[key]) << key;
    for (const std::string& name : {result, std::string("modes_table.csv")})
      EXPECT_TRUE(written(3, name).isApprox(written(1, name), 1e-3)) << name;
    return divided.err;
  }

  std::string stored(const std::string& name, const SparseMatrix& matrix) const {
    io::write_matrix_market(folder / name, io::MatrixRows::Sparse(matrix));
    return folder / name;
  }

  static constexpr std::string_view in_parts = "a part on each rank";
  const test::TemporaryFolder folder;
  Mesh mesh = test::rectangle(170, 120);
  const std::string ply = folder / "plate.ply";
};

// Such modes are perturbed at random on their way to the finest level.
TEST_F(ModesOnRanks, AgreeOnModesNarrowerThanACoarseVertex) {
  io::write_ply(ply, mesh);
  expect_alike({ply, "-k", "4", "--mu", "1e8"}, "modes.csv");
}

TEST_F(ModesOnRanks, ReadAndWriteAMeshInParts) {
  io::write_ply(ply, mesh);
  EXPECT_NE(expect_alike({ply, "-k", "4"}, "modes.csv").find(in_parts), std::string::npos);
  for (const char* name : {"modes.ply", "modes.vtk"}) {
    const Mesh copy = io::read_mesh(out(3) / name).mesh;
    EXPECT_TRUE(copy.vertices == mesh.vertices && copy.triangles == mesh.triangles) << name;
    EXPECT_EQ(std::filesystem::file_size(out(3) / name), std::filesystem::file_size(out(1) / name));
  }
  const nlohmann::json per_iteration = summary(3)["diagnostics"]["per_iteration"];
  EXPECT_LT(per_iteration["reductions"], 3.5);
  EXPECT_GT(per_iteration["messages"], 0);
  std::filesystem::copy(out(1) / "modes.csv", folder / "start.csv");
  expect_alike({ply, "-k", "4", "--mu", "60", "--start", folder / "start.csv", "--format", "npy"},
               "modes.npy");
}

TEST_F(ModesOnRanks, PassAMeshThatNeedsRepairThroughOneRank) {
  mesh.vertices.push_back({9, 9, 9});
  io::write_ply(ply, mesh);
  EXPECT_NE(expect_alike({ply, "-k", "3"}, "modes.csv").find("vertices in no triangle"), std::string::npos);
}

TEST_F(ModesOnRanks, ReadAnOperatorInPartsWithItsMassesAndPlaces) {
  const Laplacian laplacian = mesh_laplacian(mesh);
  io::write_matrix(folder / "mass.npy", laplacian.mass);
  io::write_matrix(folder / "places.npy",
                   Matrix::Map(mesh.vertices.front().data(), laplacian.mass.size(), 3));
  const test::Arguments flags{stored("w.mtx", laplacian.stiffness),
                              "-k",
                              "40",
                              "--mu",
                              "7000",
                              "--format",
                              "npz",
                              "--mass",
                              folder / "mass.npy",
                              "--coordinates",
                              folder / "places.npy"};
  EXPECT_NE(expect_alike(flags, "modes.npz").find(in_parts), std::string::npos);
  EXPECT_LE(summary(3)["diagnostics"]["per_iteration"]["bytes_reduced"], 200);
}

TEST_F(ModesOnRanks, ReadAGraphInPartsWhoseEdgesGoOneWay) {
  const SparseMatrix edges =
      SparseMatrix(mesh_laplacian(mesh).stiffness.cwiseAbs()).triangularView<Eigen::StrictlyLower>();
  EXPECT_NE(expect_alike({stored("a.mtx", edges), "-k", "3", "--format", "mtx"}, "modes.mtx").find(in_parts),
            std::string::npos);
}

TEST_F(ModesOnRanks, ResumeEachOthersCheckpoints) {
  io::write_ply(ply, mesh);
  int iterations = 0;
  for (const int ranks : {3, 1, 2}) {
    const std::string limit = std::to_string(iterations + 3);
    ASSERT_TRUE(run_on(ranks, {ply, "-k", "3", "--tol", "1e-9", "--max-iterations", limit, "--checkpoint",
                               folder / "state", "--resume"})
                    .exited(3));
    EXPECT_EQ(summary(ranks)["resumed_from_iteration"], std::exchange(iterations, iterations + 3));
  }
}

TEST_F(ModesOnRanks, EndTogetherAtABadLineInThePartOfOne) {
  std::string text = test::contents(stored("w.mtx", mesh_laplacian(mesh).stiffness));
  const std::size_t place = text.find('\n', text.size() / 10 * 9) + 1;
  const auto line = std::count(text.begin(), text.begin() + static_cast<std::ptrdiff_t>(place), '\n') + 1;
  EXPECT_TRUE(
      run_on(3, {folder.write("cut.mtx", text.substr(0, place)), "-k", "3"}).refused("It is cut off"));
  text[place] = 'x';
  EXPECT_TRUE(run_on(3, {folder.write("bad.mtx", text), "-k", "3"})
                  .refused(concat("bad.mtx, line ", line, ": expected a row")));
}

}  // namespace
}  // namespace madmm
