#include "io/distances/distance_file.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "base/random.hpp"
#include "base/require.hpp"
#include "io/matrices/npy.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

class Distances : public ::testing::Test {
 protected:
  DistanceFile read(std::string_view text, const DistanceReading& reading = {}) const {
    return read_distance_share(folder_.write("d.txt", text), reading);
  }

  /// "labels: values", with those of a table in the order of its triangle.
  std::string summary(std::string_view text, const DistanceReading& reading = {}) const {
    const DistanceFile file = read(text, reading);
    std::string line;
    for (const std::string& label : file.labels) line += concat(line.empty() ? "" : "|", label);
    line += ':';
    for (const double value : file.table) line += concat(' ', value);
    for (const Distance& pair : file.list) line += concat(' ', pair.a, '-', pair.b, '=', pair.value);
    return line;
  }

  ::testing::AssertionResult refused(std::string_view text, std::string_view cause) const {
    return test::refuses([&] { read(text); }, cause);
  }

  test::TemporaryFolder folder_;
};

TEST_F(Distances, ReadsBareTablesAndTriangles) {
  for (const char* text : {
           "0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n",
           "- 1 2 3\n1 - 4 5\n2 4 - 6\n3 5 6 -\n",
           "0\n1,0\n2,4,0\n3,5,6,0\n",
           "1\n2 4\n3 5 6\n",
           "0,1,2,3\n0,4,5\n0,6\n0\n",
           "1\t2\t3\n4\t5\n6\n",
           "0,,,\n1,0,,\n2,4,0,\n3,5,6,0\n",
           ",,,\n1,,,\n2,4,,\n3,5,6,\n",
           ",1,2,3\n,,4,5\n,,,6\n,,,\n",
           "0,1,2,3\n0,0,4,5\n0,0,0,6\n0,0,0,0\n",
           "0,1,NA,3\nnan,0,4,5\n2,4,0,\n3,5,6,0\n",
           "0,1,1\n0,2,2\n0,3,3\n1,2,4\n1,3,5\n3,2,6\n",
           "2.0e0 3.0e0 6\n0.0e0 1.0e0 1\n0.0e0 2.0e0 2\n0.0e0 3.0e0 3\n1.0e0 2.0e0 4\n1.0e0 3.0e0 5\n",
           "%%MatrixMarket matrix array real symmetric\n4 4\n0\n1\n2\n3\n0\n4\n5\n0\n6\n0\n",
       }) {
    EXPECT_EQ(summary(text), "0|1|2|3: 1 2 3 4 5 6") << text;
  }
}

TEST_F(Distances, ReadsLabelsOnAnySide) {
  for (const char* text : {
           ",a,b,c,d\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nd,3,5,6,0\n",
           "Town;a;b;c;d\na;0;1,0;2;3\nb;1;0;4;5\nc;2;4;0;6\nd;3;5;6;0\n",
           "a b c d\na 0 1 2 3\nb 1 0 4 5\nc 2 4 0 6\nd 3 5 6 0\n",
           "a,b,c,d\n0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n",
           "a,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nd,3,5,6,0\n",
           ",d,c,b,a\na,3,2,1,0\nb,5,4,0,1\nc,6,0,4,2\nd,0,6,5,3\n",
           ",V1,V2,V3,V4\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nd,3,5,6,0\n",
           "a\nb,1\nc,2,4\nd,3,5,6\n",
           ",a,b,c\nb,1,,\nc,2,4,\nd,3,5,6\n",
           "  a b c\nb 1\nc 2 4\nd 3 5 6\n",
           ",b,c,d\na,1,2,3\nb,,4,5\nc,,,6\n",
           "a,b,c,d\n,,,\n1,,,\n2,4,,\n3,5,6,\n",
           "a,,,,\nb,1,,,\nc,2,4,,\nd,3,5,6,\n",
           "from,to,km\na,b,1\na,c,2\na,d,3\nb,c,4\nb,d,5\nc,d,6\nd,c,6\nd,d,0\n",
           ",Distance,B,A\n0,1,b,a\n1,2,c,a\n2,3,d,a\n3,4,c,b\n4,5,d,b\n5,6,d,c\n",
           "4\na 0 1 2 3\nb 1 0 4 5\nc 2 4 0 6\nd 3 5 6 0\n",
           " 4\na\nb 1\nc 2\n  4\nd 3 5\n  6\n",
           "4\na 1 2 3\nb 4 5\nc 6\nd\n",
       }) {
    EXPECT_EQ(summary(text), "a|b|c|d: 1 2 3 4 5 6") << text;
  }
}

