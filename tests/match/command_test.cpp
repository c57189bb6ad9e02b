#include <gtest/gtest.h>

#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include <madmm/io.hpp>

#include "base/require.hpp"
#include "support/data.hpp"
#include "support/program.hpp"

namespace madmm {
namespace {

namespace fs = std::filesystem;
using test::Arguments;
using test::contents;

Arguments joined(Arguments arguments, const Arguments& more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
  return arguments;
}

nlohmann::json summary_in(const fs::path& folder) {
  return nlohmann::json::parse(contents(folder / "summary.json"));
}

/// All files of a result but those with times in them.
std::map<std::string, std::string> repeatable_files(const fs::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    const std::string name = entry.path().lexically_relative(folder);
    const bool timed = name == "summary.json" || name == "history.csv" || name == "report.html";
    if (entry.is_regular_file() && !timed) files[name] = contents(entry);
  }
  return files;
}

class MatchCommand : public ::testing::Test {
 protected:
  void generate(const std::string& count) const {
    ASSERT_TRUE(test::run_program({"generate", poses, "--poses", count, "--vertices", "800"}).exited(0));
  }

  Arguments match(const Arguments& more = {}) const {
    return joined({"match", poses, "--landmarks", poses / "landmarks.csv", "--refine", "40", "-o", out},
                  more);
  }

  const test::TemporaryFolder folder;
  const fs::path poses = folder / "poses";
  const fs::path out = folder / "out";
};

TEST_F(MatchCommand, WritesTheSameFilesOnAnyNumberOfRanks) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  generate("5");
  ASSERT_TRUE(test::run_program(match({"--truth", "vts", "--threads", "2"})).exited(0));
  const auto alone = repeatable_files(out);
  const double objective = summary_in(out)["objective"];
  EXPECT_EQ(alone.size(), 20 + 3 * 5 + 4);
  for (const int ranks : {2, 3, 7}) {
    ASSERT_TRUE(test::run_program_on(ranks, match({"--truth", "vts"})).exited(0));
    EXPECT_EQ(summary_in(out)["ranks"], ranks);
    EXPECT_EQ(summary_in(out)["objective"], objective);
    EXPECT_TRUE(repeatable_files(out) == alone) << ranks << " ranks";
  }
}

TEST_F(MatchCommand, SearchesAndRemeshesAlikeOnAnyNumberOfRanks) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  generate("3");
  const Arguments command{"match", poses, "--refine", "30", "--remesh", "pose1", "-o", out};
  ASSERT_TRUE(test::run_program(command).exited(0));
  const auto alone = repeatable_files(out);
  for (const char* name : {"remeshed/pose2.ply", "mean_shape.ply", "scores.csv", "components.csv"})
    EXPECT_TRUE(alone.contains(name)) << name;
  EXPECT_TRUE(
      alone.at("shapes.csv").starts_with("shape,residual,landmarks,rejected,suspect,reversed,mirrored\n"));
  EXPECT_EQ(io::read_mesh(out / "remeshed/pose0.ply").mesh.triangles,
            io::read_mesh(poses / "pose1.off").mesh.triangles);
  ASSERT_TRUE(test::run_program_on(4, command).exited(0));
  EXPECT_TRUE(repeatable_files(out) == alone);
  EXPECT_TRUE(test::run_program({"match", poses, "--remesh", "cat", "-o", out}).refused("unknown shape"));
}

TEST_F(MatchCommand, TakesLandmarksAsPositionsAndCarriesThemAndLabels) {
  generate("2");
  std::string table = "shape,landmark,x,y,z\n";
  std::vector<Matrix> places;
  for (const std::string name : {"pose0", "pose1"}) {
    const Mesh mesh = io::read_mesh(poses / (name + ".off")).mesh;
    const std::vector<int> truth =
        io::read_vertex_list(poses / (name + ".vts"), 1, std::ssize(mesh.vertices));
    std::string markups = "# CoordinateSystem = RAS\n";
    Matrix& positions = places.emplace_back(30, 3);
    for (Index i = 0; i < positions.rows(); ++i) {
      const auto [x, y, z] = mesh.vertices[truth[i * std::ssize(truth) / positions.rows()]];
      positions.row(i) << x, y, z;
      table += concat(name, ",p", i, ',', x, ',', y, ',', z, '\n');
      markups += concat(i, ',', -x, ',', -y, ',', z, ",0,0,0,1,1,1,0,p", i, ",,\n");
    }
    folder.write("slicer/" + name + ".fcsv", markups);
    std::string parts(2 * truth.size(), '\n');
    for (std::size_t point = 0; point < truth.size(); ++point)
      parts[2 * std::size_t(truth[point])] = 2 * point < truth.size() ? 'a' : 'b';
    folder.write(name + "_parts.csv", "part\n" + parts);
  }
  const auto match_by = [&](const fs::path& landmarks) {
    EXPECT_TRUE(
        test::run_program({"match", poses, "--landmarks", landmarks, "--refine", "40", "-o", out}).exited(0));
    EXPECT_EQ(summary_in(out)["landmarks"], 30);
    return repeatable_files(out);
  };
  EXPECT_TRUE(match_by(folder / "slicer") == match_by(folder.write("positions.csv", table)));

  const auto transfer = [&](const std::string& input, const std::string& output) {
    return test::run_program({"transfer", out, "pose0", "pose1", folder / input, "-o", folder / output});
  };
  ASSERT_TRUE(transfer("slicer/pose0.fcsv", "points.npy").exited(0));
  EXPECT_LT((io::read_matrix(folder / "points.npy").dense - places[1]).rowwise().norm().mean(), 0.03);
  ASSERT_TRUE(transfer("pose0_parts.csv", "parts.csv").exited(0));
  const std::string carried = contents(folder / "parts.csv");
  const std::string expected = contents(folder / "pose1_parts.csv");
  ASSERT_EQ(carried.size(), expected.size());
  EXPECT_LT(std::inner_product(carried.begin(), carried.end(), expected.begin(), 0, std::plus(),
                               std::not_equal_to()),
            40);
  folder.write("short.csv", "1\n2\n");
  EXPECT_TRUE(transfer("short.csv", "parts.csv").refused("has 2 rows"));
  EXPECT_TRUE(transfer("parts.csv", "parts.csv").refused("overwrite"));
}

