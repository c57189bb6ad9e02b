#include <sys/stat.h>

#include <chrono>
#include <csignal>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "base/random.hpp"
#include "base/stopwatch.hpp"
#include "checkpoint/fixture.hpp"
#include "support/program.hpp"

namespace madmm::test {
namespace {

namespace fs = std::filesystem;

Arguments operator+(Arguments arguments, const Arguments& more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
  return arguments;
}

void sleep_for(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

/// The files of a result, without what depends on the clock.
std::map<std::string, std::string> result_files(const fs::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) files[entry.path().lexically_relative(folder)] = contents(entry);
  }
  files.erase("summary.json");
  files.erase("report.html");
  std::istringstream history(std::exchange(files["history.csv"], ""));
  for (std::string line; std::getline(history, line);) {
    const std::size_t seconds = line.find(',');
    files["history.csv"] += line.erase(seconds, line.find(',', seconds + 1) - seconds) + '\n';
  }
  return files;
}

class Program : public Checkpoints {
 protected:
  void SetUp() override {
    ASSERT_TRUE(run_program({"generate", poses, "--poses", "3", "--vertices", "1500"}).exited(0));
  }

  Arguments modes() const {
    return {"modes", poses / "pose0.off", "-k", "6", "--starts", "3", "--tol", "1e-4"};
  }
  Arguments match() const {
    return {"match", poses, "--landmarks", poses / "landmarks.csv", "--refine", "40"};
  }
  Arguments embed() const { return {"embed", poses / "distances.csv", "-k", "3"}; }
  Arguments saving() const {
    return {"-o", out, "--checkpoint", file, "--checkpoint-every", every, "--resume"};
  }

  nlohmann::json summary() const { return nlohmann::json::parse(contents(out / "summary.json")); }

  static Arguments on_ranks(int ranks, const Arguments& command) {
    return ranks == 1 ? command : under_mpirun(ranks, command);
  }

  void wait_until_saved(std::string_view section) const {
    const Stopwatch clock;
    while (!fs::exists(file) || contents(file).find(section) == std::string::npos) {
      ASSERT_LT(clock.seconds(), 200);
      sleep_for(0.001);
    }
  }

  /// Starts a run, and kills one of its ranks when `wait` returns. mpirun then ends the others.
  template <class Wait>
  void kill_run(const Arguments& job, int ranks, const Wait& wait) const {
    const fs::path ids = folder.write("ids", "");
    const Arguments noting_its_id{"sh", "-c", R"(echo $$ >>"$0"; echo started >&2; exec "$@")", ids};
    Process process(on_ranks(ranks, noting_its_id + program(job + saving())));
    process.wait_for_stderr("started");
    wait();
    if (pid_t id = 0; process.is_running() && std::ifstream(ids) >> id) kill(id, SIGKILL);
    // Open MPI's launcher can deadlock when a rank dies while it starts. A scheduler would then kill it too.
    for (const Stopwatch clock; process.is_running(); sleep_for(0.005)) {
      if (clock.seconds() > 10) process.send(SIGKILL);
    }
    const Outcome outcome = process.wait();
    EXPECT_NE(outcome.status, 2) << outcome.err;
  }

  /// The runs take turns with these numbers of ranks. The undisturbed one has the first.
  void expect_to_survive_kills(const Arguments& job, const std::vector<int>& ranks) const {
    const Stopwatch clock;
    ASSERT_TRUE(run(on_ranks(ranks[0], program(job + Arguments{"-o", folder / "undisturbed"}))).exited(0));
    const double whole = clock.seconds();

    Random random(ranks.size());
    constexpr std::size_t kills = 6;
    for (std::size_t turn = 0; turn < kills; ++turn) {
      const double moment = random.uniform() * whole;
      kill_run(job, ranks[turn % ranks.size()], [&] {
        // One run is killed at its first save, and one in or after the loop.
        if (turn == 1) return wait_until_saved("input/");
        if (turn == 2) wait_until_saved("loop/");
        sleep_for(turn == 2 ? moment / 20 : moment / 2);
      });
    }
    ASSERT_TRUE(run(on_ranks(ranks[kills % ranks.size()], program(job + saving()))).exited(0));
    EXPECT_GT(summary()["resumed_from_iteration"], 0);
    EXPECT_TRUE(result_files(out) == result_files(folder / "undisturbed"));
  }

