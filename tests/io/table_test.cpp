#include "io/text/table.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <string>

#include "base/random.hpp"
#include "io/csv.hpp"
#include "io/inspection.hpp"
#include "io/matrices/edge_list.hpp"
#include "io/matrices/point_table.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

using Labels = std::vector<std::string>;

Table table_of(std::string bytes, DecimalMark mark = DecimalMark::unknown) {
  return Table(TextFile("t.csv", std::move(bytes)), mark);
}

/// The cells as "a|b/c|d", with numbers in their shortest form.
std::string cells_of(const std::string& bytes, DecimalMark mark = DecimalMark::unknown) {
  const Table table = table_of(bytes, mark);
  std::string text;
  for (Index row = 0; row < table.rows(); ++row) {
    for (const Cell& cell : table.cells(row)) {
      if (cell.is_text() || cell.is_unknown()) {
        text += cell.is_text() ? cell.text() : "?";
      } else {
        append_number(text, table.number(cell));
      }
      text += '|';
    }
    text.back() = '/';
  }
  text.pop_back();
  return text;
}

TEST(Table, ReadsAPlainRowAtOnceAndLeavesAnyOtherToItsCells) {
  const auto plain = [](const std::string& row) {
    std::vector<double> numbers(3);
    const bool read = table_of("a,1,2,3\nb,4,5,6\n" + row + "\nc,7,8,9\n").read_plain(2, 1, numbers);
    return read ? numbers : std::vector<double>();
  };
  EXPECT_EQ(plain("x y,1.5, -2,3e2"), (std::vector<double>{1.5, -2, 300}));
  for (const char* row : {"x,1,2", "x,1,2,3,4", "x,1,2,3,", "x,1,,3", "x,1,2,3 m", "x,1,2 000,3",
                          "x,1D+2,2,3", "\"x,1\",2,3", "x"}) {
    EXPECT_TRUE(plain(row).empty()) << row;
  }
}

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST(Table, IsTheSameHoweverItWasSaved) {
  for (const std::string& bytes :
       Labels{"a,x,y\né,1234.5,-2\nb,3,4\n", "\ufeffa,x,y\r\né,1234.5,-2\r\nb,3,4",
              "a,x,y\r\xe9,1234.5,-2\rb,3,4\r\x1a",
              as_utf16(u"\ufeffa\tx\ty\r\né\t1234.5\t-2\r\nb\t3\t4\r\n", false),
              as_utf16(u"a,x,y\né,1234.5,-2\nb,3,4\n", true), "a;x;y\né;1.234,5;\u22122\nb;3;4\n",
              "sep=;\na;x;y\né;1\u00a0234,5;-2\nb;3;4\n",
              "\"a\",\"x\",\"y\"\n\"é\",\"1,234.5\",\"-2\"\n\"b\",\"3\",\"4\"\n",
              "a,x,y\né,\"1234,5\",-2\nb,3,4\n", "  a   x  y\né 1234,5 -2\nb +3 4,0\n",
              "a | x | y\né | 1'234.5 | -0.2D+01\nb | 3 | 4\n", "a, x, y,\né, 1234.5, -2,\nb, 3, 4,\n",
              "Survey,,,\n,,,\n,a,x,y\n# a \"comment\n\n,é,1234.5,-2\n,b,3,4\n,,,\n",
              "Survey of 2024, first half\n\na,x,y\né,1234.5,-2\nb,3,4\n",
              "Heights of all the trees\na x y\né 1234.5 -2\nb 3 4\n"}) {
    EXPECT_EQ(cells_of(bytes), "a|x|y/é|1234.5|-2/b|3|4") << bytes;
  }
}