TEST_F(MatchCommand, MakesAnyMapLaterAndScoresMapsApart) {
  generate("10");
  ASSERT_TRUE(test::run_program(match({"--maps", "all", "--truth", "vts"})).exited(0));
  const nlohmann::json summary = summary_in(out);
  EXPECT_EQ(summary["links"], 40);
  EXPECT_EQ(summary["maps"], 90);
  EXPECT_LT(summary["accuracy"]["by_diameter"]["mean_error"], 0.02);
  EXPECT_EQ(summary["accuracy"]["landmarks"]["wrong_rejected"], summary["accuracy"]["landmarks"]["wrong"]);

  const test::Outcome scored =
      test::run_program({"evaluate", poses, "--maps", out / "maps", "--truth", "vts", "--json"});
  ASSERT_TRUE(scored.exited(0));
  EXPECT_EQ(nlohmann::json::parse(scored.out)["by_diameter"], summary["accuracy"]["by_diameter"]);
  EXPECT_EQ(test::run_program({"map", out, "pose7", "pose2"}).out, contents(out / "maps/pose7_to_pose2.txt"));
  EXPECT_TRUE(test::run_program({"map", out, "pose7", "cat"}).refused("unknown shape"));
  EXPECT_TRUE(test::run_program({"map", out, "pose7.off", "pose2.off"}).exited(0));
  EXPECT_TRUE(test::run_program({"map", poses, "pose7", "pose2"}).refused("holds no result"));
  EXPECT_TRUE(test::run_program({"evaluate", poses, "--maps", out, "--truth", "vts"}).refused("Try --maps"));
}

TEST_F(MatchCommand, RecordsTheSettingsThatWereUsed) {
  generate("2");
  ASSERT_TRUE(test::run_program(match({"--refine", "10"})).exited(0));
  const nlohmann::json settings = summary_in(out)["settings"];
  EXPECT_EQ(settings["refine"], 25);
  EXPECT_EQ(settings["descriptors"], "none");
  EXPECT_EQ(settings["landmarks"], (poses / "landmarks.csv").string());

  const Arguments evaluate = test::program({"evaluate", poses, "--maps", out / "maps", "--truth", "vts"});
  EXPECT_TRUE(test::run(joined({"sh", "-c", "exec \"$@\" >/dev/full", "sh"}, evaluate)).exited(1));
}

TEST_F(MatchCommand, RefusesBadGroundTruthBeforeItSolves) {
  generate("2");
  folder.write("poses/pose1.vts", contents(poses / "pose1.vts") + "1\n");
  ASSERT_TRUE(
      test::run_program({"generate", folder / "finer", "--poses", "1", "--vertices", "1500"}).exited(0));
  fs::copy_file(folder / "finer/pose0.off", folder / "other.off");
  const test::Outcome lines = test::run_program(match({"--truth", "vts"}));
  const test::Outcome order =
      test::run_program({"match", poses, folder / "other.off", "--truth", "order", "-o", out});
  EXPECT_TRUE(lines.refused("every point of one template"));
  EXPECT_TRUE(order.refused("share no order"));
  EXPECT_EQ((lines.err + order.err).find("iteration"), std::string::npos);
}