TEST_F(Distances, ReadsNumericAndAwkwardLabels) {
  EXPECT_EQ(summary(",7,8,9\n7,0,1,2\n8,1,0,3\n9,2,3,0\n"), "7|8|9: 1 2 3");
  EXPECT_EQ(summary("id,7,8,9\n7,0,1,2\n8,1,0,3\n9,2,3,0\n"), "7|8|9: 1 2 3");
  EXPECT_EQ(summary(",1.5,2.5\n1.5,,3.5\n2.5,3.5,\n"), "0|1|2: 1.5 2.5 3.5");
  EXPECT_EQ(read(",1.5,2.5\n1.5,0,3.5\n2.5,3.5,0\n").warnings.size(), 1);
  EXPECT_EQ(summary(",x,x,y\nx,0,1,2\nx,1,0,3\ny,2,3,0\n"), "x|x|y: 1 2 3");
  EXPECT_EQ(summary("3\nE. coli 1 \nCrab-E.Mac1\nHomo sap  2 3\n"), "E. coli 1|Crab-E.Mac|Homo sap: 1 2 3");
}

TEST_F(Distances, MakesOnePointOfANumberInAnySpelling) {
  EXPECT_EQ(summary("a,b,distance\n7,8.0,1\n7,9.0,2\n8,9e0,3\n8,8.0,0\n"), "7|8|9: 1 2 3");
  EXPECT_EQ(summary("a,b,distance\n02139,01002,1\n"), "01002|02139: 1");
  EXPECT_EQ(summary("a,b,distance\n7,07,1\n"), "7|07: 1");
  EXPECT_TRUE(refused("a,b,distance\n7,8.0,1\n8,8.0,2\n", "point 8: the diagonal holds 2"));
}

TEST_F(Distances, SaysWhatItTookForATitle) {
  const DistanceFile file = read("My distances\n0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n");
  ASSERT_EQ(file.warnings.size(), 1);
  EXPECT_TRUE(file.warnings[0].ends_with("line 1: \"My distances\" was taken for a title."));
}

TEST_F(Distances, KeepsAFewPairsAsAList) {
  EXPECT_EQ(summary("30,10,1\n10,20,2\n40,20,3\n10,50,NA\n50,40,0\n"),
            "10|20|30|40|50: 0-1=2 0-2=1 1-3=3 3-4=0");
  EXPECT_EQ(summary("%%MatrixMarket matrix coordinate real general\n4 4 2\n2 1 5\n3 4 0\n"),
            "0|1|2|3: 0-1=5 2-3=0");
}

TEST_F(Distances, AsksAboutThreeRowsOfThree) {
  EXPECT_TRUE(refused("0,1,3\n0,2,4\n1,2,5\n", "--as table or --as list"));
  EXPECT_EQ(summary("0,1,3\n0,2,4\n1,2,5\n", {.layout = Kind::list}), "0|1|2: 3 4 5");
  EXPECT_EQ(summary("0,3,4\n3,0,5\n4,5,0\n"), "0|1|2: 3 4 5");
}

TEST_F(Distances, AveragesAndCountsAsymmetry) {
  for (const char* text : {"0,1,2,3\n1.00001,0,4,5\n4,4,0,6\n3,5,7,0\n",
                           "0,1,1\n1,0,1.00001\n0,2,2\n2,0,4\n2,3,7\n3,2,6\n0,3,3\n1,2,4\n1,3,5\n"}) {
    const DistanceFile file = read(text);
    EXPECT_EQ(file.table[1], 3);
    EXPECT_NEAR(file.table[0], 1.000005, 1e-12);
    EXPECT_EQ(std::tie(file.asymmetry.pairs, file.asymmetry.a, file.asymmetry.b), std::tuple(2, 0, 2));
  }
}

