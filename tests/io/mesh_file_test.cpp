#include "io/meshes/mesh_file.hpp"

#include <gtest/gtest.h>

#include <string>

#include "base/random.hpp"
#include "base/require.hpp"
#include "geometry/triangle_shape.hpp"
#include "io/bytes.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "support/expect.hpp"
#include "support/program.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

using namespace std::string_literals;

class MeshFiles : public ::testing::Test {
 protected:
  MeshFile read(const std::string& name, std::string_view bytes) const {
    return read_mesh(folder.write(name, bytes));
  }

  void expect_square(const std::string& name, std::string_view bytes) const {
    const Mesh mesh = read(name, bytes).mesh;
    EXPECT_EQ(mesh.vertices, square.vertices) << bytes;
    EXPECT_EQ(mesh.triangles, square.triangles) << bytes;
  }

  ::testing::AssertionResult refused(const std::string& name, std::string_view bytes,
                                     std::string_view cause) const {
    return test::refuses([&] { read(name, bytes); }, cause);
  }

  /// Wherever the file is cut before its last `spare` bytes.
  void expect_cuts_noticed(const std::string& name, std::string_view bytes, std::size_t spare = 0) const {
    for (std::size_t length = 0; length + spare < bytes.size(); ++length) {
      EXPECT_TRUE(refused(name, bytes.substr(0, length), name)) << "cut at " << length;
    }
  }

  std::string binary_stl() const {
    std::string bytes = "solid, though binary";
    bytes.resize(80, ' ');
    append_binary<std::uint32_t>(bytes, 2, std::endian::little);
    for (const auto& triangle : square.triangles) {
      bytes.append(12, '\0');
      for (const int v : triangle) {
        for (const double coordinate : square.vertices[v])
          append_binary<float>(bytes, coordinate, std::endian::little);
      }
      bytes.append(2, '\0');
    }
    return bytes;
  }

  /// Faces first, and properties of several types in an odd order.
  std::string binary_ply(std::endian order) const {
    std::string bytes = concat("ply\nformat binary_", order == std::endian::big ? "big" : "little",
                               "_endian 1.0\nelement face 1\nproperty list uint8 float uv\n"
                               "property list int ushort vertex_index\nelement vertex 4\nproperty double z\n"
                               "property uchar red\nproperty short x\nproperty float y\nend_header\n\1....");
    append_binary<std::int32_t>(bytes, 4, order);
    for (const std::uint16_t v : {0, 1, 2, 3}) append_binary(bytes, v, order);
    for (const auto& [x, y, z] : square.vertices) {
      append_binary(bytes, z, order);
      append_binary(bytes += '\n', static_cast<std::int16_t>(x), order);
      append_binary(bytes, static_cast<float>(y), order);
    }
    return bytes;
  }

  const test::TemporaryFolder folder;
  const Mesh square{{{0, 0, 0}, {-1, 0, 0}, {-1, 1.5, 0}, {0, 1.5, 0}}, {{0, 1, 2}, {0, 2, 3}}};
  const std::string points = "0 0 0\n-1 0 0\n-1 1.5 0\n0 1.5 0\n";
  const std::string obj_points = "v 0 0 0\nv -1 0 0\nv -1 1.5 0\nv 0 1.5 0\n";
  const std::string ply_start =
      "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n";
  const std::string text_ply = ply_start +
                               "element face 1\nproperty list uchar int vertex_indices\nend_header\n" +
                               points + "4 0 1 2 3\n";
  const std::string text_stl =
      "solid vertex\nfacet normal nan 0 1\nouter loop\nvertex 0 0 0\nvertex -1 0 0\nvertex -1 1.5 "
      "0\nendloop\nendfacet\n"
      "FACET NORMAL 0 0 1 OUTER LOOP VERTEX -0 0 0 VERTEX -1 1.5 0 VERTEX 0 1.5 0 ENDLOOP "
      "ENDFACET\nendsolid\n";
};

TEST_F(MeshFiles, Obj) {
  expect_square("a.obj", obj_points + "f 1 2 3 4");
  expect_square("a.OBJ", "# C:\\models\\\n" + obj_points +
                             "vt 0 0\ng f\nl 1 2\nf 1/1/1 2//1 \\\n 3/1 # one\nf -4 -2 -1\n");
  expect_square("a.obj", "f 1 2 3 4\r\nv 0 0 0 1\r\n\tv -1 0 0 .5 .5 .5\r\nv -1 +15e-1 0\r\nv 0 1.5 0\r\n");
  EXPECT_TRUE(refused("a.obj", obj_points + "f 1 2 5\n", "a.obj, line 5: the face uses vertex 5"));
  EXPECT_TRUE(refused("a.obj", obj_points + "f 0 1 2\n", "numbers them from 1"));
  EXPECT_TRUE(refused("a.obj", "v 0 0 0\nv 0 nan 0\n", "line 2: a coordinate is \"nan\""));
  EXPECT_TRUE(refused("a.obj", "v 0,5 0 0\n", "decimal points"));
}

