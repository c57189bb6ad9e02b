#include "base/require.hpp"
#include "io/files.hpp"
#include "io/text/input_file.hpp"
#include "support/data.hpp"

// The samples of each format are those that seed its fuzz target. The meshes are one square pyramid.

namespace madmm::io {
namespace {

class Formats : public Files {
 protected:
  static std::string sample(const std::string& name) {
    return test::contents(test::source_file("tests/fuzz/inputs") / name);
  }
  const std::vector<std::array<double, 3>> pyramid{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}};
  const std::vector<std::array<int, 4>> halves{{0, 1, 2, 4}, {0, 2, 3, 4}};
};

TEST_F(Formats, OfSolidsAreKnownByTheirContentAndRefusedWhenCutOff) {
  for (const char* name :
       {"vtk/solid_as_polygons.vtk", "vtk/solid_4_binary.vtk", "vtk/solid_5_binary.vtk", "gmsh/solid_2.msh",
        "gmsh/solid_2_binary.msh", "gmsh/solid_4_0.msh", "gmsh/solid_4_1.msh", "gmsh/solid_4_1_binary.msh"}) {
    const std::string bytes = sample(name);
    const TetrahedralMesh solid = domain(bytes).solid;
    EXPECT_EQ(solid.vertices, pyramid) << name;
    EXPECT_EQ(solid.tetrahedra, halves) << name;
    for (std::size_t length = 20; length + 1 < bytes.size(); ++length)
      EXPECT_THROW(domain(bytes.substr(0, length)), InputError) << name << ' ' << length;
  }
  EXPECT_EQ(domain(sample("gmsh/solid_4_1.msh")).names.front(), "50");
  EXPECT_EQ(read_mesh(folder.write("a.msh", sample("gmsh/solid_2.msh"))).mesh.triangles.size(), 6);
}

TEST_F(Formats, OfTetGenTakeEitherFile) {
  const std::string both = sample("tetgen/solid");
  EXPECT_TRUE(refuses(both.substr(0, both.find('\f')), "a.1.ele is missing", {}, "a.1.node"));
  EXPECT_EQ(domain(both.substr(both.find('\f')), {}, "a.1.ele").solid.tetrahedra, halves);
  EXPECT_EQ(read_domain(folder / "a.1.node").solid.vertices, pyramid);
}

TEST_F(Formats, OfSurfacesGiveAClosedOne) {
  for (const char* name : {"vtk/polygons.vtk", "freesurfer/lh.white"}) {
    const DomainFile file = domain(sample(name));
    EXPECT_EQ(file.mesh.vertices, pyramid) << name;
    EXPECT_EQ(file.mesh.triangles.size(), 6) << name;
    EXPECT_TRUE(mesh_laplacian(file.mesh).repairs.empty()) << name;
    EXPECT_EQ(mesh_laplacian(file.mesh).boundary_edges, 0) << name;
  }
  EXPECT_EQ(domain("solid\nfacet\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nend loop\nend "
                   "facet\nend solid\n",
                   {}, "a.stl")
                .faces,
            1);
}

TEST_F(Formats, OfTextKeepTheirEmptyLinesUnderAnyLineEnd) {
  for (const char* end : {"\r", "\r\n", "\r\r\n"}) {
    std::string text;
    for (const char byte : sample("vtk/polygons.vtk")) byte == '\n' ? text += end : text += byte;
    EXPECT_EQ(domain(text).mesh.triangles.size(), 6);
  }
}

TEST_F(Formats, WithoutFacesAreCloudsOnlyIfTheySaySo) {
  EXPECT_EQ(domain("OFF\n2 0 0\n0 0 0\n1 0 0\n", {}, "a.off").kind, Kind::points);
  EXPECT_TRUE(refuses("v 0 0 0\nv 1 0 0\n", "--as points", {}, "a.obj"));
  EXPECT_TRUE(domain("ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty "
                     "float z\nend_header\nnan nan nan\n1 2 3\n")
                  .points.row(0)
                  .hasNaN());
}

TEST_F(Formats, RefuseAHeaderThatPromisesTooMuch) {
  for (const char* name : {"vtk/bad_promise.vtk", "gmsh/bad_promise.msh", "freesurfer/bad_promise.white",
                           "metis/bad_promise.graph"})
    EXPECT_TRUE(refuses(sample(name), "the header promises", {}, "a.graph")) << name;
}

TEST_F(Formats, OfSciPyAllGiveOneMatrix) {
  const Matrix expected{{2, -1, 0, 0}, {-1, 2, 0, 0}, {0, 0, 3, 0}, {0, 0, 0, 4}};
  for (const char* name : {"csr", "csc_deflated", "coo", "dia", "bsr", "dense"}) {
    std::string bytes = sample(concat("npz/", name, ".npz"));
    EXPECT_TRUE(same(domain(bytes, {.as = Kind::operator_matrix}).matrix, expected)) << name;
    const MatrixFile file = read_matrix(folder / "a.txt", 4);
    EXPECT_TRUE(same(file.is_sparse() ? Matrix(file.sparse) : file.dense, expected)) << name;
    EXPECT_TRUE(refuses(bytes.substr(0, bytes.size() - 30), "cut off"));
    bytes[70] ^= 1;
    EXPECT_TRUE(refuses(bytes, "Copy the file again"));
  }
}

TEST_F(Formats, OfMetisAreToldFromListsOfEdges) {
  EXPECT_TRUE(same(domain(sample("metis/weights.graph"), {}, "a.graph").matrix,
                   Matrix{{0, 5, 0}, {5, 0, 6}, {0, 6, 0}}));
  for (const char* name : {"a.graph", "a.txt"}) {
    const SparseMatrix graph = domain(sample("metis/plain.graph"), {}, name).matrix;
    EXPECT_EQ(std::pair(graph.rows(), graph.nonZeros()), (std::pair<Index, Index>(5, 8)));
  }
  EXPECT_TRUE(refuses("5 5\n2 3\n1 3\n1 2 4\n", "cut off", {}, "a.graph"));
  EXPECT_EQ(domain("3 1\n1 2\n2 3\n", {}, "a.graph").matrix.nonZeros(), 6);
}

TEST_F(Formats, ThatAreNotReadAreNamed) {
  EXPECT_TRUE(refuses("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 7\n", "Git LFS pointer",
                      {}, "a.obj"));
  EXPECT_TRUE(refuses("\n<!DOCTYPE html>\n<p>a b</p>\n", "a web page"));
  EXPECT_TRUE(refuses("<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\">\n", "meshio convert"));
  EXPECT_TRUE(refuses("MATLAB 5.0 MAT-file", "loadmat"));
  EXPECT_TRUE(refuses("Creator x\ngraph\n[\n", "NetworkX", {}, "a.gml"));
}

TEST_F(Formats, OfGzipLoseNoTail) {
  const std::string member = sample("table/packed.csv.gz");
  const auto read = [&](const std::string& tail) { return read_bytes(folder.write("a.gz", member + tail)); };
  EXPECT_EQ(read(member), read("") + read(std::string(9, '\0')));
  for (const std::string& tail : {member.substr(0, 1), "\x1e" + member.substr(1), std::string("7,8\n")})
    EXPECT_TRUE(test::refuses([&] { read(tail); }, "after the end of the gzip data"));
}

}  // namespace
}  // namespace madmm::io