TEST_F(Distances, NamesThePlaceAndCauseOfAFault) {
  EXPECT_TRUE(
      refused("0,1,2,3\n1,0,-4,5\n2,4,0,6\n3,5,6,0\n", "line 2, column 3: the distance -4 is negative"));
  EXPECT_TRUE(
      refused("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,inf,6,0\n", "line 4, column 2: the distance is infinite"));
  EXPECT_TRUE(refused("0,1,2,3\n1,0,4\n2,4,0,6\n3,5,6,0\n", "line 2: the rows are ragged"));
  EXPECT_TRUE(refused("0,1,2\n1,0,4,5\n2,4,0,6\n3,5,6,0\n", "line 1: the rows are ragged"));
  EXPECT_TRUE(refused("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5\n", "line 4: the rows are ragged"));
  EXPECT_TRUE(refused("0,1,2,3\n1,0,4,5\nx,4,0,6\n3,5,6,0\n", "line 3: expected a number"));
  EXPECT_TRUE(refused("1,.5,.2,.3\n.5,1,.4,.5\n.2,.4,1,.6\n.3,.5,.6,1\n", "similarities"));
  EXPECT_TRUE(refused("1\n.5,1\n.2,.4,1\n.3,.5,.6,1\n", "similarities"));
  EXPECT_TRUE(refused("0,1,2,3,4\n1,0,4,5,4\n2,4,0,6,4\n3,5,6,0,4\n", "not square"));
  EXPECT_TRUE(refused(".1,.2,.3\n.4,.5,.6\n.7,.8,.9\n.1,.3,.5\n.2,.4,.6\n", "not square"));
  EXPECT_TRUE(refused(",a,c,x\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "line 3: the row \"b\" has no column"));
  EXPECT_TRUE(refused("a,b,1\nb,c,2\nc,d\nd,e,1\ne,f,1\n", "line 3: this row has 2 cells"));
  EXPECT_TRUE(refused("a,b,1\nb,c,-2\n", "line 2: the distance -2 is negative"));
  EXPECT_TRUE(refused("4\na\nb 1\nc 2 4\n", "cut off"));
  EXPECT_TRUE(refused("4\na\nb 1\nc 2\nd 3 5 6\n", "line 4: the row of \"c\" has 1 values instead of 2"));
}

TEST_F(Distances, RanksReadSharesOfEveryKindOfArray) {
  constexpr Index n = 300;
  const Matrix upper = Random(0).normal<Matrix>(n, n).cwiseAbs().triangularView<Eigen::StrictlyUpper>();
  std::vector<double> triangle;
  Matrix listed(n * (n - 1) / 2, 3);
  for (Index a = 0; a < n; ++a) {
    for (Index b = a + 1; b < n; ++b) {
      listed.row(std::ssize(triangle)) << b, a, upper(a, b);
      triangle.push_back(upper(a, b));
    }
  }
  for (const Matrix& array : {Matrix(upper + upper.transpose()), upper, Matrix(upper.transpose()), listed}) {
    write_npy(folder_ / "d.npy", array);
    std::vector<double> joined;
    for (int rank = 0; rank < 3; ++rank) {
      const DistanceFile share = read_distance_share(folder_ / "d.npy", {.rank = rank, .ranks = 3});
      EXPECT_NEAR(share.table.size(), triangle.size() / 3.0, n);
      joined.insert(joined.end(), share.table.begin(), share.table.end());
    }
    EXPECT_EQ(joined, triangle);
  }
}

TEST_F(Distances, MatchesWeightsByLabelOrByOrder) {
  const auto weights = [&](std::string_view text, const DistanceReading& reading = {}) {
    DistanceFile distances = read(",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", reading);
    const Vector values = read_weight_share(folder_.write("w.txt", text), reading, distances);
    return std::vector(values.begin(), values.end());
  };
  EXPECT_EQ(weights("1,.4,.5\n.4,1,.6\n.5,.6,1\n"), (std::vector{0.4, 0.5, 0.6}));
  EXPECT_EQ(weights(",c,b,a\nc,1,6,5\nb,6,1,4\na,5,4,1\n"), (std::vector{4.0, 5.0, 6.0}));
  EXPECT_EQ(weights("c,a,0\n"), (std::vector{1.0, 0.0, 1.0}));
  EXPECT_EQ(weights("c,a,0\n", {.layout = Kind::table}), (std::vector{1.0, 0.0, 1.0}));
  EXPECT_EQ(weights("c,b,7\n", {.rank = 1, .ranks = 2}), (std::vector{7.0}));
  EXPECT_EQ(weights("%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n3 1 2\n"),
            (std::vector{0.0, 2.0, 0.0}));
  EXPECT_TRUE(test::refuses([&] { weights("a,z,1\n"); }, "no point \"z\""));
  EXPECT_TRUE(test::refuses([&] { weights("1,2\n2,1\n"); }, "weights are for 2 points"));
  EXPECT_TRUE(test::refuses([&] { weights("a,b,-1\n"); }, "the weight -1 is negative"));
}

}  // namespace
}  // namespace madmm::io