  std::string every = "0.005";
  const fs::path poses = folder / "poses";
  const fs::path out = folder / "out";
};

class ProgramUnderMpirun : public Program {
 protected:
  void SetUp() override {
    if (!has_mpi()) GTEST_SKIP() << "the build has no MPI";
    Program::SetUp();
  }
};

TEST_F(Program, ModesSurviveKills) { expect_to_survive_kills(modes(), {1}); }
TEST_F(Program, MatchSurvivesKills) { expect_to_survive_kills(match(), {1}); }
TEST_F(Program, EmbedSurvivesKills) { expect_to_survive_kills(embed(), {1}); }
TEST_F(ProgramUnderMpirun, EmbedSurvivesKills) { expect_to_survive_kills(embed(), {3}); }
TEST_F(ProgramUnderMpirun, ModesSurviveKills) { expect_to_survive_kills(modes(), {2, 3}); }
TEST_F(ProgramUnderMpirun, MatchSurvivesKillsOnAnyNumberOfRanks) {
  expect_to_survive_kills(match(), {1, 3, 2, 4});
}

TEST_F(Program, TheWorkBeforeTheLoopSurvivesKills) {
  every = "0";
  expect_to_survive_kills(match() + Arguments{"--threads", "1"}, {1, has_mpi() ? 2 : 1, 1});
}

TEST_F(Program, ASignalWhileTheInputIsReadIsNotLost) {
  const fs::path pipe = folder / "pipe.off";
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  Process process(program(Arguments{"modes", pipe, "-k", "3", "--mu", "0"} + saving()));
  {
    std::ofstream mesh(pipe);  // Opens once the program reads.
    process.send(SIGTERM);
    mesh << contents(poses / "pose0.off");
  }
  EXPECT_TRUE(process.wait().exited(3));
  EXPECT_EQ(summary()["converged"], false);
  EXPECT_TRUE(fs::exists(file));
}

TEST_F(Program, EverySignalSavesAndEndsWithStatusThree) {
  const Arguments endless{
      "modes", poses / "pose0.off", "-k", "6",       "--tol", "1e-300", "--max-iterations", "9999999", "-o",
      out,     "--checkpoint",      file, "--resume"};
  int iterations = 0;
  for (const int signal : {SIGTERM, SIGUSR1, SIGINT, SIGUSR2, SIGXCPU}) {
    Process process(program(endless));
    process.wait_for_stderr("Read ");
    process.send(signal);
    ASSERT_TRUE(process.wait().exited(3));
    EXPECT_EQ(summary()["stop_reason"], "interrupted");
    EXPECT_EQ(summary()["resumed_from_iteration"], iterations);
    iterations = summary()["iterations"];
  }
}

TEST_F(Program, ACheckpointIsNeitherAnInputNorAnOutput) {
  const std::string mesh = contents(poses / "pose0.off");
  const auto with = [&](const Arguments& more) { return run_program(modes() + Arguments{"-o", out} + more); };
  EXPECT_TRUE(with({"--checkpoint", poses / "pose0.off"}).refused("not a checkpoint"));
  EXPECT_EQ(contents(poses / "pose0.off"), mesh);
  EXPECT_TRUE(with({"--checkpoint", out / "modes.csv"}).refused("would overwrite the checkpoint"));
  EXPECT_TRUE(with({"--checkpoint", folder / "no/state"}).refused("cannot be written"));
  EXPECT_TRUE(with({"--resume"}).refused("--checkpoint"));
  EXPECT_TRUE(with({"--checkpoint", out / "state", "--max-iterations", "3"}).exited(3));
  EXPECT_TRUE(with({"--checkpoint", out / "state", "--resume", "--seed", "1"}).refused("other input"));
  EXPECT_TRUE(with({"--checkpoint", out / "state", "--resume"}).exited(0));
  EXPECT_EQ(summary()["resumed_from_iteration"], 3);
}

TEST_F(Program, AFullDiskLeavesTheLastCheckpoint) {
  ASSERT_TRUE(run_program(modes() + saving() + Arguments{"--max-iterations", "3"}).exited(3));
  const std::string saved = contents(file);
  const Outcome full =
      run(Arguments{"sh", "-c", R"(ulimit -f 16; exec "$@")", "sh"} + program(modes() + saving()));
  EXPECT_TRUE(full.exited(1));
  EXPECT_NE(full.err.find("cannot write the checkpoint"), std::string::npos);
  EXPECT_EQ(contents(file), saved);
  EXPECT_FALSE(fs::exists(folder / ".state.madmm-partial"));
}

}  // namespace
}  // namespace madmm::test
