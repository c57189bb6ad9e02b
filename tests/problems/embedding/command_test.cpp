#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "io/csv.hpp"
#include "io/matrices/npy.hpp"
#include "io/text/table.hpp"
#include "problems/embedding/planted.hpp"
#include "support/data.hpp"
#include "support/program.hpp"

namespace madmm {
namespace {

/// Runs madmm embed in a folder of its own.
class Embed {
 public:
  test::Outcome run(const std::filesystem::path& input, test::Arguments flags = {}, int ranks = 1) const {
    flags.insert(flags.begin(), {"embed", input, "-o", folder / "out", "--threads", "1"});
    return ranks == 1 ? test::run_program(flags) : test::run_program_on(ranks, flags);
  }

  std::filesystem::path save_array(const test::Planted& planted) const {
    Matrix square = Matrix::Constant(planted.truth.rows(), planted.truth.rows(), std::nan(""));
    for (const Distance& pair : planted.list) square(pair.a, pair.b) = square(pair.b, pair.a) = pair.value;
    io::write_npy(folder / "distances.npy", square);
    return folder / "distances.npy";
  }

  std::filesystem::path save_list(const test::Planted& planted) const {
    std::string text = "a,b,distance\n";
    for (const Distance& pair : planted.list) {
      io::append_number(text += concat(pair.a, ',', pair.b, ','), pair.value);
      text += '\n';
    }
    return folder.write("list.csv", text);
  }

  std::string text(const std::string& name) const { return test::contents(folder / "out" / name); }
  nlohmann::json summary() const { return nlohmann::json::parse(text("summary.json")); }

  Matrix numbers(const std::string& name) const {
    const io::Table table(folder / "out" / name);
    Matrix values(table.rows() - 1, table.cells(0).size());
    for (Index row = 0; row < values.rows(); ++row) {
      const std::vector<io::Cell> cells = table.cells(row + 1);
      for (Index column = 0; column < values.cols(); ++column)
        values(row, column) = table.number(cells[column]);
    }
    return values;
  }

  /// Returns the points.
  Matrix expect_recovery(const test::Planted& planted, const std::filesystem::path& input, int ranks) const {
    EXPECT_TRUE(run(input, {}, ranks).exited(0));
    Matrix points = numbers("points.csv").rightCols(2);
    EXPECT_LT(planted.error(points), 1e-7);
    const Matrix outliers = numbers("outliers.csv");
    std::vector<std::pair<int, int>> rejected;
    rejected.reserve(outliers.rows());
    for (Index row = 0; row < outliers.rows(); ++row)
      rejected.emplace_back(outliers(row, 0), outliers(row, 1));
    EXPECT_EQ(rejected, std::vector(planted.spoilt.begin(), planted.spoilt.end()));
    EXPECT_LT((outliers.col(2) - 2 * outliers.col(3)).norm(), 1e-6 * outliers.col(2).norm());
    return points;
  }