TEST_F(MatchCommand, TakesAListOfMeshesAndFunctionsForEach) {
  generate("2");
  const fs::path list = folder.write("list.txt", "# Two poses\r\nposes/pose1.off\r\n\r\nposes/pose0.off\r\n");
  for (const std::string name : {"pose0", "pose1"}) {
    std::string table = "one\n";
    for (const char c : contents(poses / (name + ".vts"))) table += c == '\n' ? "1\n" : "";
    folder.write("functions/" + name + ".csv", table);
  }
  const Arguments command{"match",         list,   "--functions", folder / "functions",
                          "--descriptors", "wave", "-o",          out};
  ASSERT_TRUE(test::run_program(command).exited(0));
  EXPECT_TRUE(contents(out / "links.csv").find("\npose1,pose0,") != std::string::npos);
  folder.write("functions/pose0.csv", "1\n2\n");
  EXPECT_TRUE(test::run_program(command).refused("pose0.csv has 2 rows"));
}

TEST_F(MatchCommand, RefusesBadInputWithItsCause) {
  generate("3");
  EXPECT_TRUE(test::run_program(match({"-k", "5000"})).refused("k = 5000"));
  EXPECT_TRUE(test::run_program(match({"--mu", "-1"})).refused("mu must"));
  EXPECT_TRUE(
      test::run_program({"match", poses, folder / "cat.off", "-o", out}).refused("cat.off does not exist"));
  EXPECT_TRUE(
      test::run_program({"match", poses, folder.write("pose1.obj", "v"), "-o", out}).refused("Rename"));
  EXPECT_TRUE(test::run_program({"match", poses / "pose0.off", "-o", out}).refused("at least two"));
  EXPECT_TRUE(test::run_program({"match", poses, poses / "landmarks.csv", "-o", out}).refused("--landmarks"));
  EXPECT_TRUE(test::run_program({"embed", poses / "pose0.off", "-o", out}).refused("is a mesh"));
  EXPECT_TRUE(test::run_program({"generate", poses}).refused("not empty"));
  folder.write("poses/landmarks.csv", "pose0,pose1\n1,2\n");
  EXPECT_TRUE(test::run_program(match()).refused("no landmark links pose2"));
  EXPECT_FALSE(fs::exists(out));
}

TEST_F(MatchCommand, EndsAllRanksWhenOneMeetsBadInput) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  generate("3");
  folder.write("poses/pose2.off", contents(poses / "pose2.off").substr(0, 30'000));
  EXPECT_TRUE(test::run_program_on(3, match()).refused("pose2.off"));
}

class MatchOnRealData : public test::RealData {
 protected:
  /// The accuracy of a match with the given share of wrong landmarks.
  static nlohmann::json accuracy(const std::string& set, const std::string& wrong,
                                 const Arguments& more = {}) {
    const test::TemporaryFolder out;
    Arguments command{"match",
                      "--landmarks",
                      path("poses/" + set + "/landmarks_" + wrong + ".csv"),
                      "--truth",
                      set == "cat" ? "order" : "vts",
                      "-o",
                      out.path()};
    for (int i = 0; i < 6; ++i) {
      command.push_back(path(set == "cat" ? "poses/cat/cat-0" + std::to_string(i + 1) + ".obj"
                                          : "poses/michael/michael" + std::to_string(i) + ".off"));
    }
    EXPECT_TRUE(test::run_program(joined(command, more)).exited(0));
    return summary_in(out.path())["accuracy"];
  }
};

TEST_F(MatchOnRealData, IsAboveThePapersCurveWithoutRefinement) {
  const std::map<std::string, double> paper{
      {"0.01", 0.198}, {"0.03", 0.511}, {"0.05", 0.703}, {"0.1", 0.937}};
  for (const std::string set : {"michael", "cat"}) {
    const nlohmann::json within = accuracy(set, "16", {"--refine", "0"})["by_diameter"]["within"];
    for (const auto& [radius, share] : paper) EXPECT_GE(within[radius], share) << set << " at " << radius;
  }
}

TEST_F(MatchOnRealData, NeedsNoLandmarksOnPeopleAndTeeth) {
  const auto error = [](const std::string& set, const std::vector<std::string>& names) {
    const test::TemporaryFolder out;
    Arguments command{"match", "--truth", "vts", "-o", out.path()};
    for (const std::string& name : names) command.push_back(path(concat("poses/", set, '/', name, ".off")));
    EXPECT_TRUE(test::run_program(command).exited(0));
    return summary_in(out.path())["accuracy"]["by_root_of_area"]["mean_error"].get<double>();
  };
  EXPECT_LT(error("scape", {"mesh052", "mesh055", "mesh061"}), 0.028);
  EXPECT_LT(error("teeth", {"B03", "J12", "Q11"}), 0.07);
}

TEST_F(MatchOnRealData, IsAccurateWithFortyPercentOfTheLandmarksWrong) {
  for (const auto& [set, bound] : {std::pair("michael", 0.0095), {"cat", 0.0174}}) {
    const nlohmann::json found = accuracy(set, "40");
    const auto count = [&](const char* kind) { return found["landmarks"][kind].get<double>(); };
    EXPECT_LT(found["by_diameter"]["mean_error"], bound);
    EXPECT_GE(count("wrong_rejected"), 0.95 * count("wrong"));
    EXPECT_LT(count("right_rejected"), 0.05 * count("right"));
  }
}

}  // namespace
}  // namespace madmm
