#include <gtest/gtest.h>

#include <csignal>
#include <set>

#include "output/json.hpp"
#include "shell/cores.hpp"
#include "support/program.hpp"

namespace madmm::app {
namespace {

namespace fs = std::filesystem;
using Names = std::set<std::string>;

class Shell : public ::testing::Test {
 protected:
  test::Arguments job(const test::Arguments& more = {}) const {
    test::Arguments command{MADMM_SCRIPTED_JOB, "job", "-o", out};
    command.insert(command.end(), more.begin(), more.end());
    return command;
  }

  /// The command after some words of the shell, such as a ulimit.
  static test::Arguments after(const std::string& words, test::Arguments command) {
    command.insert(command.begin(), {"sh", "-c", words + " && exec \"$@\"", "sh"});
    return command;
  }

  Json summary() const { return Json::parse(test::contents(out / "summary.json")); }

  Names files() const {
    Names names;
    for (const auto& entry : fs::recursive_directory_iterator(out)) {
      if (entry.is_regular_file()) names.insert(entry.path().lexically_relative(out));
    }
    return names;
  }

  /// "a" or "b" if a reader of the folder finds all of that result, the user's notes and nothing else.
  std::string whole_result() const {
    if (!fs::exists(out / "summary.json")) return "none";
    const std::string part = summary()["settings"]["part"];
    Names seen = files();
    std::erase_if(seen, [](const std::string& name) { return name.starts_with(".madmm-partial/"); });
    const Names expected{"history.csv", "parts/" + part + "0.txt", "parts/notes.txt", "result.csv",
                         "summary.json"};
    return seen == expected && test::contents(out / "result.csv") == (part == "a" ? "x" : "xx") ? part
                                                                                                : "a mixture";
  }

  /// Replaces result "a" by "b" with a fault at each change of a name in turn, and returns what that left.
  /// A run that fails at once must then tidy it up.
  Names after_each_fault(const std::string& fault, const test::Arguments& more = {}) const {
    Names left;
    // A run gets over some single failures, but not over three in a row: then it has no more changes to make.
    for (int change = 1, successes = 0; successes < 3 && !HasFailure(); ++change) {
      SCOPED_TRACE(change);
      EXPECT_TRUE(whole_result() == "a" || test::run(job()).exited(0));
      folder.write("out/parts/notes.txt", "mine");
      test::Arguments command = job(more);
      command.insert(command.end(), {"--part", "b", "--bytes", "2", fault, std::to_string(change)});
      const int status = test::run(command).status;
      const std::string result = *left.insert(whole_result()).first;
      EXPECT_TRUE(status != 0 || result == "b");
      successes = status == 0 ? successes + 1 : 0;

      EXPECT_TRUE(test::run(job({"--fail", "reading"})).exited(2));
      const std::string tidied = whole_result();
      EXPECT_TRUE(result == "none" ? tidied == "a" || tidied == "b" : tidied == result) << tidied;
      EXPECT_FALSE(fs::exists(out / ".madmm-partial"));
      for (const auto& entry : fs::recursive_directory_iterator(out)) EXPECT_FALSE(entry.is_symlink());
    }
    return left;
  }

  static test::Outcome signalled_while_waiting(const test::Arguments& command) {
    test::Process process(command);
    process.wait_for_stderr("Waiting.");
    process.send(SIGUSR1);
    return process.wait();
  }

  const test::TemporaryFolder folder;
  const fs::path out = folder / "out";
  const Names one_result{"history.csv", "parts/a0.txt", "result.csv", "summary.json"};
};

class ShellUnderMpirun : public Shell {
 protected:
  void SetUp() override {
    if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  }
};

TEST_F(Shell, WritesSummaryAndHistory) {
  const test::Outcome outcome =
      test::run(job({"--tol", "0.1", "--seed", "010", "--threads", "3", "--quiet"}));
  ASSERT_TRUE(outcome.exited(0));
  EXPECT_EQ(outcome.out + outcome.err, "");
  EXPECT_EQ(files(), one_result);
  const Json json = summary();
  EXPECT_EQ(json["converged"], true);
  EXPECT_EQ(json["iterations"], 4);
  EXPECT_EQ(json["objective"], 42);
  EXPECT_EQ(json["threads"], 3);
  EXPECT_EQ(json["answer"], 7);
  EXPECT_EQ(json["settings"]["seed"], 10);
  EXPECT_EQ(json["settings"]["part"], "a");
  EXPECT_GE(json["seconds"]["total"], json["seconds"]["read"]);
  EXPECT_TRUE(test::contents(out / "history.csv").ends_with(",42,0.0625,0.0625,1\n"));
}

TEST_F(Shell, LimitsEndWithStatusThreeAndAResult) {
  ASSERT_TRUE(test::run(job({"--endless", "--max-iterations", "2"})).exited(3));
  EXPECT_EQ(summary()["stop_reason"], "iteration_limit");
  fs::remove_all(out);
  ASSERT_TRUE(test::run(job({"--endless", "--time-limit", "0.01"})).exited(3));
  EXPECT_EQ(summary()["stop_reason"], "time_limit");
  EXPECT_EQ(summary()["converged"], false);
  EXPECT_EQ(files(), one_result);
}

TEST_F(Shell, SignalsEndWithStatusThreeAndAResult) {
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU}) {
    fs::remove_all(out);
    test::Process process(job({"--endless"}));
    process.wait_for_stderr("iteration 1");
    process.send(signal);
    ASSERT_TRUE(process.wait().exited(3));
    EXPECT_EQ(summary()["stop_reason"], "interrupted");
  }
}