  test::TemporaryFolder folder;
};

// A rectangle of 3 by 4 and its centre.
constexpr std::string_view rectangle =
    ",A,\"B, b\",=C,D,E\nA,0,3,5,4,2.5\n\"B, b\",3,0,4,5,2.5\n=C,5,4,0,3,2.5\n"
    "D,4,5,3,0,2.5\nE,2.5,2.5,2.5,2.5,0\n";

TEST(EmbedCommand, KeepsLabelsAsText) {
  const Embed embed;
  ASSERT_TRUE(embed.run(embed.folder.write("d.csv", rectangle)).exited(0));
  const std::string points = embed.text("points.csv");
  EXPECT_TRUE(points.starts_with("label,x1,x2\nA,"));
  EXPECT_NE(points.find("\n\"B, b\","), std::string::npos);
  EXPECT_NE(points.find("\n'=C,"), std::string::npos);
  EXPECT_EQ(embed.text("outliers.csv"), "a,b,given,fitted\n");
  EXPECT_EQ(embed.summary()["pairs"], 10);
}

TEST(EmbedCommand, TakesSquaresAndWeights) {
  const Embed embed;
  const auto input = embed.folder.write("d.csv", "a,b,distance,weight\n0,1,1,1\n1,2,1,1\n0,2,9,0.1\n");
  ASSERT_TRUE(embed.run(input, {"-k", "1", "--squared", "--weights", input}).exited(0));
  EXPECT_NEAR(embed.summary()["objective"], 0.1 * (9 - 4), 1e-4);
  EXPECT_NE(embed.run(input).err.find("column of weights"), std::string::npos);
}

TEST(EmbedCommand, WarnsOfAsymmetryBeyondRounding) {
  const Embed embed;
  EXPECT_EQ(
      embed.run(embed.folder.write("d.csv", "0,3,4\n3.000001,0,5\n4,5,0\n"), {"-q", "--as", "table"}).err,
      "");
  const test::Outcome outcome =
      embed.run(embed.folder.write("d.csv", ",x,y,z\nx,0,3,4\ny,3,0,4\nz,4,6,0\n"), {"-q"});
  EXPECT_TRUE(outcome.exited(0));
  EXPECT_NE(outcome.err.find("between \"y\" and \"z\": 4 against 6"), std::string::npos) << outcome.err;
  EXPECT_EQ(embed.summary()["repairs"][0]["kind"], "asymmetric_pairs");
}

TEST(EmbedCommand, RefusesGroupsWithoutADistanceByName) {
  const Embed embed;
  const auto input =
      embed.folder.write("d.csv", "Rome,Milan,1\nMilan,Turin,1\nRome,Turin,1\nOlbia,Sassari,1\n");
  EXPECT_TRUE(embed.run(input).refused("nothing links \"Olbia\" and \"Sassari\""));
  if (test::has_mpi()) {
    EXPECT_TRUE(embed.run(input, {}, 3).refused("nothing links \"Olbia\" and \"Sassari\""));
  }
}

TEST(EmbedCommand, TakesAValueForUnknownAndWritesTheErrorsOfThePoints) {
  const Embed embed;
  for (const char* text :
       {"0,3,5,4,2.5\n3,0,4,-1,2.5\n5,4,0,3,2.5\n4,-1,3,0,2.5\n2.5,2.5,2.5,-1,0\n",
        "a,b,distance\n0,1,3\n0,2,5\n0,3,4\n0,4,2.5\n1,2,4\n1,3,-1\n1,4,2.5\n2,3,3\n2,4,2.5\n3,4,2.5\n"}) {
    ASSERT_TRUE(embed.run(embed.folder.write("d.csv", text), {"--missing", "-1"}).exited(0));
    EXPECT_EQ(embed.summary()["pairs"], 9);
    EXPECT_LT(embed.summary()["stress"], 1e-6);
    EXPECT_TRUE(embed.text("point_errors.csv").starts_with("label,pairs,rejected,median_error\n0,4,0,"));
    EXPECT_EQ(embed.numbers("point_errors.csv")(1, 1), 3);
  }
}

TEST(EmbedCommand, ReadsAnchorsAStartAndBounds) {
  const Embed embed;
  const auto bounds =
      embed.folder.write("d.csv", "a,b,lower,upper\nnew,A,5,5\nnew,B,,5\nnew,C,4,5\nB,C,1,\n");
  const auto with = [&](const char* flag, const char* text, int ranks = 1) {
    return embed.run(bounds, {flag, embed.folder.write("places.csv", text)}, ranks);
  };
  for (const int ranks : {1, test::has_mpi() ? 3 : 1}) {
    ASSERT_TRUE(with("--anchors", "label,x1,x2\nB,6,0\nA,0,0\nC,0,8\n", ranks).exited(0));
    EXPECT_NE(embed.text("points.csv").find("\nA,0,0\nB,6,0\nC,0,8\n"), std::string::npos);
    EXPECT_LT(embed.summary()["stress"], 1e-5);
  }
  EXPECT_TRUE(with("--anchors", "label,x1,x2\nB,6,0\nA,0,0\nZ,0,8\n").refused("\"Z\" is unknown"));
  EXPECT_TRUE(with("--anchors", "label,x1,x2\nB,6,0\nA,0,0\n").refused("3 anchors to fix a frame"));
  EXPECT_TRUE(with("--anchors", "B,6,0\nA,0,0\nC,3,0\n").refused("do not fix a frame"));
  EXPECT_TRUE(with("--start", "label,x1,x2,x3\nB,6,0,0\n").refused("3 coordinates, and k is 2"));
  EXPECT_TRUE(with("--start", "label,x1,x2\nB,6,0\n").refused("no finite place for the point \"new\""));
  EXPECT_TRUE(with("--start", "label,x1,x2\nB,6,0\nA,0,0\nC,0,8\nnew,3,3\n").exited(0));
  EXPECT_TRUE(embed.run(embed.folder.write("d.csv", "a,b,lower,upper\nx,y,2,1\n")).refused("cross"));
}

TEST(EmbedCommand, WritesTheLastIterateAtALimit) {
  const Embed embed;
  const test::Planted planted = test::Planted(test::normal_points(30, 2)).spoil(0.1);
  EXPECT_TRUE(embed.run(embed.save_array(planted), {"--max-iterations", "2"}).exited(3));
  EXPECT_EQ(embed.numbers("points.csv").rows(), 30);
  EXPECT_EQ(embed.summary()["converged"], false);
}

TEST(EmbedCommand, GivesTheSameOnAnyNumberOfRanks) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  const Embed embed;
  const test::Planted full = test::Planted(test::normal_points(200, 2)).spoil(0.1);
  const Matrix alone = embed.expect_recovery(full, embed.save_array(full), 1);
  EXPECT_LT((embed.expect_recovery(full, embed.save_array(full), 3) - alone).norm(), 1e-11 * alone.norm());