TEST(Table, KeepsLabelsTrianglesAndGaps) {
  EXPECT_EQ(cells_of("\"a, \"\"b\"\"\nc\",1\n5\" nail,2\n"), "a, \"b\"\nc|1/5\" nail|2");
  EXPECT_EQ(cells_of("A\nB,1\nC,2,3\nD,4,5,6\n"), "A/B|1/C|2|3/D|4|5|6");
  EXPECT_EQ(cells_of("\tA\tB\nA\t-\t\nB\tNA\t0\n"), "?|A|B/A|?|?/B|?|0");
  EXPECT_EQ(cells_of("ann bob\nbob cy\ncy dee\n"), "ann|bob/bob|cy/cy|dee");
}

TEST(Table, AsksWhereAMarkCouldBeEither) {
  EXPECT_TRUE(test::refuses([] { cells_of("0;1,234\n1,234;0\n"); }, "line 1: in \"1,234\""));
  EXPECT_TRUE(test::refuses([] { cells_of("0;1.234\n1.234;0\n"); }, "--decimal"));
  EXPECT_EQ(cells_of("0;1,234\n", DecimalMark::comma), "0|1.234");
  EXPECT_EQ(cells_of("a;1,234\nb;0,5\n"), "a|1.234/b|0.5");
  EXPECT_EQ(cells_of("a;2.410\nb;966\n"), "a|2410/b|966");
  EXPECT_EQ(cells_of("a,\"2,410\"\nb,966\n"), "a|2410/b|966");
  EXPECT_TRUE(test::refuses([] { cells_of("1,5;2,5\n3.5;4,5\n"); }, "line 2"));
}

TEST(Table, ReadsWholeNumbersInAnyNotation) {
  const Table table = table_of("12,12.0,1.2e1,\"1,200\",1.5,\n1,1,1,1,1,1\n");
  const std::vector<Cell> cells = table.cells(0);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(table.integer(cells[i], "a vertex"), i < 3 ? 12 : 1200);
  EXPECT_TRUE(
      test::refuses([&] { table.integer(cells[4], "a vertex"); }, "expected a vertex and found \"1.5\""));
  EXPECT_TRUE(test::refuses([&] { table.integer(cells[5], "a vertex"); }, "an empty cell"));
}

TEST(Table, RefusesWhatIsNoTable) {
  EXPECT_TRUE(test::refuses([] { table_of(" \n"); }, "empty"));
  EXPECT_TRUE(test::refuses([] { table_of("# only this\n"); }, "empty"));
  EXPECT_TRUE(test::refuses([] { table_of("PK\x03\x04"); }, "workbook"));
  EXPECT_TRUE(test::refuses([] { table_of(std::string("1,2\n3,\0\0", 8)); }, "line 2: a zero byte"));
  EXPECT_TRUE(test::refuses([] { table_of("a,1\n\"b,2\n"); }, "line 2: this quote is never closed"));
}

TEST(Csv, LabelsStayText) {
  const auto written = [](std::string_view label) {
    std::string text;
    append_label(text, label);
    return text;
  };
  EXPECT_EQ(written("=1+1"), "'=1+1");
  EXPECT_EQ(written(" @SUM(A1)"), "' @SUM(A1)");
  EXPECT_EQ(written("-2+3"), "'-2+3");
  EXPECT_EQ(written("a;=b,\"c\""), "\"a;=b,\"\"c\"\"\"");
  EXPECT_EQ(written("-5"), "-5");
}