TEST_F(Shell, BadUsageIsRefusedWithItsCause) {
  EXPECT_TRUE(test::run(job({"--tol", "-1"})).refused("tolerance"));
  EXPECT_TRUE(test::run(job({"--tol", "0,1"})).refused("--tol takes a number"));
  EXPECT_TRUE(test::run(job({"--seed", "-1"})).refused("out of range"));
  EXPECT_TRUE(test::run(job({"--threads", "0"})).refused("--threads"));
  EXPECT_TRUE(test::run(job({"--preset", "fast"})).refused("tuned or paper"));
  EXPECT_TRUE(test::run(job({"--max-iter", "5"})).refused("Did you mean --max-iterations?"));
  EXPECT_TRUE(test::run(job({"--o", "x"})).refused("Did you mean -o?"));
  EXPECT_TRUE(test::run_program({"embed", "d.csv", "--mu", "3"}).refused("See madmm embed --help"));
  EXPECT_TRUE(test::run_program({"mdoes"}).refused("Did you mean modes?"));
  EXPECT_TRUE(test::run_program({"--threads", "1", "embed", "d.csv"}).refused("flags go after the command"));
  EXPECT_TRUE(test::run(job({"--checkpoint-every", "3"})).refused("needs --checkpoint FILE"));
  EXPECT_TRUE(test::run_program({}).refused("no command"));
  EXPECT_FALSE(fs::exists(out));
}

TEST_F(Shell, ANewResultReplacesAllOfTheOldAndNothingElse) {
  ASSERT_TRUE(test::run(job({"--part", "old"})).exited(0));
  folder.write("out/parts/notes.txt", "mine");
  ASSERT_TRUE(test::run(job()).exited(0));
  Names expected = one_result;
  expected.insert("parts/notes.txt");
  EXPECT_EQ(files(), expected);
}

TEST_F(Shell, WarnsBeforeItReplacesWhatIsNotItsOwn) {
  folder.write("out/result.csv", "mine");
  EXPECT_NE(test::run(job({"-q"})).err.find("may overwrite result.csv"), std::string::npos);
  EXPECT_EQ(test::run(job({"-q"})).err, "");
  Json other = summary();
  other["command"] = "match";
  folder.write("out/summary.json", to_text(other));
  EXPECT_NE(test::run(job({"-q"})).err.find("holds a result of madmm match"), std::string::npos);
}

TEST_F(Shell, NamesThePhaseThatLasts) {
  test::Process process(job({"--hang"}));
  process.wait_for_stderr("Refining... 25%\n");
  process.send(SIGTERM);
  EXPECT_TRUE(process.wait().exited(3));
}

TEST_F(Shell, ASummaryCannotPointOutsideItsFolder) {
  const fs::path outside = folder.write("keep.txt", "");
  folder.write("out/summary.json",
               to_text({{"program", "madmm"}, {"files", {"../keep.txt", outside.string(), "up/keep.txt"}}}));
  fs::create_directory_symlink("..", out / "up");
  ASSERT_TRUE(test::run(job()).exited(0));
  EXPECT_TRUE(fs::exists(outside));
}

TEST_F(Shell, AFailedWriteLeavesTheOldResult) {
  ASSERT_TRUE(test::run(job()).exited(0));
  const test::Outcome outcome = test::run(after("ulimit -f 8", job({"--part", "b", "--bytes", "100000"})));
  EXPECT_TRUE(outcome.exited(1));
  EXPECT_NE(outcome.err.find("cannot write"), std::string::npos);
  EXPECT_EQ(files(), one_result);
  EXPECT_EQ(test::contents(out / "result.csv"), "x");
}

