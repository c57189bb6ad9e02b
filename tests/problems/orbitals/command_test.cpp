#include <nlohmann/json.hpp>

#include <madmm/io.hpp>

#include "hermitian/operators.hpp"
#include "io/inspection.hpp"
#include "io/npy_output.hpp"
#include "io/sparse_output.hpp"
#include "problems/orbitals/models.hpp"
#include "support/data.hpp"
#include "support/expect.hpp"
#include "support/program.hpp"

namespace madmm::test {
namespace {

ComplexMatrix read_complex(const std::filesystem::path& path) {
  return as_complex(entries_in(Field(Scalars::complex), io::read_operator(path).matrix));
}

class OrbitalCommands : public ::testing::Test {
 protected:
  std::string saved(const std::string& name, const Matrix& values) const {
    io::write_npy(folder / name, values);
    return folder / name;
  }
  Outcome run(Arguments arguments, int ranks = 0) const {
    arguments.insert(arguments.end(), {"-o", folder / "out"});
    return ranks == 0 ? run_program(arguments) : run_program_on(ranks, arguments);
  }
  nlohmann::json summary() const { return nlohmann::json::parse(contents(folder / "out/summary.json")); }
  Matrix modes() const { return io::read_matrix(folder / "out/modes.csv").dense; }

  TemporaryFolder folder;
  Chain chain{8};
  std::string w = saved("w.npy", chain.w);
  std::string s = saved("s.npy", chain.s);
};

TEST_F(OrbitalCommands, ReadEachLayoutOfComplexMatrixMarket) {
  ComplexMatrix expected(2, 2);
  expected << 1, Complex(2, -3), Complex(2, 3), 4;
  for (const char* text : {"coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 2 3\n2 2 4 0\n",
                           "coordinate Complex general\n2 2 4\n1 1 1 0\n1 2 2 -3\n2 1 2 3\n2 2 4 0\n",
                           "array complex hermitian\n2 2\n1 0\n2 3\n4 0\n",
                           "array complex general\n2 2\n1 0\n2 3\n2 -3\n4 0\n"}) {
    const auto path = folder.write("h.mtx", std::string("%%MatrixMarket matrix ") + text);
    EXPECT_TRUE(io::is_complex_file(path));
    EXPECT_EQ(read_complex(path), expected) << text;
    EXPECT_TRUE(refuses([&] { io::read_matrix(path); }, "entries are complex"));
  }
  const auto cut =
      folder.write("h.mtx", "%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1.000\n");
  EXPECT_TRUE(refuses([&] { io::read_operator(cut); }, "an imaginary part"));
  EXPECT_FALSE(io::is_complex_file(w));
}

TEST_F(OrbitalCommands, ModesUnderAnOverlapSayTheirPrice) {
  ASSERT_TRUE(run({"modes", w, "--overlap", s, "-k", "8", "--energy-error", "1e-3"}).exited(0));
  EXPECT_TRUE(between(modes(), chain.s).isIdentity(1e-6));
  EXPECT_NEAR(summary()["eigenvalue_sum"].get<double>(), chain.eigenvalue_sum, 1e-10);
  EXPECT_NEAR(summary()["energy_excess"].get<double>(),
              between(modes(), chain.w).trace() - chain.eigenvalue_sum, 1e-5);
  EXPECT_NE(contents(folder / "out/report.html").find(R"("view":"matrix")"), std::string::npos);
  EXPECT_TRUE(run({"modes", w, "--overlap", w, "-k", "8"}).refused("not positive definite"));
  EXPECT_TRUE(run({"modes", w, "--overlap", saved("t.npy", Chain(3).s), "-k", "2"}).refused("sizes differ"));
  const Outcome plain =
      run({"modes", saved("h.npy", chain.orthogonalised), "--as", "operator", "-k", "8", "--mu", "30"});
  EXPECT_NE(plain.err.find("--energy-error"), std::string::npos) << plain.err;
}

TEST_F(OrbitalCommands, ComplexModesComeBackFromEveryFormat) {
  io::write_complex_matrix_market(folder / "w.mtx", with_phases(chain.w));
  io::write_complex_npz(folder / "s.npz", with_phases(chain.s));
  const Arguments job{"modes", folder / "w.mtx", "--overlap", folder / "s.npz", "-k", "8", "--mu", "0.05"};
  const ModesResult expected = compressed_orbitals({with_phases(chain.w), with_phases(chain.s)}, {8, 0.05});
  for (const std::string format : {"csv", "npy", "npz", "mtx"}) {
    Arguments arguments = job;
    arguments.insert(arguments.end(), {"--format", format});
    ASSERT_TRUE(run(arguments).exited(0));
    const std::filesystem::path kept = folder / ("kept." + format);
    std::filesystem::copy(folder / ("out/modes." + format), kept);
    EXPECT_EQ(read_complex(kept), expected.complex_modes) << format;
    arguments.insert(arguments.end(), {"--start", kept});
    ASSERT_TRUE(run(arguments).exited(0));
    EXPECT_NEAR(summary()["objective"].get<double>(), expected.summary.objective, 1e-3);
  }
}

TEST_F(OrbitalCommands, RanksWriteTheSameFiles) {
  if (!has_mpi()) GTEST_SKIP() << "The build has no MPI";
  const std::string c = saved("c.npy", chain.canonical);
  for (const Arguments& job :
       {Arguments{"localise", c, "--overlap", s, "--positions", saved("x.npy", chain.x)},
        Arguments{"modes", w, "--overlap", s, "-k", "8", "--mu", "0.01"}}) {
    ASSERT_TRUE(run(job).exited(0));
    const Matrix alone = modes();
    ASSERT_TRUE(run(job, 2).exited(0));
    EXPECT_EQ(modes(), alone);
  }
  EXPECT_TRUE(run({"localise", c}, 2).refused("not orthonormal"));
}

/// Decane in the STO-3G basis, from PySCF, which lies beside the real inputs.
class Decane : public RealData {
 protected:
  void SetUp() override {
    RealData::SetUp();
    if (!IsSkipped() && !std::filesystem::exists(file("F"))) GTEST_SKIP() << "There is no " << file("F");
  }
  static std::filesystem::path file(const std::string& name) {
    return path("../cases/orbitals/decane_" + name + ".mtx.gz");
  }
  static Operator matrix(const std::string& name) { return io::read_operator(file(name)).matrix; }
};

TEST_F(Decane, ModesAreSparseAndBoysOrbitalsThoseOfPyscf) {
  const Hamiltonian decane{matrix("F"), matrix("S")};
  const ModesResult sparse = compressed_orbitals(decane, {41, 0.01});
  EXPECT_LE(sparse.summary.objective, -128.724);
  EXPECT_LT(sparse.supports.mean(), 0.5);
  const ModesResult canonical = compressed_orbitals(decane, {41, 0.0});
  EXPECT_NEAR(canonical.summary.objective, -129.476874, 1e-6);
  const LocaliseResult boys =
      localise(canonical.modes, {decane.overlap, {matrix("x"), matrix("y"), matrix("z")}, matrix("r2")});
  EXPECT_NEAR(boys.summary.objective, 73.746, 5e-4);
}

}  // namespace
}  // namespace madmm::test
