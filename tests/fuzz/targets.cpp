#include "fuzz/targets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <fstream>
#include <stdexcept>

#include "checkpoint/fingerprint.hpp"
#include "checkpoint/reader.hpp"
#include "io/distances/distance_file.hpp"
#include "io/file_parts.hpp"
#include "io/inspection.hpp"
#include "io/joint_file.hpp"
#include "io/landmarks/landmarks.hpp"
#include "io/landmarks/point_lists.hpp"
#include "io/matrices/edge_list.hpp"
#include "io/matrices/matrix_market.hpp"
#include "io/matrices/npy.hpp"
#include "io/matrices/point_table.hpp"
#include "io/matrices/table_kind.hpp"
#include "io/meshes/mesh_file.hpp"
#include "io/meshes/vertex_list.hpp"
#include "io/text/lookalikes.hpp"
#include "kernels/triangle.hpp"

namespace madmm::fuzz {
namespace {

using Path = std::filesystem::path;
using Layout = io::Kind;

void promise(bool kept, const char* what) {
  if (!kept) throw std::logic_error(std::string("a broken promise: ") + what);
}

bool is_below(Index value, Index count) { return value >= 0 && value < count; }

Path stored(const std::string& bytes, const Path& path) {
  std::filesystem::remove(path);  // Some file systems flush a file that is overwritten.
  std::ofstream(path, std::ios::binary) << bytes;
  return path;
}

/// For a further reading of the same bytes, which may be refused.
template <class Read>
void attempt(const Read& read) {
  try {
    read();
  } catch (const InputError&) {
  }
}

void mesh(const Path& path) {
  const io::ParsedMesh file = io::read_mesh_or_points(path);
  for (const auto& vertex : file.mesh.vertices) {
    for (const double coordinate : vertex)
      promise(std::isfinite(coordinate) || (file.is_cloud && std::isnan(coordinate)),
              "coordinates are finite");
  }
  const auto check_corners = [&](const auto& cells) {
    for (const auto& cell : cells) {
      for (const int corner : cell)
        promise(is_below(corner, std::ssize(file.mesh.vertices)), "corners are in range");
    }
  };
  check_corners(file.mesh.triangles);
  check_corners(file.tetrahedra);
}

/// Its two files, with a form feed between them.
void tetgen(const std::string& bytes, const Path& folder) {
  const std::size_t cut = std::min(bytes.find('\f'), bytes.size());
  stored(bytes.substr(cut), folder / "a.ele");
  mesh(stored(bytes.substr(0, cut), folder / "a.node"));
}

void domain(const Path& path, const io::Reading& reading) {
  const io::DomainFile file = io::read_domain(path, reading);
  const Index rows = file.matrix.rows() + file.points.rows() + std::ssize(file.mesh.vertices) +
                     std::ssize(file.solid.vertices);
  promise(file.names.empty() || std::ssize(file.names) == rows, "each row has a name");
  promise(!file.guess.empty(), "the guess is spoken");
}

/// Whatever it is taken for, and as each kind.
void any_table(const std::string& bytes, const Path& folder) {
  const Path path = stored(bytes, folder / "a.txt");
  for (const Layout kind : {Layout::graph, Layout::operator_matrix, Layout::points}) {
    attempt([&] { domain(path, {.as = kind}); });
    attempt([&] { domain(path, {.as = kind, .header = kind == Layout::graph, .columns = {"3", "1", "x"}}); });
  }
  try {
    io::read_any(path);
  } catch (const io::AmbiguousInput& question) {
    promise(question.rows > 0, "a table in doubt has rows");
  }
}

void row_files(const std::string& bytes, const Path& folder) {
  constexpr Index rows = 4;
  const Path path = stored(bytes, folder / "a.csv");
  io::DomainFile graph{
      .kind = Layout::graph, .matrix = SparseMatrix(rows, rows), .names = {"a", "b", "c", "d"}};
  attempt([&] {
    io::read_coordinates(path, graph);
    promise(graph.points.rows() == rows && graph.points.allFinite(), "each row has a position");
  });
  io::read_masses(path, graph);
  promise(graph.mass.size() == rows && graph.mass.minCoeff() > 0, "each row has a mass");
}

/// Those of the stored members of a zip archive, in its directory.
std::string with_checksums_mended(std::string bytes) {
  const auto field = [&](std::size_t at, std::size_t length) {
    std::uint32_t value = 0;
    if (at + length <= bytes.size()) std::memcpy(&value, &bytes[at], length);
    return std::size_t{value};
  };
  for (std::size_t at = bytes.find("PK\1\2"); at != std::string::npos && at + 46 < bytes.size();
       at = bytes.find("PK\1\2", at + 1)) {
    const std::size_t header = field(at + 42, 4);
    const std::size_t start =
        std::min(header + 30 + field(header + 26, 2) + field(header + 28, 2), bytes.size());
    const std::uint32_t checksum = io::crc_of(std::string_view(bytes).substr(start, field(at + 20, 4)));
    std::memcpy(&bytes[at + 16], &checksum, sizeof checksum);
  }
  return bytes;
}

/// As it is, and with its checksums made right, without which no change would get past them.
void npz(const std::string& bytes, const Path& folder) {
  attempt([&] { domain(stored(with_checksums_mended(bytes), folder / "a.npz"), {}); });
  const io::MatrixFile file = io::read_matrix(stored(bytes, folder / "a.npz"));
  promise(!file.is_sparse() || !file.sparse.coeffs().hasNaN(), "entries are numbers");
}

void check_distances(const io::DistanceFile& file) {
  const auto check = [](double value) { promise(!(value < 0) && !std::isinf(value), "distances are sound"); };
  for (const auto& [a, b, value] : file.list) {
    promise(a != b && is_below(a, file.points()) && is_below(b, file.points()), "pairs are in range");
    check(value);
  }
  for (const double value : file.table) check(value);
}

/// Whole, as one rank's share, and as its own weights.
void distances(const Path& path, Layout layout) {
  attempt([&] { check_distances(io::read_distance_share(path, {.rank = 1, .ranks = 2})); });
  io::DistanceFile file = io::read_distance_share(path, {.layout = layout});
  check_distances(file);
  promise(file.is_list || file.table.size() == Triangle{file.points()}.pairs(), "a table is whole");
  attempt([&] {
    const Vector weights = io::read_weight_share(path, {.layout = layout}, file);
    promise(weights.size() == std::ssize(file.list) + file.table.size(), "each pair has a weight");
  });
}

void bound_list(const std::string& bytes, const Path& folder) {
  const Path path = stored(bytes, folder / "a.csv");
  attempt([&] { io::read_distance_share(path, {.rank = 1, .ranks = 2, .missing = 9}); });
  const io::DistanceFile file = io::read_distance_share(path);
  check_distances(file);
  promise(file.bounds.empty() || file.bounds.size() == file.list.size(), "each pair has its bounds");
  for (const auto [lower, upper] : file.bounds) promise(lower >= 0 && lower <= upper, "bounds do not cross");
}

/// Anchors or a start, as a table and as an array.
void places(const std::string& bytes, const Path& folder) {
  const std::array<std::string, 4> labels{"a", "b", "7", "b"};
  const auto read = [&](const char* name, Index dimension) {
    const Matrix found = io::read_places(stored(bytes, folder / name), labels, dimension);
    promise(found.rows() == std::ssize(labels) && found.cols() == dimension, "each point has a row");
  };
  const char* const name = bytes.starts_with("\x93NUMPY") ? "a.npy" : "a.csv";
  attempt([&] { read(name, 1); });
  read(name, 2);
}

/// Through gzip, the encodings and the dialects.
void table(const std::string& bytes, const Path& folder) {
  const io::Table table(stored(bytes, folder / "a.csv"));
  promise(table.rows() >= 1, "a table has a row");
  table.file().warnings();
  attempt([&] { io::look_at(table, {}, "csv"); });
  for (Index row = 0; row < std::min<Index>(table.rows(), 4); ++row) {
    for (const io::Cell& cell : table.cells(row)) attempt([&] { table.number(cell); });
  }
}

void matrix_market(const std::string& bytes, const Path& folder) {
  attempt([&] { distances(stored(bytes, folder / "a.mtx"), Layout::unknown); });
  const io::MatrixEntries file = io::read_matrix_market(io::TextFile("a.mtx", bytes));
  for (const auto& entry : file.entries) {
    promise(is_below(entry.row(), file.rows) && is_below(entry.col(), file.columns), "entries are in range");
    promise(std::isfinite(entry.value()), "entries are finite");
  }
  file.sparse();
}

/// The parts of a file hold what the whole does.
void file_parts(const std::string& bytes, const Path& folder) {
  const Path path = stored(bytes, folder / "a.ply");
  constexpr int parts = 3;
  Mesh joined;
  int mesh_parts = 0;
  for (int part = 0; part < parts; ++part) {
    if (const auto read = io::read_matrix_market_part(path, {part, parts}, unstoppable_run())) {
      for (const MatrixEntry& entry : read->matrix.entries) {
        promise(is_below(entry.row, read->matrix.rows) && is_below(entry.column, read->matrix.rows),
                "entries are in range");
        promise(std::isfinite(entry.value), "entries are finite");
      }
    }
    if (const std::optional<Mesh> read = io::read_ply_part(path, {part, parts}, unstoppable_run())) {
      joined.vertices.insert(joined.vertices.end(), read->vertices.begin(), read->vertices.end());
      joined.triangles.insert(joined.triangles.end(), read->triangles.begin(), read->triangles.end());
      ++mesh_parts;
    }
  }
  if (mesh_parts < parts) return;
  const Mesh whole = io::read_mesh_or_points(path).mesh;
  promise(whole.vertices == joined.vertices && whole.triangles == joined.triangles,
          "the parts make the whole");
}

void npy(const std::string& bytes, const Path& folder) {
  attempt([&] { distances(stored(bytes, folder / "a.npy"), Layout::unknown); });
  const io::NpyFile file("a.npy", bytes);
  promise(file.read().size() == file.rows() * file.columns(), "the array is whole");
}

void edge_list(const std::string& bytes, const Path& /*folder*/) {
  const io::DomainFile graph = io::read_edge_list(io::Table(io::TextFile("a.edges", bytes)));
  io::lookalike_warnings("a.edges", graph.names);
  promise(graph.names.empty() || std::ssize(graph.names) == graph.matrix.rows(), "each node has a name");
  promise(graph.matrix.coeffs().allFinite(), "weights are finite");
}

void point_table(const std::string& bytes, const Path& /*folder*/) {
  const io::Table table(io::TextFile("a.csv", bytes));
  const auto read = [&](io::RowMeaning::Use use) {
    const io::MatrixFile cloud = io::read_number_table(table, {}, {.use = use});
    promise(!cloud.dense.array().isInf().any(), "no point is infinite");
    promise(cloud.names.empty() || std::ssize(cloud.names) == cloud.dense.rows(), "each point has a name");
  };
  attempt([&] { read(io::RowMeaning::Use::xyz_points); });
  read(io::RowMeaning::Use::points);
}

void function_table(const std::string& bytes, const Path& folder) {
  constexpr Index vertices = 4;
  const Path path = stored(bytes, folder / "a.csv");
  std::vector<std::string> order = io::read_function_names(path);
  std::reverse(order.begin(), order.end());
  const Matrix values = io::read_functions(path, vertices, order).values;
  promise(values.rows() == vertices && values.cols() >= 1, "each vertex has a value");
  promise(values.allFinite(), "values are finite");
}

void landmarks(const std::string& bytes, const Path& /*folder*/) {
  const std::array<std::string, 3> names{"cat", "dog", "7"};
  constexpr Index vertices = 1000;
  const io::LandmarkTable file(io::Table(io::TextFile("a.csv", bytes)), names, 0);
  for (Index shape = 0; shape < std::ssize(names); ++shape) file.check_vertices(shape, vertices);
  for (const auto& [shape_a, vertex_a, shape_b, vertex_b] : file.landmarks()) {
    promise(is_below(shape_a, std::ssize(names)) && is_below(shape_b, std::ssize(names)),
            "shapes are in range");
    promise(is_below(vertex_a, vertices) && is_below(vertex_b, vertices), "vertices are in range");
  }
}

void check_points(const io::PointList& list) {
  promise(list.positions.cols() == 3 && list.positions.rows() == std::ssize(list.names), "points have names");
  promise(!list.positions.array().isInf().any(), "no position is infinite");
}

void positions(const std::string& bytes, const Path& /*folder*/) {
  const std::array<std::string, 3> names{"cat", "dog", "7"};
  const io::Table table(io::TextFile("a.csv", bytes));
  require(io::holds_positions(table, names, {}), "these are no positions");
  for (const io::PointList& list : io::parse_point_table(table, names, {}).of_shape) check_points(list);
}

void markups(const std::string& bytes, const Path& /*folder*/) {
  const io::TextFile file("a", bytes);
  const io::PointList list =
      bytes.starts_with('{') ? io::parse_markups_json(file) : io::parse_fiducial_csv(file);
  check_points(list);
  promise(io::parse_markups_json(io::TextFile("b", io::markups_json_text(list))).names.size() ==
              list.names.size(),
          "what is written is read");
  io::PointLists lists{{list, {{"F-1", "F-2"}, Matrix::Zero(2, 3)}}};
  io::pair_points(lists);
  for (const io::PointList& paired : lists.of_shape) check_points(paired);
}

void carried(const std::string& bytes, const Path& /*folder*/) {
  const std::array<std::string, 2> names{"cat", "dog"};
  constexpr Index vertices = 8;
  const io::CarriedFile file =
      io::parse_carried(io::Table(io::TextFile("a.csv", bytes)), names, 0, vertices, {}, {});
  if (const auto* list = std::get_if<io::PointList>(&file.content)) return check_points(*list);
  const auto& read = std::get<io::VertexValues>(file.content);
  promise(read.values.rows() == vertices && read.values.cols() == std::ssize(read.is_label),
          "a row per vertex");
  for (Index column = 0; column < read.values.cols(); ++column) {
    promise(read.words[column].empty() || read.values.col(column).maxCoeff() < std::ssize(read.words[column]),
            "labels are in range");
  }
}

void vertex_list(const std::string& bytes, const Path& /*folder*/) {
  for (const int vertex : io::parse_vertex_list(io::TextFile("a.vts", bytes), 1, 1000)) {
    promise(is_below(vertex, 1000), "vertices are in range");
  }
}

void joint(const std::string& bytes, const Path& /*folder*/) {
  const io::JointFile file = io::parse_joint_file("a.joint", bytes);
  promise(io::joint_file_bytes(file.coordinates, file.mark) == bytes, "it makes the round trip");
}

void load_checkpoint(const Path& path) {
  const CheckpointReader reader(path, single_process());
  const Archive archive(reader);
  Fingerprint input;
  input.add("k", 2);
  attempt([&] { input.first_difference(archive.part("input")); });
  std::vector<double> history;
  attempt([&] { archive.part("stable/history").list("objective", history); });
  const Archive iterate = archive.part("stable/iterate");
  Matrix x(24, 2);
  double mu = 0;
  iterate("dense/v", x);
  iterate("mu", mu);
}

/// As it is, and with its length and checksum made right, without which no change would get past them.
void checkpoint(const std::string& bytes, const Path& folder) {
  if (CheckpointHeader header; bytes.size() >= sizeof header) {
    header.length = bytes.size();
    header.checksum =
        checksum(std::as_bytes(std::span(bytes)).subspan(sizeof header), sizeof header / word_bytes);
    std::string mended = bytes;
    std::memcpy(mended.data(), &header, sizeof header);
    attempt([&] { load_checkpoint(stored(mended, folder / "a.checkpoint")); });
  }
  load_checkpoint(stored(bytes, folder / "a.checkpoint"));
}

}  // namespace

std::span<const Target> targets() {
  using Bytes = const std::string&;
  static constexpr std::array<Target, 31> all{{
      {"obj", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.obj")); }},
      {"off", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.off")); }},
      {"ply", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.ply")); }},
      {"stl", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.stl")); }},
      {"vtk", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.vtk")); }},
      {"gmsh", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "a.msh")); }},
      {"freesurfer", [](Bytes bytes, const Path& folder) { mesh(stored(bytes, folder / "lh.white")); }},
      {"tetgen", tetgen},
      {"metis", [](Bytes bytes, const Path& folder) { domain(stored(bytes, folder / "a.graph"), {}); }},
      {"npz", npz},
      {"any_table", any_table},
      {"row_files", row_files},
      {"table", table},
      {"matrix_market", matrix_market},
      {"file_parts", file_parts},
      {"npy", npy},
      {"edge_list", edge_list},
      {"point_table", point_table},
      {"function_table", function_table},
      {"distance_table",
       [](Bytes bytes, const Path& folder) { distances(stored(bytes, folder / "a.csv"), Layout::table); }},
      {"pair_list",
       [](Bytes bytes, const Path& folder) { distances(stored(bytes, folder / "a.csv"), Layout::list); }},
      {"phylip",
       [](Bytes bytes, const Path& folder) { distances(stored(bytes, folder / "a.phy"), Layout::phylip); }},
      {"bound_list", bound_list},
      {"places", places},
      {"landmarks", landmarks},
      {"positions", positions},
      {"markups", markups},
      {"carried", carried},
      {"vertex_list", vertex_list},
      {"joint", joint},
      {"checkpoint", checkpoint},
  }};
  return all;
}

}  // namespace madmm::fuzz
