#include <cmath>
#include <iomanip>

#include "base/random.hpp"
#include "base/require.hpp"
#include "io/files.hpp"
#include "io/inspection.hpp"

// What is inferred of a table, how that is said, and how it is overridden.

namespace madmm::io {
namespace {

using Guess = Files;

TEST_F(Guess, ANameMayBeginLikeAComment) {
  const DomainFile tags = domain("from,to\nal,#go\n#go,bo\n# a remark\nbo,al\n");
  EXPECT_EQ(tags.matrix.nonZeros(), 6);
  EXPECT_TRUE(tags.warnings.empty());
  EXPECT_TRUE(says({tags.guess}, "the comment on line 4 was skipped"));
  EXPECT_EQ(domain("#a,#b\n#b,#c\n#c,#a\n").matrix.nonZeros(), 6);
  EXPECT_TRUE(says(domain("al,bo\n%cy,bo\nbo,di\n").warnings, "line 2: \"%cy,bo\" was skipped"));
  EXPECT_TRUE(domain("1 2\n#2 7\n2 3\n").warnings.empty());
  EXPECT_EQ(distances(",#1,b,c\n#1,0,3,4\nb,3,0,5\nc,4,5,0\n").labels[0], "#1");
  EXPECT_EQ(distances("3\na\n#b 3\nc 4 5\n").labels[1], "#b");
}

TEST_F(Guess, PointsLoseTheirHeaderIndexAndColours) {
  const Matrix points{{0.5, 1}, {1.5, 2.5}, {2.5, 0.25}, {3.5, 4.5}, {7.5, 1.5}};
  const auto table = [&](const std::string& header, const char* before, const char* after) {
    std::string text = header;
    for (int i = 0; i < 5; ++i)
      text += concat(*before == '#' ? concat(i, ',') : before, std::fixed, std::setprecision(2), points(i, 0),
                     ',', points(i, 1), after, '\n');
    return text;
  };
  for (const std::string& text :
       {table("0,1\n0.5,1.0\n", "", "").erase(12, 10), table("//X,Y,R,G\n", "", ",20,30"),
        table("# x y\n", "", ""), table("", "#", ""), table("Unnamed: 0,p,q\n", "#", ""),
        table("5\n", "", ""), table("p,q,red\n", "", ",7")}) {
    EXPECT_TRUE(same(domain(text).points, points)) << text;
  }
  EXPECT_TRUE(says({domain(table("//X,Y,R,G\n", "", ",20,30")).guess},
                   "from the columns \"X\" and \"Y\" and without the columns \"R\" and \"G\""));
  EXPECT_TRUE(refuses(table("", "", ",0.5,200,30,40"), "--columns 1,2,3"));
  EXPECT_TRUE(refuses(table("p,q\n", "", "") + table("p,q\n", "", ""), "line 7: the header comes again"));
}

TEST_F(Guess, TheFlagsSettleWhatIsOpen) {
  const char* const circle = "0,1\n0.6,0.8\n0.8,0.6\n0.96,0.28\n";
  EXPECT_TRUE(refuses(circle, "--header yes"));
  EXPECT_EQ(domain(circle, {.header = true}).points.rows(), 3);
  EXPECT_EQ(domain(circle, {.header = false}).points.rows(), 4);
  const char* const named = "East,North,t\n0.5,2,7\n1.5,3,8\n";
  EXPECT_TRUE(same(domain(named, {.columns = {"north", "1"}}).points, Matrix{{2, 0.5}, {3, 1.5}}));
  EXPECT_TRUE(refuses(named, "has no column \"up\"", {.columns = {"up"}}));
  EXPECT_TRUE(refuses(named, "twice", {.columns = {"t", "3"}}));
  EXPECT_EQ(domain("gene,partner\nal,bo\nbo,cy\n", {.header = true}).matrix.rows(), 3);
}

TEST_F(Guess, EdgesLoseTheirCountsRowNumbersAndTimes) {
  const Matrix kite{{0, 1, 1, 1}, {1, 0, 1, 0}, {1, 1, 0, 1}, {1, 0, 1, 0}};
  const char* const tuples =
      "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': np.int64(1)}\n(1, 1) (1, 0) {}\n"
      "(1, 0) (0, 0) {}\n(0, 0) (1, 1) {}\n";
  for (const char* text :
       {"4 5\n0 1\n1 2\n2 3\n3 0\n0 2\n", "4\n5\n0 1\n1 2\n2 3\n3 0\n0 2\n",
        "4 5\n1 2 1\n2 3 1\n3 4 1\n4 1 1\n1 3 1\n", ",V1,V2\n1,p,q\n2,q,r\n3,r,s\n4,s,p\n5,p,r\n",
        "0,1\np,q\nq,r\nr,s\ns,p\np,r\n", "1,p,q\n2,q,r\n3,r,s\n4,s,p\n5,p,r\n",
        "0 1 1600000000\n1 2 1600000007\n2 3 1600000009\n3 0 1600000011\n0 2 1600000012\n", tuples}) {
    EXPECT_TRUE(same(domain(text, {.as = Kind::graph}).matrix, kite)) << text;
  }
  const char* const timed =
      "1 2 3 1600000000\n2 3 3 1600000007\n3 4 3 1600000009\n4 1 3 1600000011\n1 3 3 1600000012\n";
  EXPECT_TRUE(refuses(timed, "--as graph or --as points"));
  EXPECT_TRUE(same(domain(timed, {.as = Kind::graph}).matrix, 3 * kite));
  EXPECT_TRUE(says(domain(timed, {.as = Kind::graph}).warnings, "the column 4 was ignored"));
  EXPECT_TRUE(refuses("4 3\n1 2\n2 3\n2 4\n", "--header"));
  EXPECT_TRUE(refuses("3\n9\n0 1\n1 2\n", "these counts do not fit"));
}

TEST_F(Guess, AFirstEdgeThatCouldBeAHeaderIsNamed) {
  const DomainFile ordered = domain("0,1\n1,2\n2,0\n", {.as = Kind::graph});
  EXPECT_TRUE(says({ordered.guess}, "the row 0, 1 is data"));
  EXPECT_TRUE(ordered.warnings.empty());
  EXPECT_TRUE(says(domain("0,1\n4,2\n2,0\n1,4\n", {.as = Kind::graph}).warnings, "--header yes"));
  EXPECT_TRUE(says(domain("0,1,2\n0,2,7\n1,2,5\n", {.as = Kind::graph}).warnings, "--header yes"));
}

TEST_F(Guess, NothingIsAskedWhereOneReadingIsFarLikelier) {
  EXPECT_EQ(domain("4 3\n3 2\n2 1\n1 0\n").matrix.rows(), 5);
  EXPECT_EQ(domain("0 1\n0.6 0.8\n0.8 0.6\n0.96 0.28\n").points.rows(), 4);
  Random random(1);
  std::string tree;
  std::string flags;
  std::string counts;
  for (int i = 1; i < 100; ++i) {
    tree += concat(i, ' ', (i - 1) / 2, ' ', 1 + random.below(40), '\n');
    flags += concat(random.normal(), ' ', random.normal(), " 0.5 ", i % 2, ' ', i % 3, ' ', i % 5, '\n');
    for (const char end : {' ', ' ', ' ', '\n'}) counts += concat(random.below(20), end);
  }
  EXPECT_EQ(domain(tree, {}, "a.edges").matrix.rows(), 100);
  EXPECT_EQ(domain(flags).points.cols(), 6);
  EXPECT_EQ(domain(counts).points.cols(), 4);
  write_matrix(folder / "a.npy", Matrix::NullaryExpr(400, 3, [&] { return 1.0 * random.below(30); }));
  EXPECT_EQ(read_domain(folder / "a.npy").kind, Kind::points);
}

TEST_F(Guess, NamesOfAnyLengthStayApart) {
  std::string ring;
  const auto name = [](int node) { return concat(std::string(node % 12, 'n'), 'o', node / 12); };
  for (int node = 0; node < 600; ++node) ring += concat(name(node), ",\"", name((node + 1) % 600), "\"\n");
  const DomainFile graph = domain(ring);
  ASSERT_EQ(graph.names.size(), 600);
  EXPECT_EQ(graph.names[599], name(599));
  EXPECT_EQ(graph.matrix.nonZeros(), 1200);
}

TEST_F(Guess, TripletsMakeAnOperator) {
  const Matrix expected{{2, -1, 0}, {-1, 2, 0}, {0, 0, 3}};
  for (const char* text :
       {"1 1 2\n2 2 2\n3 3 3\n2 1 -1\n1 2 -1\n", "3 3 4\n0 0 2\n1 1 2\n2 2 3\n1 0 -1\n",
        "value,row,col\n1,1,1\n1,1,1\n2,2,2\n3,3,3\n-1,1,2\n", "0,1,2\n2,-1,0\n-1,2,0\n0,0,3\n"}) {
    EXPECT_TRUE(same(domain(text, {.as = Kind::operator_matrix}).matrix, expected)) << text;
  }
}

TEST_F(Guess, ArraysMayListEdges) {
  const Matrix ends{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 0}};
  for (const Matrix& array : {ends, Matrix(ends.transpose())}) {
    write_matrix(folder / "a.npy", array);
    EXPECT_THROW(read_domain(folder / "a.npy"), AmbiguousInput);
    EXPECT_EQ(read_domain(folder / "a.npy", {.as = Kind::graph}).matrix.nonZeros(), 10);
  }
  write_matrix(folder / "a.npy", Matrix{{0, 0}, {0, 1}, {1, 0}, {1, 1}, {2, 0}, {2, 1}});
  EXPECT_EQ(read_domain(folder / "a.npy").kind, Kind::points);
}

TEST_F(Guess, DistancesLoseNumberedMarginsAndFurtherColumns) {
  for (const char* text :
       {"0,1,2,3\n0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n", "0,0,1,2,3\n1,1,0,4,5\n2,2,4,0,6\n3,3,5,6,0\n",
        "origin,destination,minutes,km\na,b,9,1\na,c,9,2\na,d,9,3\nb,c,9,4\nb,d,9,5\nc,d,9,6\n",
        "a b 1 0 7/9\na c 2 0 7/9\na d 3 0 7/9\nb c 4 0 7/9\nb d 5 0 7/9\nc d 6 0 7/9\na a -1e-7 0 9/9\n",
        "4\nGenus aaa\nGenus bbb  1\nGenus ccc  2 4\nGenus ddd  3 5 6\n",
        "4\nHomo sapiens L.\t0 1 2 3\nPan paniscus\t1 0 4 5\nPan 3\t2 4 0 6\nPongo\t3 5 6 0\n"}) {
    EXPECT_TRUE(same(distances(text).table.transpose(), Matrix{{1, 2, 3, 4, 5, 6}})) << text;
  }
  const char* const open = "from,to,fare,time\na,b,1,7\na,c,2,8\nb,c,3,9\na,d,1,1\nb,d,1,1\nc,d,1,1\n";
  EXPECT_TRUE(test::refuses([&] { distances(open); }, "--columns 1,2,3"));
  EXPECT_EQ(distances(open, {.columns = {"from", "to", "time"}}).table[0], 7);
  EXPECT_EQ(distances("a,b,-1.2e-7\na,c,0.5\nb,c,0.5\n").table[0], 0);
}

TEST_F(Guess, LandmarksWithoutAHeaderFollowTheOrderOfTheShapes) {
  const std::vector<std::string> shapes{"cat", "dog"};
  for (const char* text : {"3 4\n5 6\n", "Marks of May\n\nDOG;CAT\n4;3\n6;5\n", ",0,1\n0,3,4\n1,5,6\n"}) {
    const std::vector<Landmark> marks = read_landmarks(folder.write("l.txt", text), shapes).landmarks;
    ASSERT_EQ(marks.size(), 2) << text;
    EXPECT_EQ(marks[1].shape_a == 0 ? marks[1].vertex_a : marks[1].vertex_b, 5) << text;
  }
  EXPECT_TRUE(test::refuses([&] { read_landmarks(folder.write("l.txt", "3 4 7\n5 6 2\n"), shapes); },
                            "the header must"));
}

TEST_F(Guess, ALongLabelDoesNotHideTheDelimiter) {
  const std::string label(5000, 'G');
  EXPECT_EQ(
      domain(concat("source,target\n", label, "1,", label, "2\n", label, "2,", label, "3\n")).matrix.rows(),
      3);
}

using Suitability = Files;

TEST_F(Suitability, OfAnOperatorShowsInItsSigns) {
  const auto warnings = [&](const char* rows) {
    return domain(rows, {.as = Kind::operator_matrix}).warnings;
  };
  EXPECT_TRUE(says(warnings("-1 1 0\n1 -2 1\n0 1 -1\n"), "minus a Laplacian"));
  EXPECT_TRUE(says(warnings("0 1 1\n1 1 1\n1 1 0\n"), "--as graph"));
  EXPECT_TRUE(warnings("1 -1 0\n-1 2 -1\n0 -1 1\n").empty());
  EXPECT_TRUE(warnings("-5 -1 0\n-1 -4 -1\n0 -1 -5\n").empty());  // A potential well.
}

TEST_F(Suitability, OfDistancesShowsInTheirRangeOrTheirRows) {
  EXPECT_TRUE(says(distances("a\nb,98\nc,91,93\nd,88,97,95\n").warnings, "just under 100"));
  for (const int seed : {1, 2, 3}) {
    const auto points = Random(seed).normal<Matrix>(40, seed + 1);
    Matrix table(40, 40);
    for (Index a = 0; a < 40; ++a) table.row(a) = (points.rowwise() - points.row(a)).rowwise().norm();
    write_matrix(folder / "d.npy", table);
    EXPECT_TRUE(read_distances(folder / "d.npy").warnings.empty());
    write_matrix(folder / "d.npy", 7 * (Matrix((-table.array() / 2).exp()) - Matrix::Identity(40, 40)));
    EXPECT_TRUE(says(read_distances(folder / "d.npy").warnings, "similarities"));
  }
}

TEST_F(Suitability, ACloudLosesItsCopiesAndUnknownPoints) {
  const auto points = Random(1).normal<Matrix>(30, 3);
  DomainFile cloud{.kind = Kind::points, .points = points.replicate(12, 1)};
  cloud.points.row(40).setConstant(std::nan(""));
  const Laplacian laplacian = laplacian_of(cloud);
  EXPECT_TRUE(same(laplacian.stiffness, point_laplacian(points).stiffness));
  EXPECT_EQ(laplacian.row_of_vertex[40], -1);
  EXPECT_EQ(laplacian.row_of_vertex[41], 11);
  EXPECT_EQ(laplacian.repairs.size(), 2);
  cloud.points = points.replicate(2, 1);
  EXPECT_EQ(laplacian_of(cloud).mass.size(), 60);
  EXPECT_TRUE(says(domain("0.5 1\nnan nan\n2 3\n").warnings, "1 of the 3 points is NaN"));
}

using RowFiles = Files;

TEST_F(RowFiles, MassesAreTheSameHoweverTheyWereSaved) {
  const char* const consistent =
      "%%MatrixMarket matrix coordinate real symmetric\n4 4 5\n1 1 0.25\n2 1 0.25\n2 2 1.25\n3 3 2\n4 4 4\n";
  for (const char* text :
       {"0.5\n1.5\n2\n4\n", "0.5 1.5 2 4\n", "0\n0.5\n1.5\n2.0\n4.0\n", "Mass\n0,5\n1,5\n2\n4\n",
        "mass,node\n4,s\n2,r\n1.5,q\n0.5,p\n", ",node,mass\n0,s,4\n1,r,2\n2,q,1.5\n3,p,0.5\n",
        "Weights\n\nm\n0.5\n1.5\n2\n4\n", ",0\n0,0.5\n1,1.5\n2,2\n3,4\n",
        "node;charge;MASS\ns;1;4\nr;1;2\nq;1;1,5\np;1;0,5\n", consistent}) {
    DomainFile graph = domain("p q\nq r\nr s\n");
    read_masses(folder.write("m.csv", text), graph);
    EXPECT_TRUE(same(laplacian_of(graph).mass.transpose(), Matrix{{0.5, 1.5, 2, 4}})) << text;
  }
}

TEST_F(RowFiles, PlacesAreTheSameHoweverTheyWereSaved) {
  const std::vector<std::string> labels{"0", "1", "2"};
  for (const char* text :
       {"label,x1,x2\n2,4.5,5\n0,0.5,1\n1,2,3\n", "0.5 1\n2 3\n4.5 5\n", "0,1\n0.5,1\n2,3\n4.5,5\n",
        ",0,1\n0,0.5,1\n1,2,3\n2,4.5,5\n", "1 2 3\n2 4.5 5\n0 0.5 1\n", "# x y\n0.5 1\n2 3\n4.5 5\n",
        "Masts\n\nY;Height;X;Name\n5;9;4,5;2\n1;9;0,5;0\n3;9;2;1\n",
        ",id,east,north\n0,2,4.5,5\n1,0,0.5,1\n2,1,2,3\n"}) {
    EXPECT_TRUE(same(read_places(folder.write("p.csv", text), labels, 2), Matrix{{0.5, 1}, {2, 3}, {4.5, 5}}))
        << text;
  }
}

TEST_F(RowFiles, FollowTheNumbersOfTheNodes) {
  DomainFile graph = domain("30 10\n10 20\n");
  read_masses(folder.write("m.txt", "20 2.5\n30 3.5\n10 1.5\n"), graph);
  EXPECT_TRUE(same(graph.mass.transpose(), Matrix{{1.5, 2.5, 3.5}}));
}

TEST_F(RowFiles, AreRefusedWhereTheyDoNotFit) {
  DomainFile graph = domain("p q\nq r\n");
  const auto masses = [&](const char* text, std::string_view cause) {
    return test::refuses([&] { read_masses(folder.write("m.csv", text), graph); }, cause);
  };
  EXPECT_TRUE(masses("1\n2\n", "has 2 rows, and the domain has 3"));
  EXPECT_TRUE(masses("1,5\n2,5\n3,5\n", "--decimal comma"));
  EXPECT_TRUE(masses("1\n0\n2\n", "must be positive"));
  EXPECT_TRUE(masses("2 -1 0\n-1 2 0\n0 0 1\n", "--overlap"));
  EXPECT_TRUE(masses("p 1\nq 1\nz 1\n", "has no row \"r\""));
  read_coordinates(folder.write("c.csv", "name,Y,X\nr,5,4\np,1,0\nq,3,2\n"), graph);
  EXPECT_TRUE(same(graph.points, Matrix{{0, 1}, {2, 3}, {4, 5}}));
  graph.kind = Kind::mesh;
  EXPECT_TRUE(masses("1\n1\n1\n", "an operator or a graph"));
}

}  // namespace
}  // namespace madmm::io