TEST_F(MeshFiles, ALargeObjReadsInPartsAndShowsWhereItIsCut) {
  constexpr int count = 30'000;
  std::string vertices;
  std::string faces;
  std::string interleaved;
  for (int v = 0; v < count; ++v) {
    const std::string vertex = concat("v ", v / 2, ' ', v % 2, " 0.00000000000000000000\n");
    vertices += vertex;
    interleaved += vertex + (v < 2 ? "" : "f -3 \\\n-2 -1\n");
    if (v >= 2) faces += concat("f ", v - 1, ' ', v, ' ', v + 1, '\n');
  }
  const MeshFile whole = test::on_threads(3, [&] { return read("a.obj", interleaved); });
  EXPECT_EQ(whole.mesh.triangles.back(), (std::array{count - 3, count - 2, count - 1}));
  EXPECT_TRUE(whole.mesh.triangles == read("a.obj", vertices + faces).mesh.triangles);

  const std::size_t line_end = faces.find('\n', faces.size() / 2);
  EXPECT_TRUE(refused("a.obj", vertices + faces.substr(0, line_end - 1), "cut off"));
  EXPECT_EQ(read("a.obj", vertices + faces.substr(0, line_end + 1)).warnings.size(), 1);
  EXPECT_TRUE(refused("a.obj", vertices, "no faces"));
}

TEST_F(MeshFiles, ACutObjShowsEvenIfNearlyAllItsVerticesAreUsed) {
  constexpr int side = 40;
  std::string vertices;
  std::array<std::string, 2> faces;  // The lower and the upper half of each cell.
  for (int v = 1; v <= side * side; ++v) {
    vertices += concat("v ", (v - 1) / side, ' ', (v - 1) % side, " 0\n");
    if (v <= side || v % side == 1) continue;
    faces[0] += concat("\nf ", v - side - 1, ' ', v - side, ' ', v);
    faces[1] += concat("\nf ", v - 1, ' ', v - side - 1, ' ', v);
  }
  const std::string whole = vertices + faces[0] + faces[1];
  EXPECT_EQ(read("a.obj", whole).faces, 2 * (side - 1) * (side - 1));
  EXPECT_TRUE(read("a.obj", whole + '\n').warnings.empty());
  EXPECT_TRUE(refused("a.obj", whole.substr(0, whole.size() - 1), "its last face is unfinished"));
  EXPECT_TRUE(refused("a.obj", vertices + faces[0], "full of holes"));
}

TEST_F(MeshFiles, Off) {
  const std::string plain = "OFF\n4 2 0\n" + points + "3 0 1 2\n3 0 2 3\n";
  expect_square("a.off", plain);
  expect_square("a.txt", "# made by hand\nOFF4 1 4\n\n" + points + "4 0 1 2 3 255 0 0\n");
  expect_square("a.off", "4 1 0\n" + points + "4 0 1 2 3\n");
  expect_square("a.off",
                "C4nOFF\n2\n4 1 0\n0 0 1 9 9 9\n-2 0 2 9 9 9\n-2 3 2 9 9 9\n0 3 2 9 9 9\n4 0 1 2 3\n");
  EXPECT_TRUE(refused("a.off", "OFF\n4 1 0\n" + points + "3 0 1 4\n", "line 7: the face uses vertex 4"));
  EXPECT_TRUE(refused("a.off", plain + "3 0 1 3\n", "more follows"));
  EXPECT_TRUE(refused("a.off", "OFF\n2000000000 1 0\n" + points, "promises 2000000000 vertices"));
  expect_cuts_noticed("a.off", plain, 1);
}

TEST_F(MeshFiles, BinaryOff) {
  for (const std::endian order : {std::endian::big, std::endian::little}) {
    for (const bool colour_lengths : {true, false}) {
      std::string bytes = "# a square\nSTCN4OFF BINARY\n";
      const auto words = [&](std::initializer_list<int> numbers) {
        for (const int number : numbers) append_binary(bytes, number, order);
      };
      words({4, 2, 0});
      for (const auto& [x, y, z] : square.vertices) {
        for (const double value : {2 * x, 2 * y, 2 * z, 2.0})
          append_binary(bytes, static_cast<float>(value), order);
        bytes.append(36, '\x7f');
      }
      words({3, 0, 1, 2});
      if (colour_lengths) words({3, 0, 0, 0});
      words({3, 0, 2, 3});
      if (colour_lengths) words({0});
      expect_square("a.off", bytes);
      expect_cuts_noticed("a.off", bytes);
    }
  }
}

TEST_F(MeshFiles, Ply) {
  expect_square("a.ply", text_ply);
  expect_square("a.ply", binary_ply(std::endian::little));
  expect_square("misnamed.obj", binary_ply(std::endian::big));
  const Mesh strip =
      read("a.ply", ply_start + "element tristrips 1\nproperty list int int vertex_indices\nend_header\n" +
                        points + "8 1 2 0 3 -1 0 0 1\n")
          .mesh;
  EXPECT_EQ(strip.triangles, (std::vector<std::array<int, 3>>{{1, 2, 0}, {0, 2, 3}}));
  EXPECT_EQ(read_mesh_or_points(folder.write("a.ply", ply_start + "end_header\n" + points)).mesh.vertices,
            square.vertices);
  EXPECT_TRUE(
      refused("a.ply", ply_start + "end_header\n0 0 0 1\n" + points, "line 8: the values do not match"));
  EXPECT_TRUE(refused("a.ply", binary_ply(std::endian::big) + "more", "4 bytes more"));
  expect_cuts_noticed("a.ply", text_ply, 1);
  expect_cuts_noticed("a.ply", binary_ply(std::endian::little));
}

