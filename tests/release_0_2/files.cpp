// The library madmm::io.

#include <array>
#include <fstream>
#include <string>
#include <vector>

#include "release.hpp"

namespace release {
namespace {

using namespace madmm;
namespace fs = std::filesystem;

fs::path written(const fs::path& path, const char* text) {
  std::ofstream(path) << text;
  return path;
}

void domains(const fs::path& stored, const fs::path& scratch) {
  const io::MeshFile torus = io::read_mesh(stored / "torus.off", Options{});
  EXPECT(torus.faces == 168 && torus.repairs.empty() && torus.warnings.empty() && !torus.guess.empty());
  io::write_mesh(scratch / "torus.ply", torus.mesh, Matrix::Ones(84, 1), std::array{std::string("one")});
  const io::DomainFile mesh = io::read_domain(scratch / "torus.ply");
  EXPECT(mesh.kind == io::Kind::mesh && mesh.faces == 168 && mesh.mesh.vertices.size() == 84 &&
         mesh.solid.tetrahedra.empty());

  const io::Reading reading{
      .as = io::Kind::graph, .mark = io::DecimalMark::point, .header = true, .columns = {"from", "to"}};
  io::DomainFile graph =
      io::read_domain(written(scratch / "path.csv", "from,to\np,q\nq,r\n"), reading, Options{});
  io::read_masses(written(scratch / "mass.csv", "node,mass\nr,3\nq,2\np,1\n"), graph, {}, Options{});
  io::read_coordinates(written(scratch / "at.csv", "node,x,y\np,0.5,0\nq,0.25,1\nr,2.5,0\n"), graph, {},
                       Options{});
  EXPECT(graph.names.at(2) == "r" && graph.matrix.nonZeros() > 0 && graph.mass[2] == 3 &&
         graph.points(2, 0) == 2.5);
  EXPECT(graph.repairs.size() < 2 && graph.warnings.empty() && !graph.guess.empty());
  EXPECT(io::laplacian_of(graph, Fragments::keep, default_neighbours, Options{}).mass.sum() == 6);
  for (const io::Kind kind : {io::Kind::operator_matrix, io::Kind::points})
    EXPECT(io::read_domain(written(scratch / "square.csv", "2,-1\n-1,2\n"), {.as = kind}).kind == kind);
}

void matrices(const fs::path& stored, const fs::path& scratch) {
  const std::vector<std::string> names{"u", "v"};
  io::write_matrix(scratch / "matrix.csv", Matrix::Identity(2, 2) / 4,
                   std::array<std::string, 3>{"label", "x", "y"}, names);
  const io::MatrixFile table = io::read_matrix(scratch / "matrix.csv", 2, {}, Options{});
  EXPECT(!table.is_sparse() && table.dense(1, 1) == 0.25 && table.names == names &&
         table.headings.size() == 2);
  EXPECT(table.warnings.empty() && !table.guess.empty());
  EXPECT(io::read_places(scratch / "matrix.csv", names, 2, {}, Options{}) == table.dense);
  const io::FunctionFile functions = io::read_functions(scratch / "matrix.csv", 2, {}, {}, Options{});
  EXPECT(functions.values == table.dense && functions.warnings.empty() && !functions.guess.empty());
  EXPECT(io::read_matrix(stored / "modes.npz").sparse.cols() == 4);
  const io::OperatorFile modes = io::read_operator(stored / "modes.npz", {}, Options{});
  EXPECT(modes.matrix.rows() == 64 && modes.warnings.empty() && !modes.guess.empty());
}

void distances(const fs::path& scratch) {
  const fs::path path = written(scratch / "pairs.csv", "a,b,distance\np,q,3\nq,r,4\np,r,5\nr,p,7\n");
  io::DistanceFile file =
      io::read_distances(path, {.as = io::Kind::list, .missing = -1}, Options{}, single_process());
  EXPECT(file.points() == 3 && file.known_pairs() == 3 && file.labelled && file.labels[1] == "q" &&
         !file.guess.empty());
  EXPECT(!file.has_weight_column && !file.absent_is_zero && file.first_row == 0 && file.bounds.empty());
  EXPECT((file.is_list ? std::ssize(file.list) : file.table.size()) == 3 && file.warnings.empty());
  io::Asymmetry twice = file.asymmetry;
  twice.add(file.asymmetry);
  EXPECT(twice.pairs == 2 && twice.a + twice.b == 2 && twice.low == 5 && twice.high == 7 &&
         twice.repairs().size() == 1);
  const Vector weights = io::read_weights(path, file, {}, Options{}, single_process());
  EXPECT(file.view(std::span(weights.data(), 3),
                   [](const auto& pairs) { return robust_embedding(pairs).points.rows(); }) == 3);
  EXPECT(io::Kind::table != io::Kind::phylip && io::DecimalMark::comma != io::DecimalMark::unknown);
}

void landmarks(const fs::path& stored, const fs::path& scratch) {
  const std::vector<std::string> shapes{"a", "b"};
  const fs::path path = written(scratch / "landmarks.csv", "shape_a,vertex_a,shape_b,vertex_b\na,1,b,2\n");
  const io::LandmarkFile file = io::read_landmarks(path, shapes, 1, {}, Options{});
  file.check_vertices(1, 84);
  EXPECT(file.landmarks.at(0).vertex_b == 1 && file.names.empty() && file.warnings.empty() &&
         !file.guess.empty());
  const auto load = [&](Index) { return io::read_mesh(stored / "torus.off").mesh; };
  EXPECT(io::read_landmarks(path, shapes, load, 0, {}, Options{}, single_process()).landmarks.size() == 1);
  EXPECT(io::read_vertex_list(written(scratch / "map.txt", "2\n1\n"), 1, 2, Options{}).at(0) == 1);
}

}  // namespace

void files(const fs::path& stored, const fs::path& scratch) {
  fs::create_directories(scratch);
  domains(stored, scratch);
  matrices(stored, scratch);
  distances(scratch);
  landmarks(stored, scratch);
}

}  // namespace release
