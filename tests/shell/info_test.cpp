#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>

#include "output/json.hpp"
#include "support/data.hpp"
#include "support/program.hpp"

namespace madmm::app {
namespace {

Json info_of(const std::filesystem::path& file, test::Arguments arguments = {}) {
  arguments.insert(arguments.begin(), {"info", file, "--json"});
  const test::Outcome outcome = test::run_program(arguments);
  EXPECT_TRUE(outcome.exited(0));
  return Json::parse(outcome.out);
}

Index repaired(const Json& info, std::string_view kind) {
  for (const Json& repair : info["repairs"]) {
    if (repair["kind"] == kind) return repair["count"];
  }
  return 0;
}

class Info : public ::testing::Test {
 protected:
  std::string kind(const std::string& name, std::string_view bytes,
                   const test::Arguments& arguments = {}) const {
    return info_of(folder.write(name, bytes), arguments)["kind"];
  }

  const test::TemporaryFolder folder;
};

TEST_F(Info, CountsAMeshAsInItsFile) {
  const Json info =
      info_of(folder.write("a.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 5 5 5\nf 1 2 3 4\n"));
  EXPECT_EQ(info["kind"], "mesh");
  EXPECT_EQ(info["vertices"], 5);
  EXPECT_EQ(info["faces"], 1);
  EXPECT_EQ(info["boundary_edges"], 4);
  EXPECT_EQ(repaired(info, "polygons"), 1);
  EXPECT_EQ(repaired(info, "unused_vertices"), 1);
}

TEST_F(Info, SaysWhatItInferredAsAJobDoesAndYieldsToTheFlags) {
  const std::filesystem::path cloud = folder.write("a.csv", "p,q,r\n0.5,1,7\n1.5,3,8\n2.5,2,9\n");
  const Json info = info_of(cloud, {"--header", "yes", "--columns", "q, 1"});
  EXPECT_EQ(info["columns"], 2);
  EXPECT_NE(info["inferred"][0].get<std::string>().find("without the column \"r\""), std::string::npos);
  EXPECT_TRUE(
      test::run_program({"modes", cloud, "--columns", "q,1", "-k", "1", "-o", folder / "o"}).exited(0));
  EXPECT_EQ(Json::parse(test::contents(folder / "o/summary.json"))["inferred"], info["inferred"]);
}

TEST_F(Info, TellsOperatorsFromGraphs) {
  const std::string banner = "%%MatrixMarket matrix coordinate ";
  EXPECT_EQ(kind("a.mtx", banner + "real symmetric\n2 2 2\n1 1 3\n2 1 1\n"), "operator");
  EXPECT_EQ(kind("a.mtx", banner + "real symmetric\n2 2 2\n1 1 0\n2 1 1\n"), "graph");
  EXPECT_EQ(kind("a.mtx", banner + "real symmetric\n2 2 1\n2 1 -1\n", {"--as", "operator"}), "operator");
  const Json directed = info_of(folder.write("a.txt", banner + "pattern general\n3 3 3\n1 2\n2 1\n2 3\n"));
  EXPECT_EQ(repaired(directed, "one_way_edges"), 1);
}

TEST_F(Info, TellsEdgesFromPointsOrAsks) {
  EXPECT_EQ(kind("a.txt", "0 1\n1 2\n"), "graph");
  EXPECT_EQ(kind("a.csv", "ann,bob\nbob,cy\n"), "graph");
  EXPECT_EQ(kind("a.csv", "Source,Target,Weight\n0,1,2\n1,2,2\n"), "graph");
  EXPECT_EQ(kind("a.csv", "x,y,z\n0,1,2\n1,2,2\n"), "points");
  EXPECT_EQ(kind("a.csv", "0.5,1,2\n1,2.5,2\n"), "points");
  EXPECT_EQ(kind("a.csv", "0,1,2\n1,2,2\n"), "table");
  EXPECT_EQ(kind("a.csv", "0,1,2\n1,2,2\n", {"--as", "graph"}), "graph");
  EXPECT_EQ(kind("a.csv", "0,1,2\n1,2,2\n", {"--as", "points"}), "points");
  EXPECT_EQ(kind("a.txt", "2 1 0 0\n1 2 1 0\n0 1 2 1\n0 0 1 2\n", {"--as", "operator"}), "operator");
  EXPECT_EQ(
      kind("a.ply",
           "ply\nformat ascii 1.0\nelement vertex 2\nproperty int x\nproperty int y\nend_header\n0 0\n1 1\n"),
      "points");
}

TEST_F(Info, KnowsTheInputsOfTheOtherJobs) {
  EXPECT_EQ(kind("a.dist", "4\nA\nB 1\nC 2 1\nD 3 2 1\n"), "distances");
  EXPECT_EQ(kind("a.csv", "0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n"), "distances");
  EXPECT_EQ(kind("a.csv", "shape_a,vertex_a,shape_b,vertex_b\ncat,1,dog,2\n"), "landmarks");
  EXPECT_EQ(kind("a.csv", "a,b,distance\n0,1,2\n1,2,2\n"), "distances");
  EXPECT_EQ(kind("a.csv", "x,y,distance\n0,1,2\n1,2,2\n"), "points");
  EXPECT_EQ(kind("a.csv", "0,1,2\n1,2,2\n", {"--as", "list"}), "distances");
  std::string pdist = "\x93NUMPY\1#8#{'descr': '|u1', 'fortran_order': False, 'shape': (3,)}\n\3\4\5";
  std::replace(pdist.begin(), pdist.end(), '#', '\0');
  EXPECT_EQ(kind("a.npy", pdist), "distances");
}

TEST_F(Info, SaysWhatEmbedWouldRefuse) {
  for (const char* bytes : {"a,b,distance\nann,bob,1e200\nbob,cy,1\n", "a,b,distance\nann,bob,1\ncy,dee,1\n",
                            "9,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n"}) {
    const std::string warnings = info_of(folder.write("a.csv", bytes))["warnings"].dump();
    EXPECT_NE(warnings.find("embed would refuse it"), std::string::npos) << bytes;
  }
}

TEST_F(Info, RefusesAProblemBeyondAMemoryCap) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "the address sanitizer cannot start under a memory cap";
#endif
  test::Arguments command = test::program(
      {"info",
       folder.write("a.mtx",
                    "%%MatrixMarket matrix coordinate real general\n100000000 100000000 1\n1 1 1\n")});
  command.insert(command.begin(), {"sh", "-c", "ulimit -v 1000000 && exec \"$@\"", "sh"});
  EXPECT_TRUE(test::run(command).refused("needs about 8.00 GB of memory, and this process may use 1.0"));
}

using InfoOnRealData = test::RealData;

TEST_F(InfoOnRealData, GivesThePublishedCounts) {
  std::ifstream expected(path("formats/EXPECTED.tsv"));
  std::string header;
  ASSERT_TRUE(std::getline(expected, header));
  for (std::string name, kind, size, faces, triangles; std::getline(expected, name, '\t') &&
                                                       std::getline(expected, kind, '\t') &&
                                                       expected >> size >> faces >> triangles >> std::ws;) {
    SCOPED_TRACE(name);
    const Json info = info_of(path("formats") / name);
    if (name.ends_with(".mtx")) {
      EXPECT_EQ(info["rows"].dump() + 'x' + info["columns"].dump(), size);
    } else {
      EXPECT_EQ(info["vertices"].dump(), size);
      EXPECT_EQ(info["faces"].dump(), faces);
      EXPECT_EQ(info["triangles"].dump(), triangles);
    }
  }
  EXPECT_TRUE(expected.eof());
}

TEST_F(InfoOnRealData, MendsUntidyFilesAndLeavesCleanOnes) {
  EXPECT_TRUE(info_of(path("meshes/plane_holes.obj"))["repairs"].empty());
  EXPECT_EQ(info_of(path("meshes/Spider_binary.stl"))["vertices"], 722);
  EXPECT_GT(repaired(info_of(path("meshes/Wuson_ascii.ply")), "duplicate_vertices"), 8000);
  EXPECT_EQ(repaired(info_of(path("meshes/human_neutral.obj")), "dropped_fragments"), 2);
  EXPECT_EQ(repaired(info_of(path("matrices/Erdos971.mtx")), "dropped_fragments"), 41);
  EXPECT_EQ(info_of(path("matrices/facebook_combined.txt"))["rows"], 4039);
}

}  // namespace
}  // namespace madmm::app
