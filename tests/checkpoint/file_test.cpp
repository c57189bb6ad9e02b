#include <cmath>
#include <set>

#include "base/random.hpp"
#include "checkpoint/archive.hpp"
#include "checkpoint/fixture.hpp"
#include "checkpoint/reader.hpp"
#include "checkpoint/staging_file.hpp"
#include "checkpoint/writer.hpp"
#include "generic/fixtures.hpp"
#include "match/posed.hpp"
#include "support/data.hpp"

namespace madmm::test {
namespace {

Problem tiny_problem() { return {Stiefel{4, 1}, QuadraticForm{ring(4, 50)}, L1Norm{0.1}}; }

TEST_F(Checkpoints, SectionsOfAnySizeMakeTheRoundTrip) {
  Random random(1);
  for (const Index rows : {0, 1, 7, 50'001}) {
    Matrix block = random.normal<Matrix>(rows, 3);
    Eigen::VectorXf singles = block.col(0).cast<float>();
    std::vector<int> list(random.below(9), -5);
    int number = -3;
    const auto state = [&](const Archive& archive) {
      archive("block", block);
      archive.part("inner")("singles", singles);
      archive.list("list", list);
      archive("number", number);
    };
    write_checkpoint(file, single_process(), [&](SectionWriter& writer) { state(Archive(writer, true)); });
    const auto written = std::tuple(block, singles, list, number);
    block.setZero();
    singles.setZero();
    list.assign(11, 0);
    number = 0;

    const CheckpointReader reader(file, single_process());
    const Archive archive(reader);
    state(archive);
    EXPECT_TRUE(std::tuple(block, singles, list, number) == written);
    EXPECT_TRUE(archive.has("inner") && !archive.has("inn"));
    EXPECT_TRUE(refuses([&] { archive("absent", number); }, "\"absent\""));
    EXPECT_TRUE(refuses([&] { archive("block", singles); }, "\"block\""));
    bool flag = false;
    EXPECT_TRUE(refuses([&] { archive("number", flag); }, "\"number\""));
  }
}

TEST_F(Checkpoints, AnyChangedByteAndAnyCutIsRefusedAndLeftAlone) {
  solve(tiny_problem(), resuming({.max_iterations = 1}));
  const std::string good = contents(file);
  const auto expect_refusal = [&](const std::string& bytes) {
    folder.write("state", bytes);
    ASSERT_TRUE(refuses([&] { solve(tiny_problem(), resuming()); }, "damaged"));
    ASSERT_EQ(contents(file), bytes);
  };
  Random random(2);
  for (std::size_t place = 0; place < good.size(); place += place < 64 ? 1 : 1 + random.below(30)) {
    std::string changed = good;
    changed[place] = static_cast<char>(changed[place] ^ (1 << random.below(8)));
    expect_refusal(changed);
    expect_refusal(good.substr(0, place));
  }
  expect_refusal(good + std::string(8, '\0'));
}

TEST_F(Checkpoints, OtherInputOrSettingsAreRefusedByName) {
  Mesh mesh = rectangle(8, 6);
  compressed_modes(mesh_laplacian(mesh), {.count = 3}, resuming({.max_iterations = 2}));
  const std::string saved = contents(file);
  const auto differs_in = [&](const std::string& item, const ModesSettings& settings,
                              const Options& options = {}) {
    return refuses([&] { compressed_modes(mesh_laplacian(mesh), settings, resuming(options)); },
                   '"' + item + '"');
  };
  EXPECT_TRUE(differs_in("k", {.count = 4}));
  EXPECT_TRUE(differs_in("mu", {.count = 3, .mu = 1}));
  EXPECT_TRUE(differs_in("starts", {.count = 3, .starts = 2}));
  EXPECT_TRUE(differs_in("seed", {.count = 3}, {.seed = 1}));
  EXPECT_TRUE(differs_in("penalty rule", {.count = 3}, {.penalty = Penalty::fixed(3)}));
  mesh.vertices[20][0] += 1e-6;
  EXPECT_TRUE(differs_in("stiffness", {.count = 3}));
  EXPECT_TRUE(refuses([&] { solve(ring_modes(), resuming()); }, "\"job\""));
  EXPECT_EQ(contents(file), saved);

  solve(ring_modes(), {.max_iterations = 1, .checkpoint = {file}});  // Without resume, it is replaced.
  EXPECT_TRUE(refuses([&] { solve(ring_modes(0.11), resuming()); }, "term 0"));
  EXPECT_TRUE(refuses(
      [&] {
        solve({Stiefel{128, 4}, QuadraticForm{ring(128, 0.6)}, L1Norm{0.1}}, resuming());
      },
      "cost"));

  Posed posed(2, 0, 500);
  const MatchSettings settings{.basis_size = 6, .refined_size = 0};
  posed.match(settings, {.checkpoint = {file}});
  posed.shapes[1].mesh.vertices[9][2] += 1e-9;
  EXPECT_TRUE(refuses([&] { posed.match(settings, resuming()); }, "vertices of shape 1"));
  posed.landmarks.pop_back();
  EXPECT_TRUE(refuses([&] { posed.match(settings, resuming()); }, "landmarks"));
}

TEST_F(Checkpoints, APathThatWillNotDoIsRefusedBeforeTheFirstIteration) {
  const auto refused = [&](const std::string& path, std::string_view cause) {
    const auto never = [](const Iteration&) -> Control { throw std::logic_error("an iteration was taken"); };
    return refuses([&] { solve(tiny_problem(), {.callback = never, .checkpoint = {path}}); }, cause);
  };
  EXPECT_TRUE(refused(folder.write("thesis.tex", "years of work"), "not a checkpoint"));
  EXPECT_EQ(contents(folder / "thesis.tex"), "years of work");
  EXPECT_TRUE(refused(folder.path(), "not a checkpoint"));
  EXPECT_TRUE(refused(folder / "missing/state", "cannot be written"));
  EXPECT_TRUE(refused(folder / "thesis.tex/state", "cannot be written"));
  EXPECT_TRUE(
      refuses([] { solve(tiny_problem(), {.checkpoint = {.resume = true}}); }, "name of a checkpoint"));
}

TEST_F(Checkpoints, ALinkIsFollowedAndNoDraftIsLeft) {
  std::filesystem::create_symlink(folder.write("scratch/state", ""), file);
  folder.write("scratch/.state.madmm-partial", "of a run that was killed");
  folder.write("scratch/.state.madmm-partial-0123456789abcdef", "of another");
  solve(tiny_problem(), {.checkpoint = {file}});
  EXPECT_TRUE(std::filesystem::is_symlink(file));
  EXPECT_GT(solve(tiny_problem(), resuming()).summary.resumed_from_iteration, 0);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / "scratch"), {}), 1);
}

