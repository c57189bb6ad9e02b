#include <gtest/gtest.h>

#include "io/csv.hpp"
#include "io/joint_file.hpp"
#include "io/landmarks/landmarks.hpp"
#include "io/meshes/vertex_list.hpp"
#include "problems/correspondence/network.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

using LandmarkRows = std::vector<std::array<Index, 4>>;

const std::vector<std::string> pets{"cat", "dog", "007"};

io::LandmarkTable landmark_file(const std::string& text, int first_vertex = 0,
                                const std::vector<std::string>& names = pets) {
  return {io::Table(io::TextFile("marks.csv", text)), names, first_vertex};
}

LandmarkRows landmarks_in(const std::string& text, int first_vertex = 0) {
  const io::LandmarkTable file = landmark_file(text, first_vertex);
  LandmarkRows rows;
  for (const Landmark& l : file.landmarks()) rows.push_back({l.shape_a, l.vertex_a, l.shape_b, l.vertex_b});
  return rows;
}

TEST(LandmarkTable, ReadsBothLayoutsAsPeopleWriteThem) {
  const LandmarkRows expected{{0, 4, 1, 9}, {1, 5, 2, 6}};
  EXPECT_EQ(landmarks_in("shape_a,vertex_a,shape_b,vertex_b\ncat,4,dog,9\ndog,5,007,6\n"), expected);
  EXPECT_EQ(
      landmarks_in("Vertex B;Shape A;note;Shape B;Vertex A\r\n9;cat.obj;nose;dog;4\r\n6;dog;;007;5\r\n"),
      expected);
  EXPECT_EQ(landmarks_in("cat 5 dog 10\ndog 6 007 7\n", 1), expected);
  EXPECT_EQ(landmarks_in("CAT,Remarks,Dog,007\n4,sure,9,\n,,5,6\n"), expected);
  EXPECT_EQ(landmarks_in("cat,dog,007\n4,9,\n,5,6\n"), expected);
  EXPECT_EQ(landmarks_in("landmark\tcat\tdog\t007\nnose\t4\t9\tNA\ntail\t\t5\t6\n"), expected);
}

TEST(LandmarkTable, NamesTheLineAndTheCause) {
  const std::string header = "shape_a,vertex_a,shape_b,vertex_b\ncat,1,dog,2\n";
  const auto refuses = [](const std::string& text, std::string_view cause) {
    return test::refuses([&] { landmark_file(text).check_vertices(1, 10); }, cause);
  };
  EXPECT_TRUE(refuses(header + "cat,1,cow,2\n", "line 3: unknown shape"));
  EXPECT_TRUE(refuses(header + "cat,1,dog\n", "line 3: this row has 3 cells"));
  EXPECT_TRUE(refuses(header + "cat,1,dog,-1\n", "line 3: vertex -1 is out of range"));
  EXPECT_TRUE(refuses(header + "cat,1,dog,10\n", "add --one-based"));
  EXPECT_TRUE(refuses(header + "cat,1,dog,nan\n", "line 3"));
  EXPECT_TRUE(refuses(header + "cat,1,cat,2\n", "to itself"));
  EXPECT_TRUE(refuses("shape_a,vertex_a,shape_b,vertex_b\n", "no landmark"));
  EXPECT_TRUE(refuses("a,b\n1,2\n", "the header must"));
  EXPECT_TRUE(refuses("cat,dog,cow\n1,2,3\n", "unknown shape"));
  EXPECT_TRUE(refuses("cat,dog,cat\n1,2,3\n", "two columns"));
  EXPECT_TRUE(refuses("cat dog 007\n1 2 3\n1 2\n", "with NA for"));
}

TEST(LandmarkTable, LinksManyColumnsSparselyButLeavesNoneOut) {
  Collection collection;
  std::string header;
  std::string first;
  std::string second;
  for (int shape = 0; shape < 100; ++shape) {
    const std::string comma = shape == 0 ? "" : ",";
    header += comma + collection.names.emplace_back(concat("s", shape));
    first += comma + (shape == 50 ? "" : "1");
    second += comma + (shape == 50 || shape == 3 ? "2" : "");
  }
  collection.landmarks =
      landmark_file(header + '\n' + first + '\n' + second, 0, collection.names).landmarks();
  const std::vector<Link> links = landmark_links(collection);
  EXPECT_LE(links.size(), 400);
  EXPECT_TRUE(unlinked_shapes(100, links).empty());
}

TEST(VertexList, ReadsTheFirstNumberOfEachLine) {
  const auto read = [](const std::string& text) {
    return io::parse_vertex_list(io::TextFile("a.vts", text), 1, 12);
  };
  EXPECT_EQ(read("3\r\n1.2e+01\r\n1 0.5 0.2 0.1\r\n"), (std::vector{2, 11, 0}));
  EXPECT_TRUE(test::refuses([&] { read("3\n0\n"); }, "line 2"));
  EXPECT_TRUE(test::refuses([&] { read("1 3\n"); }, "two numbers"));
}

TEST(JointFile, KeepsItsFormatAndNoticesAnyDamage) {
  JointCoordinates joint{.rows = {}, .row_of_vertex = {0, 0}, .vertex_of_row = {1}};
  joint.rows.setOnes(1, 2)(1) = -2;
  const std::string bytes = io::joint_file_bytes(joint, 7);
  using namespace std::string_literals;
  EXPECT_EQ(bytes.substr(0, bytes.size() - 4),
            "MADMM-JC\1\0\0\0\1\0\0\0\2\0\0\0\2\0\0\0\7\0\0\0\0\0\0\0"
            "\0\0\x80\x3f\0\0\0\xc0\0\0\0\0\0\0\0\0\1\0\0\0"s);
  const io::JointFile read = io::parse_joint_file("a.joint", bytes);
  EXPECT_TRUE(read.coordinates.rows == joint.rows);
  EXPECT_EQ(read.coordinates.vertex_of_row, joint.vertex_of_row);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    std::string changed = bytes;
    changed[i] ^= 0x40;
    EXPECT_TRUE(test::refuses([&] { io::parse_joint_file("a.joint", changed); }, "a.joint"));
    EXPECT_TRUE(test::refuses([&] { io::parse_joint_file("a.joint", bytes.substr(0, i)); }, "a.joint"));
  }
}

}  // namespace
}  // namespace madmm
