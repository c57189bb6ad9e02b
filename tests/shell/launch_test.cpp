#include <gtest/gtest.h>

#include <cmath>

#include "output/json.hpp"
#include "shell/cores.hpp"
#include "support/program.hpp"

namespace madmm::app {
namespace {

namespace fs = std::filesystem;

class UnderALauncher : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  }

  /// Runs a script in the test's folder, with $job and $madmm as the programs and $rank as its rank.
  test::Outcome script_on(int ranks, const std::string& script) const {
    const std::string start = R"(cd "$0"; job=$1; madmm=$2; rank=${OMPI_COMM_WORLD_RANK-$PMI_RANK}; )";
    return test::run(test::under_mpirun(
        ranks, {"sh", "-c", start + script, folder / "", MADMM_SCRIPTED_JOB, test::program({}).front()}));
  }

  int ranks_of(const std::string& out) const {
    return Json::parse(test::contents(folder / out / "summary.json"))["ranks"];
  }

  const test::TemporaryFolder folder;
};

TEST_F(UnderALauncher, SeparateTasksRunAlone) {
  ASSERT_TRUE(script_on(2, "$job job -o a$rank --no-mpi && MADMM_NO_MPI=1 $job job -o b$rank").exited(0));
  for (const char* out : {"a0", "a1", "b0", "b1"}) EXPECT_EQ(ranks_of(out), 1);
}

TEST_F(UnderALauncher, WhatNeedsNoRanksSpeaksOnceAndLeavesThemForAJob) {
  folder.write("g.edges", "a b\nb c\n");
  const test::Outcome outcome = script_on(2, "$madmm --version && $madmm info g.edges && $job job -o a");
  ASSERT_TRUE(outcome.exited(0));
  EXPECT_EQ(outcome.out, test::run_program({"--version"}).out + script_on(1, "$madmm info g.edges").out);
  EXPECT_EQ(ranks_of("a"), 2);
  EXPECT_EQ(script_on(2, "$madmm --version --no-mpi").out.size(),
            2 * test::run_program({"--version"}).out.size());
}

TEST_F(UnderALauncher, ASecondJobRunsOrIsToldWhyNot) {
  EXPECT_TRUE(script_on(1, "$job job -o a && $job job -o b").exited(0));
  const test::Outcome outcome = script_on(2, "$job job -o a && $job job -o b");
  EXPECT_TRUE(outcome.exited(0) ? ranks_of("b") == 2 : outcome.refused("an MPI program already"))
      << outcome.err;
}

TEST_F(UnderALauncher, TheChildOfARankRunsAlone) {
  ASSERT_TRUE(script_on(2, R"(export job rank; $job job -o a --child '$job job -o child$rank')").exited(0));
  EXPECT_EQ(ranks_of("a"), 2);
  EXPECT_EQ(ranks_of("child0"), 1);
  EXPECT_EQ(ranks_of("child1"), 1);
}

TEST_F(UnderALauncher, RanksMustHaveTheSameArguments) {
  EXPECT_TRUE(
      script_on(2, "$job job --seed $rank").refused(R"(rank 1 has "--seed 1" where rank 0 has "--seed 0")"));
  EXPECT_TRUE(script_on(2, "$job job --threads $((rank + 1))").exited(0));
}

TEST_F(UnderALauncher, RanksMustHaveTheSameFilesOrCopiesOfThem) {
  for (const char* copy : {"0/input", "1/input"}) folder.write(copy, "abc");
  EXPECT_TRUE(script_on(2, "cd $rank; $job job input -o $0/a").exited(0));
  folder.write("1/input", "abd");
  EXPECT_TRUE(script_on(2, "cd $rank; $job job input -o $0/a").refused("input differs between the ranks"));
}

TEST_F(UnderALauncher, ThreadsAreNotStackedOnTheFirstCores) {
  const test::Outcome outcome = script_on(2, "OMP_PROC_BIND=true $job job -q");
  EXPECT_TRUE(outcome.exited(0));
  EXPECT_NE(outcome.err.find("left unbound"), std::string::npos);
}

TEST(Launchers, HydrasPortMakesARank) {
  const auto version_on = [](const char* rank) {
    return test::run({"env", "PMI_PORT=localhost:0", rank, test::program({}).front(), "--version"}).out;
  };
  EXPECT_NE(version_on("PMI_ID=0"), "");
  EXPECT_EQ(version_on("PMI_ID=1"), "");
}

TEST(BusyMachines, IdleThreadsSleepSoonUnlessToldOtherwise) {
  const test::TemporaryFolder folder;
  const auto spins_with = [&](const char* setting) {
    return test::run({"env", "-u", "OMP_WAIT_POLICY", "-u", "GOMP_SPINCOUNT", setting, MADMM_SCRIPTED_JOB,
                      "job", "-o", folder / "out", "--child", "echo $GOMP_SPINCOUNT"})
        .out;
  };
  EXPECT_EQ(spins_with("OMP_WAIT_POLICY=active"), "\n");
  EXPECT_EQ(spins_with("GOMP_SPINCOUNT=7"), "7\n");
#ifndef __clang__
  EXPECT_LT(std::stoi(spins_with("OMP_PROC_BIND=true")), 30'000);
#endif
}

TEST(BusyMachines, TheTightestQuotaOfAnyControlGroupCounts) {
  const test::TemporaryFolder root;
  EXPECT_TRUE(std::isinf(processor_quota(root / "")));
  root.write("proc/self/cgroup", "4:cpuset:/other\n3:cpu,cpuacct:/old\n0::/job/step\n");
  root.write("sys/fs/cgroup/cpu.max", "800000 100000\n");
  root.write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(processor_quota(root / ""), 3);
  for (const char* group : {"old", "other"})
    root.write(fs::path("sys/fs/cgroup/cpu") / group / "cpu.cfs_period_us", "100");
  root.write("sys/fs/cgroup/cpu/old/cpu.cfs_quota_us", "200");
  root.write("sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "100");
  EXPECT_EQ(processor_quota(root / ""), 2);
}

}  // namespace
}  // namespace madmm::app
