#include <gtest/gtest.h>

#include "base/random.hpp"
#include "io/csv.hpp"
#include "io/distances/distance_file.hpp"
#include "io/matrices/edge_list.hpp"
#include "io/matrices/matrix_market.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

std::string spelled(double value) {
  std::string text;
  append_number(text, value);
  return text;
}

// One random symmetric matrix, in every text format that can hold it.
TEST(RoundTrip, RandomTablesReadBackBitForBit) {
  const test::TemporaryFolder folder;
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Index n = 5 + random.below(20);
    Matrix table = Matrix::Zero(n, n);
    std::vector<double> upper;
    std::string pairs = "source,target,distance\n";
    std::string mtx =
        concat("%%MatrixMarket matrix coordinate real symmetric\n", n, ' ', n, ' ', n * (n - 1) / 2, '\n');
    for (Index a = 0; a < n; ++a) {
      for (Index b = a + 1; b < n; ++b) {
        upper.push_back(table(a, b) = table(b, a) = std::exp(5 * random.normal()));
        pairs += concat('p', a, ",p", b, ',', spelled(table(a, b)), '\n');
        mtx += concat(b + 1, ' ', a + 1, ' ', spelled(table(a, b)), '\n');
      }
    }
    std::string square;
    std::string phylip = concat(n, '\n');
    for (Index a = 0; a < n; ++a) {
      phylip += concat('p', a);
      for (Index b = 0; b < a; ++b) phylip += ' ' + spelled(table(a, b));
      phylip += '\n';
      for (Index b = 0; b < n; ++b) square += spelled(table(a, b)) + (b + 1 < n ? '\t' : '\n');
    }
    for (const std::string& text : {square, pairs, phylip, mtx}) {
      const Vector read = read_distances(folder.write("table", text)).table;
      EXPECT_EQ(std::vector(read.begin(), read.end()), upper) << text;
    }
    EXPECT_EQ(Matrix(read_matrix_market(TextFile("a", mtx)).sparse()), table);
    const std::string edges = "source,target,weight" + pairs.substr(pairs.find('\n'));
    EXPECT_EQ(Matrix(read_edge_list(Table(TextFile("a", edges))).matrix), table);
  }
}

TEST(Labels, ThatLookAlikeGetAWarning) {
  const test::TemporaryFolder folder;
  const auto warnings = [&](const std::string& label) {
    return read_distances(folder.write("a.csv", "a,b,distance\nKöln,y,3\ny," + label + ",4\n"))
        .warnings.size();
  };
  for (const char* alike : {"KÖLN", "Köln.", "Ko\u0308ln", "Ｋöln", "Koln"})
    EXPECT_EQ(warnings(alike), 1) << alike;
  for (const char* other : {"Köln", "Käln", "Köln 2", "科隆"}) EXPECT_EQ(warnings(other), 0) << other;
}

TEST(Labels, InAGuessedCodePageAreShown) {
  const test::TemporaryFolder folder;
  const auto warnings = [&](const std::string& label) {
    return read_distances(folder.write("a.csv", "a,b,distance\nx,y,3\ny," + label + ",4\n")).warnings;
  };
  EXPECT_TRUE(warnings("Омск").empty());
  const std::vector<std::string> cyrillic = warnings("\xce\xec\xf1\xea");
  ASSERT_EQ(cyrillic.size(), 1);
  EXPECT_NE(
      cyrillic[0].find("line 3: the file is not UTF-8 and was read as Windows-1252, which gives \"Îìñê\""),
      std::string::npos);
}

}  // namespace
}  // namespace madmm::io