TEST_F(Checkpoints, EachDraftHasANameOfItsOwnWhichTheRanksVerify) {
  const auto names = [&] {
    std::set<std::string> found;
    for (const auto& entry : std::filesystem::directory_iterator(folder.path()))
      found.insert(entry.path().filename());
    return found;
  };
  std::set<std::string> used;
  for (int save = 0; save < 3; ++save) {
    const StagingFile staging(file);
    StagingFile::remove_abandoned(
        file);  // As another run would, which must spare a staging file that is in use.
    ASSERT_EQ(names().size(), 1);
    const std::string name = *names().begin();
    EXPECT_TRUE(used.insert(name).second);
    EXPECT_GE(StagingFile::join(file, staging.token()), 0);
    // A stale lookup would lead to some other file.
    folder.write(name, "MADMM-CP of an earlier save");
    EXPECT_THROW(StagingFile::join(file, staging.token()), std::system_error);
  }
  EXPECT_TRUE(names().empty());
}

// The file holds 12 iterations of this very problem. It must never be written anew: when this test fails, the
// checkpoints that users have would fail too.
TEST_F(Checkpoints, AFileOfFormatVersion1Resumes) {
  Laplacian laplacian{
      .stiffness = ring(24, 0.5), .mass = Vector::Ones(24), .row_of_vertex = {}, .repairs = {}};
  const ModesSettings settings{.count = 2, .mu = 0.01};
  const Options options{.tolerance = 1e-7};
  const double objective = compressed_modes(laplacian, settings, options).summary.objective;
  folder.write("state", contents(source_file("tests/fuzz/inputs/checkpoint/version_1.checkpoint")));
  // As another processor might have rounded it.
  for (double& value : laplacian.stiffness.coeffs()) value = std::nextafter(value, 1e9);

  const Summary summary = compressed_modes(laplacian, settings, resuming(options)).summary;
  EXPECT_EQ(summary.resumed_from_iteration, 12);
  EXPECT_TRUE(summary.converged());
  EXPECT_NEAR(summary.objective, objective, 1e-6 * objective);
}

}  // namespace
}  // namespace madmm::test