TEST_F(Shell, AKillAtAnyMomentLeavesOneWholeResult) {
  EXPECT_EQ(after_each_fault("--kill-at"), Names({"a", "b"}));
}

TEST_F(Shell, AFailureAtAnyMomentLeavesOneWholeResult) {
  EXPECT_EQ(after_each_fault("--fail-at"), Names({"a", "b"}));
}

TEST_F(Shell, WithoutLinksAKillHidesTheResultOnlyUntilTheNextRun) {
  EXPECT_EQ(after_each_fault("--kill-at", {"--no-links"}), Names({"a", "b", "none"}));
}

TEST_F(Shell, ARunThatHasNothingBetterLeavesTheOldResult) {
  ASSERT_TRUE(test::run(job()).exited(0));
  const std::string earlier = test::contents(out / "summary.json");
  EXPECT_TRUE(test::run(job({"--fail", "diverging"})).exited(1));
  EXPECT_TRUE(test::run(job({"--time-limit", "0"})).exited(3));
  for (const char* phase : {"reading", "starting"}) {
    const test::Outcome outcome = signalled_while_waiting(job({"--wait", phase}));
    EXPECT_TRUE(outcome.exited(3));
    EXPECT_NE(outcome.err.find("there is no result"), std::string::npos);
  }
  EXPECT_EQ(test::contents(out / "summary.json"), earlier);
  EXPECT_EQ(files(), one_result);
}

TEST_F(Shell, AnOverdueRunLeavesOutWhatCanBeMadeAgain) {
  ASSERT_TRUE(signalled_while_waiting(job({"--wait", "copying"})).exited(3));
  EXPECT_EQ(files(), one_result);
  EXPECT_EQ(summary()["stop_reason"], "interrupted");
  EXPECT_EQ(summary()["warnings"].back(), "To end in time, the run left out copy.csv and its index.");
}

TEST_F(Shell, ARunDoesNotTakeOverAFolderThatWasMadeAgain) {
  test::Process first(job({"--endless", "--part", "old"}));
  first.wait_for_stderr("iteration 1");
  fs::remove_all(out);
  test::Process second(job({"--endless"}));
  second.wait_for_stderr("iteration 1");
  first.send(SIGTERM);
  EXPECT_TRUE(first.wait().exited(1));
  EXPECT_TRUE(test::run(job()).refused("another run"));
  fs::remove_all(out);  // Nothing takes it this time, so the run makes it again.
  second.send(SIGTERM);
  EXPECT_TRUE(second.wait().exited(3));
  EXPECT_EQ(files(), one_result);
}

TEST_F(Shell, WhatStandsInTheWayIsFoundBeforeTheSolve) {
  folder.write("out/parts", "mine");
  EXPECT_TRUE(test::run(job({"--endless"})).refused("is a file"));
  fs::remove(out / "parts");
  fs::create_directory_symlink("..", out / "parts");
  EXPECT_TRUE(test::run(job({"--endless"})).refused("is a link"));
}

TEST_F(Shell, PathsAreTakenAsTyped) {
  const test::Arguments paths{"[v2]", "[a,b]", "[]", "{}", "%%", "++"};
  ASSERT_TRUE(test::run(job(paths)).exited(0));
  EXPECT_EQ(summary()["inputs"], Json(paths));
}

TEST_F(Shell, AShapeWhoseNameIsNotUtf8IsListedAsItIsWritten) {
  const fs::path poses = folder / "poses";
  ASSERT_TRUE(test::run_program({"generate", poses, "--poses", "2", "--vertices", "500"}).exited(0));
  fs::rename(poses / "pose1.off", poses / "caf\xe9.off");
  fs::rename(poses / "pose1.vts", poses / "caf\xe9.vts");
  ASSERT_TRUE(
      test::run_program({"match", poses, "-k", "6", "--refine", "0", "--truth", "vts", "-o", out}).exited(0));
  Names listed = summary()["files"];
  listed.insert("summary.json");
  EXPECT_EQ(files(), listed);
  EXPECT_EQ(test::run_program({"map", out, "caf\xe9", "pose0"}).out,
            test::contents(out / "maps/café_to_pose0.txt"));
}

TEST_F(Shell, AHugeDenseResultIsForeseen) {
  constexpr int nodes = 12'000;
  std::string ring;
  for (int node = 0; node < nodes; ++node)
    ring += std::to_string(node) + ' ' + std::to_string((node + 1) % nodes) + '\n';
  test::Process process(test::program(
      {"modes", folder.write("ring.edges", ring), "-k", "11000", "--format", "npy", "-o", out}));
  EXPECT_NO_THROW(process.wait_for_stderr("takes at least 1.1 GB"));
  process.send(SIGKILL);
}