TEST(Csv, ReadsBackBitForBitOnAnyNumberOfThreads) {
  const test::TemporaryFolder folder;
  Random random(3);
  auto values = random.normal<Matrix>(30'000, 3);
  for (double& value : values.reshaped())
    value = std::ldexp(value, static_cast<int>(random.below(2000)) - 1000);
  Labels labels(values.rows(), "plain");
  labels[1] = "=cmd";
  labels[2] = "#1, \"the\"\nfirst";
  for (const int threads : {1, 3}) {
    const MatrixFile read = test::on_threads(threads, [&] {
      write_csv(folder / "a.csv", Labels{"label", "x1", "x2", "x3"}, values, labels);
      return read_number_table(Table(folder / "a.csv"));
    });
    EXPECT_TRUE(read.dense == values);
    EXPECT_TRUE(read.names == labels);
  }
}

TEST(PointTable, FindsTheCoordinates) {
  const Matrix expected{{1, 2, 3}, {4, 5, 6.5}, {7, 8, 9}};
  for (const char* bytes :
       {"1 2 3\n4 5 6.5\n7 8 9\n", "Z,id,Y,X\n3,0,2,1\n6.5,1,5,4\n9,2,8,7\n",
        ",0,1,2\n0,1,2,3\n1,4,5,6.5\n2,7,8,9\n", "a b c\n\"p\" 1 2 3\n\"q\" 4 5 6.5\n\"r\" 7 8 9\n",
        "1,2,3,oak\n4,5,6.5,ash\n7,8,9,elm\n"}) {
    EXPECT_EQ(read_number_table(table_of(bytes), {}, {.use = RowMeaning::Use::points}).dense, expected)
        << bytes;
  }
  for (const char* bytes :
       {"3\nwater\nO 1 2 3\nH 4 5 6.5\nH 7 8 9\n", "1 2 3 0 0 1\n4 5 6.5 0 0 1\n7 8 9 0 0 1\n"}) {
    EXPECT_EQ(read_number_table(table_of(bytes), {}, {.use = RowMeaning::Use::xyz_points}).dense, expected)
        << bytes;
  }
}

TEST(PointTable, RefusesGapsAndSlips) {
  const auto refused = [](const char* bytes, std::string_view cause) {
    return test::refuses(
        [&] { read_number_table(table_of(bytes), {}, {.use = RowMeaning::Use::xyz_points}); }, cause);
  };
  EXPECT_TRUE(refused("1,2\n3,nan\n", "line 2: a coordinate is \"nan\""));
  EXPECT_TRUE(refused("1,2\n3,4\n5\n", "line 3: this row has 1 cells"));
  EXPECT_TRUE(refused("1O,2\n3,4\n5,6\n", "line 1: expected a number"));
  EXPECT_TRUE(refused(",2.5\n3,4\n5,6\n", "line 1: a coordinate is missing"));
  EXPECT_TRUE(refused("#DIV/0!,2\n3,4\n5,6\n", "line 1: expected a number"));
  EXPECT_TRUE(refused("3\n1 2 3\n4 5 6\n", "promises 3 points"));
}

TEST(EdgeList, IsTheSameGraphInEveryStyle) {
  const Matrix expected{{0, 2, 0}, {2, 0, 1}, {0, 1, 0}};
  for (const char* bytes : {"0 1 2\n1 2 1\n", "# ids\n30\t20\t1\n10\t20\t2\n20\t10\t2\n",
                            "a,b,2\nb,\"c\",1\n", "Weight;Type;Target;Source\n2;u;b;a\n1;u;c;b\n",
                            "i,j,strength\n1,2,2\n2,3.0,1\n", "0 1 {'weight': 2}\n1 2 {}\n"}) {
    EXPECT_EQ(Matrix(read_edge_list(table_of(bytes)).matrix), expected) << bytes;
  }
  EXPECT_EQ(read_edge_list(table_of("10 9\n9 2\n")).names, (Labels{"2", "9", "10"}));
  EXPECT_EQ(read_edge_list(table_of("zoe al\nal bo\n")).names, (Labels{"zoe", "al", "bo"}));
  EXPECT_EQ(read_edge_list(table_of("2 1\n1 0\n")).names, Labels{});
}

TEST(EdgeList, TellsAHeaderFromAnEdgeOrWarns) {
  const auto read = [](const char* bytes) { return read_edge_list(table_of(bytes)); };
  const auto warns = [&](const char* bytes, std::string_view cause) {
    const Labels warnings = read(bytes).warnings;
    return warnings.size() == 1 && warnings[0].find(cause) != std::string::npos;
  };
  EXPECT_EQ(read("a,b\nzoe,al\nal,bo\n").names, (Labels{"zoe", "al", "bo"}));
  EXPECT_EQ(read(",b,a,note\n0,al,zoe,new\n1,bo,al,\n").names, (Labels{"zoe", "al", "bo"}));
  EXPECT_EQ(read("1;1.000;0,5\n1.000;2,0;1,5\n").names, (Labels{"1", "2", "1000"}));
  EXPECT_EQ(read("a,b\nb,c\n").names, (Labels{"a", "b", "c"}));
  EXPECT_TRUE(
      warns("gene,partner\nzoe,al\nal,bo\n", "line 1: \"gene\" and \"partner\" were taken for nodes"));
  EXPECT_TRUE(warns("from,to,distance\nzoe,al,2\n", "\"distance\" was ignored"));
  EXPECT_TRUE(warns("a,b,distance\nzoe,al,2\nal,bo,3\n", "a larger one means nearer"));
  EXPECT_EQ(read(",source,target,type\n0,zoe,al,friend\n").warnings, Labels{});
}

TEST(FunctionTable, LeavesOutHeadersAndLabels) {
  const test::TemporaryFolder folder;
  const Matrix expected{{0, 1}, {2, 3}, {4, 5.5}};
  for (const char* bytes : {"0,1\n2,3\n4,5.5\n", "y,x\n0,1\n2,3\n4,5.5\n", "0,1\n0,1\n2,3\n4,5.5\n",
                            ",f,g\n0,0,1\n1,2,3\n2,4,5.5\n", ",0,1\n0,0,1\n1,2,3\n2,4,5.5\n",
                            "vertex,f,g\n0,0,1\n1,2,3\n2,4,5.5\n", "p,0,1\nq,2,3\nr,4,5.5\n",
                            "f g\n\"1\" 0 1\n\"2\" 2 3\n\"3\" 4 5.5\n"}) {
    const Matrix values = read_functions(folder.write("f.csv", bytes), 3).values;
    EXPECT_TRUE(values.cols() == 2 && values == expected) << bytes;
  }
}

TEST(FunctionTable, TakesTheOrderOfAnotherHeaderWithTheSameNames) {
  const test::TemporaryFolder folder;
  const auto order = read_function_names(folder.write("a.csv", "id,head,paw,tail,paw\n0,5,6,7,8\n"));
  const auto row = [&](const std::string& bytes) {
    const Matrix values = read_functions(folder.write("b.csv", bytes), 1, order).values;
    return std::vector(values.data(), values.data() + values.size());
  };
  EXPECT_EQ(row("Tail,paw,paw,head\n1,2,3,4\n"), (std::vector<double>{4, 2, 1, 3}));
  EXPECT_EQ(row("paw,tail,head,paw\nv0,1,2,3,4\n"), (std::vector<double>{3, 1, 2, 4}));
  EXPECT_EQ(row("tail,paw,paw,nose\n1,2,3,4\n"), (std::vector<double>{1, 2, 3, 4}));
  EXPECT_EQ(row("1,2,3,4\n"), (std::vector<double>{1, 2, 3, 4}));
}

TEST(EdgeList, RefusesWhatIsNoUndirectedGraph) {
  const auto refused = [](const char* bytes, std::string_view cause) {
    return test::refuses([&] { read_edge_list(table_of(bytes)); }, cause);
  };
  EXPECT_TRUE(refused("0 1 2\n1 0 3\n", "line 2: this edge has the weight 3 here and 2"));
  EXPECT_TRUE(refused("0 1 2\n1 2 -3\n", "line 2: a weight"));
  EXPECT_TRUE(refused("a,b,#REF!\nb,c,1\nc,d,1\n", "line 1: expected a number"));
  EXPECT_TRUE(refused("from,to,weight\na,b,about 2\nb,c,1\nc,d,1\n", "line 2: expected a number"));
  EXPECT_TRUE(refused("0 1\n1 2\n2", "line 3"));
}

}  // namespace
}  // namespace madmm::io