TEST_F(MeshFiles, Stl) {
  expect_square("a.stl", text_stl);
  expect_square("a.STL", binary_stl());
  expect_cuts_noticed("a.stl", text_stl, 1);
  expect_cuts_noticed("a.stl", binary_stl());
}

TEST_F(MeshFiles, Gzipped) {
  const auto packed = [&](const std::string& text) {
    return test::run({"gzip", "-c", folder.write("part", text)}).out;
  };
  expect_square("a.obj.gz", packed(obj_points) + packed(std::string(100'000, '\n') + "f 1 2 3 4\n"));
  expect_square("a.stl.GZ", packed(binary_stl()));
  expect_cuts_noticed("a.obj.gz", packed(obj_points + "f 1 2 3 4\n"));
}

TEST_F(MeshFiles, MissingAndEmptyFilesAreNamed) {
  EXPECT_TRUE(test::refuses([&] { read_mesh(folder / "none.obj"); }, "none.obj: cannot be opened"));
  EXPECT_TRUE(test::refuses([&] { read_mesh(folder.path()); }, "is a folder"));
  EXPECT_TRUE(refused("a.obj", "", "a.obj: the file is empty"));
}

TEST_F(MeshFiles, AConcavePolygonKeepsItsArea) {
  const Mesh mesh =
      read("a.obj", "v 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nv 2 0 0\nf 1 2 3 4 5 6\n").mesh;
  double area = 0;
  for (const auto& triangle : mesh.triangles) area += TriangleShape(mesh, triangle).area();
  EXPECT_DOUBLE_EQ(area, 3);
}

TEST_F(MeshFiles, WhatIsWrittenReadsBack) {
  Random random(4);
  Mesh mesh;
  for (int v = 0; v < 500; ++v) {
    mesh.vertices.push_back({random.normal(), 1e-9 * random.normal(), 1e9 * random.normal()});
    mesh.triangles.push_back({v, static_cast<int>(random.below(500)), static_cast<int>(random.below(500))});
  }
  const std::vector<std::string> names{"a", "b"};
  const auto scalars = random.normal<Matrix>(500, 2);
  write_ply(folder / "a.ply", mesh, {names, scalars, std::vector<Colour>(500, {1, 2, 3})});
  write_off(folder / "a.off", mesh);
  for (const char* name : {"a.ply", "a.off"}) {
    const Mesh back = read_mesh(folder / name).mesh;
    EXPECT_TRUE(back.vertices == mesh.vertices && back.triangles == mesh.triangles) << name;
  }
}

TEST_F(MeshFiles, RandomMeshesMakeTheRoundTripThroughObjAndStl) {
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    Mesh soup;
    std::string obj;
    std::string stl = "solid\n";
    for (int v = 0; v < 30; ++v) {
      soup.vertices.push_back(
          {random.normal(), std::pow(10, 30 * random.normal()), std::round(random.normal())});
      std::string point;
      for (const double coordinate : soup.vertices.back()) append_number(point += ' ', coordinate);
      obj += 'v' + point + (v % 3 == 2 ? concat("\nf ", v - 1, " -2 ", v + 1, '\n') : "\n");
      stl += concat(v % 3 == 0 ? "facet normal 0 0 0\nouter loop\n" : "", "vertex", point,
                    v % 3 == 2 ? "\nendloop\nendfacet\n" : "\n");
      if (v % 3 == 2) soup.triangles.push_back({v - 2, v - 1, v});
    }
    for (const Mesh& back : {read("a.obj", obj).mesh, read("a.stl", stl + "endsolid\n").mesh}) {
      EXPECT_TRUE(back.vertices == soup.vertices && back.triangles == soup.triangles) << seed;
    }
  }
}

TEST_F(MeshFiles, VtkIsBigEndianWithAFieldPerColumn) {
  const Matrix scalars{{1}, {2}, {0}, {-2}};
  write_vtk(folder / "a.vtk", square, {std::vector<std::string>{"mode_0"}, scalars});
  const std::string bytes = test::contents(folder / "a.vtk");
  EXPECT_NE(bytes.find("\nCELLS 2 8\n\0\0\0\3\0\0\0\0\0\0\0\1\0\0\0\2"s), std::string::npos);
  EXPECT_TRUE(bytes.ends_with(
      "POINT_DATA 4\nFIELD values 1\nmode_0 1 4 float\n\x3f\x80\0\0\x40\0\0\0\0\0\0\0\xc0\0\0\0\n"s));
}

}  // namespace
}  // namespace madmm::io