TEST_F(Shell, GenerateWritesAllOrNothing) {
  for (const char* flag : {"--vertices", "--poses", "--landmarks"})
    EXPECT_TRUE(test::run_program({"generate", out, flag, "1e12"}).refused(flag));
  EXPECT_TRUE(
      test::run(after("ulimit -f 300", test::program({"generate", out, "--vertices", "700"}))).exited(1));
  EXPECT_TRUE(fs::is_empty(out));
}

TEST_F(Shell, AFolderIsBusyUntilItsRunIsKilled) {
  ASSERT_TRUE(test::run(job()).exited(0));
  test::Process first(job({"--endless"}));
  first.wait_for_stderr("iteration 1");
  EXPECT_TRUE(test::run(job()).refused("another run"));
  first.send(SIGKILL);
  first.wait();
  EXPECT_EQ(summary()["converged"], true);
  ASSERT_TRUE(test::run(job()).exited(0));
  EXPECT_FALSE(fs::exists(out / ".madmm-partial"));
}

TEST_F(Shell, AnUnwritableFolderIsFoundBeforeTheSolve) {
  folder.write("out", "a file");
  EXPECT_TRUE(test::run(job({"--endless"})).refused("cannot be written"));
}

TEST_F(Shell, InputsAreNeverOverwritten) {
  const fs::path input = folder.write("out/result.csv", "input");
  fs::create_symlink(input, folder / "link.csv");
  EXPECT_TRUE(test::run(job({folder / "link.csv", "--endless"})).refused("overwrite the input"));
  EXPECT_EQ(test::contents(input), "input");
}

TEST_F(Shell, AnyFileNameMakesValidJson) {
  ASSERT_TRUE(test::run(job({"a\"b\\\n.obj", "caf\xe9.obj"})).exited(0));
  EXPECT_EQ(summary()["inputs"][0], "a\"b\\\n.obj");
}

TEST(Cores, AreSharedAmongTheRanksThatMayUseThem) {
  const auto threads = [](std::vector<Cores> node, double quota = 64) {
    return fair_thread_count(node[0], node, quota);
  };
  EXPECT_EQ(threads({0b1111, 0b1111}), 2);
  EXPECT_EQ(threads({0b0111, 0b1000}), 3);
  EXPECT_EQ(threads({0b111111, 0b111111, 0b111111, 0b11000000}), 2);
  EXPECT_EQ(threads({0b11, 0b11, 0b11}), 1);
  EXPECT_EQ(threads({0xff, 0xff}, 4), 2);
}

TEST_F(ShellUnderMpirun, EveryRankWritesItsPart) {
  ASSERT_TRUE(test::run(test::under_mpirun(3, job())).exited(0));
  EXPECT_EQ(summary()["ranks"], 3);
  EXPECT_EQ(summary()["files"],
            Json({"history.csv", "parts/a0.txt", "parts/a1.txt", "parts/a2.txt", "result.csv"}));
}

TEST_F(ShellUnderMpirun, AnErrorOnOneRankEndsAllAndIsPrintedOnce) {
  EXPECT_TRUE(test::run(test::under_mpirun(3, job({"--fail", "reading"}))).refused("a bad file on rank 2"));
  EXPECT_TRUE(test::run(test::under_mpirun(2, job({"--fail", "writing"}))).exited(1));
  EXPECT_FALSE(fs::exists(out));
}

TEST_F(ShellUnderMpirun, ARankThatFailsAloneDoesNotHangTheOthers) {
  const test::Outcome outcome = test::run(test::under_mpirun(2, job({"--fail", "alone"})));
  EXPECT_TRUE(outcome.exited(1));
  EXPECT_NE(outcome.err.find("do not hear of"), std::string::npos);
  EXPECT_FALSE(fs::exists(out / "summary.json"));
}

TEST_F(ShellUnderMpirun, AllRanksLeaveOutTheSame) {
  ASSERT_TRUE(signalled_while_waiting(test::under_mpirun(2, job({"--wait", "copying"}))).exited(3));
  EXPECT_EQ(summary()["files"], Json({"history.csv", "parts/a0.txt", "parts/a1.txt", "result.csv"}));
}

TEST_F(ShellUnderMpirun, ASchedulersWarningStopsAllRanks) {
  test::Process process(test::under_mpirun(2, job({"--endless"})));
  process.wait_for_stderr("iteration 1");
  process.send(SIGUSR1);
  EXPECT_TRUE(process.wait().exited(3));
  EXPECT_EQ(summary()["stop_reason"], "interrupted");
}

}  // namespace
}  // namespace madmm::app