  Matrix sensors = test::normal_points(900, 2).array().sin();
  const test::Planted network = test::Planted(sensors).keep_within(0.25).spoil(0.01);
  const Matrix listed = embed.expect_recovery(network, embed.save_list(network), 1);
  EXPECT_LT((embed.expect_recovery(network, embed.save_list(network), 2) - listed).norm(),
            1e-8 * listed.norm());
}

TEST(EmbedCommand, RunsWithMoreRanksThanRows) {
  if (!test::has_mpi()) GTEST_SKIP() << "built without MPI";
  const Embed embed;
  ASSERT_TRUE(embed.run(embed.folder.write("d.csv", "0,3,4\n3,0,5\n4,5,0\n"), {}, 4).exited(0));
  EXPECT_LT(embed.summary()["objective"], 1e-6);
}

TEST(EmbedCommand, FindsTheDoubledDistancesOfTheDemo) {
  const Embed embed;
  const test::Outcome generated =
      test::run_program({"generate", embed.folder / "in", "--poses", "2", "--vertices", "1000"});
  ASSERT_TRUE(embed.run(embed.folder / "in/distances.csv", {"-k", "3"}).exited(0));
  EXPECT_NE(generated.err.find(concat("doubled ", embed.summary()["outliers"], " of")), std::string::npos);
}

class RealDistances : public test::RealData {
 protected:
  /// Five hundred towns on a flat map, in kilometres.
  static Matrix towns() {
    const io::Table table(path("distances/us_cities.csv"));
    Matrix points(500, 2);
    for (Index town = 0; town < 500; ++town) {
      const std::vector<io::Cell> cells = table.cells(1 + 59 * town);
      points.row(town) << 85 * table.number(cells[6]), 111 * table.number(cells[5]);
    }
    return points;
  }

  Embed embed_;
};

TEST_F(RealDistances, TownsComeBackWithExactlyTheDoubledPairs) {
  constexpr double millimetres = 1e6;
  constexpr double light_years = 1.057e-13;
  for (const test::Planted& planted :
       {test::Planted(towns()).spoil(0), test::Planted(millimetres * towns()).spoil(0.1),
        test::Planted(light_years * towns()).spoil(0.3),
        test::Planted(towns()).keep_share(0.1).spoil(0.05)}) {
    embed_.expect_recovery(planted, embed_.save_array(planted), 1);
  }
}

// No baseline of bench/embedding ends clearly below these bounds.
TEST_F(RealDistances, RoadsAndTaxaEndBelowTheBaselines) {
  for (const auto& [name, bound] : {std::pair{"sgb128_dist.txt", 6.9766e8},
                                    {"phylip_valid_lt.dist", 24.0},
                                    {"phylip_valid_sq.dist", 2.00001}}) {
    ASSERT_TRUE(embed_.run(path("distances") / name).exited(0));
    EXPECT_LT(embed_.summary()["objective"], bound) << name;
  }
}

}  // namespace
}  // namespace madmm
