#include "domain_file.hpp"

#include <algorithm>
#include <utility>

#include "base/memory.hpp"
#include "base/repairs.hpp"
#include "base/require.hpp"
#include "io/edge_list.hpp"
#include "io/input_file.hpp"
#include "io/matrix_market.hpp"
#include "io/mesh_file.hpp"
#include "io/npy.hpp"
#include "io/point_table.hpp"

namespace madmm::app {
namespace {

DomainFile from_mesh_file(const std::filesystem::path& path, const std::string& as) {
  require(as != "graph" && as != "operator", path.string(),
          ": a mesh file can be read --as mesh or --as points");
  // Without faces, any other format is more likely cut off than a cloud.
  const bool may_be_points = as == "points" || (as.empty() && io::format_of(path) == "ply");
  io::MeshFile file = may_be_points ? io::read_mesh_or_points(path) : io::read_mesh(path);
  DomainFile read{.kind = "mesh",
                  .content = {},
                  .rows = std::ssize(file.mesh.vertices),
                  .columns = file.faces,
                  .from_mesh_format = true,
                  .warnings = std::move(file.warnings)};
  if (as == "points" || file.faces == 0) {
    Matrix points(read.rows, 3);
    for (Index v = 0; v < read.rows; ++v) std::copy_n(file.mesh.vertices[v].data(), 3, &points(v, 0));
    read.kind = "points";
    read.content = std::move(points);
  } else {
    read.content = std::move(file.mesh);
    read.repairs = std::move(file.repairs);
  }
  return read;
}

/// A graph's edge counts in both directions, even if the file has it in one.
DomainFile from_sparse(SparseMatrix matrix, const std::string& kind) {
  DomainFile read{.kind = kind, .content = {}, .rows = matrix.rows(), .columns = matrix.cols()};
  if (kind == "graph" && matrix.rows() == matrix.cols()) {
    const SparseMatrix transposed = matrix.transpose();
    SparseMatrix both =
        matrix.binaryExpr(transposed, [](double own, double mirrored) { return own != 0 ? own : mirrored; });
    note_repair(read.repairs, "one_way_edges", both.nonZeros() - matrix.nonZeros(),
                "Edges given in one direction", "taken in both");
    matrix.swap(both);
  }
  read.content.emplace<SparseMatrix>().swap(matrix);
  return read;
}

DomainFile from_dense(Matrix values, const std::string& as) {
  if (as == "graph" || as == "operator") return from_sparse(values.sparseView(), as);
  DomainFile read{.kind = "points", .content = {}, .rows = values.rows(), .columns = values.cols()};
  read.content = std::move(values);
  return read;
}

DomainFile from_matrix_market(const io::TextFile& text, const std::string& as) {
  const io::MatrixFile file = io::read_matrix_market(text);
  if (as == "points") {
    require_memory(8.0 * static_cast<double>(file.rows * file.columns), text.name() + ": a dense copy");
    return from_dense(file.sparse().toDense(), as);
  }
  const auto on_diagonal = [](const auto& entry) { return entry.row() == entry.col() && entry.value() != 0; };
  const bool graph = file.pattern || std::none_of(file.entries.begin(), file.entries.end(), on_diagonal);
  return from_sparse(file.sparse(), !as.empty() ? as : graph ? "graph" : "operator");
}

[[noreturn]] void ask_about_square(const std::string& name, io::TableSize size) {
  throw AmbiguousInput(name +
                           ": this square table could be a matrix or a list of points. Say which with --as "
                           "operator, --as graph or --as points",
                       size);
}

DomainFile from_npy(const std::filesystem::path& path, const std::string& as) {
  Matrix values = io::NpyFile(path).read();
  if (as.empty() && values.rows() == values.cols() && values == values.transpose())
    ask_about_square(path.string(), {values.rows(), values.cols()});
  return from_dense(std::move(values), as);
}

DomainFile from_edges(const io::Table& table) {
  io::EdgeList graph = io::read_edge_list(table);
  DomainFile read{.kind = "graph",
                  .content = {},
                  .rows = graph.adjacency.rows(),
                  .columns = graph.adjacency.cols(),
                  .names = std::move(graph.names),
                  .repairs = std::move(graph.repairs),
                  .warnings = std::move(graph.warnings)};
  read.content.emplace<SparseMatrix>().swap(graph.adjacency);
  return read;
}

DomainFile from_rows_of_numbers(const io::Table& table, const std::string& format, const std::string& as) {
  io::PointTable points = io::read_point_table(table, format == "xyz" || format == "pts");
  DomainFile read = from_dense(std::move(points.points), as);
  read.names = std::move(points.names);
  read.warnings = std::move(points.warnings);
  return read;
}

DomainFile from_table(const io::Table& table, const std::string& format, const std::string& as) {
  const io::TableKind kind = io::kind_of(table, format);
  const io::TableSize size = io::size_without_labels(table);
  if (as.empty() && io::find_column(table.cells(0), {"shape_a"})) {
    throw AmbiguousInput(
        table.file().name() +
            ": these seem to be landmarks, for madmm match. To take them for points, add --as points",
        {table.rows() - 1, std::ssize(table.cells(0))}, "landmarks");
  }
  if (as.empty() && kind == io::TableKind::square) ask_about_square(table.file().name(), size);
  if (as.empty() && kind == io::TableKind::edges_or_points) {
    throw AmbiguousInput(
        table.file().name() +
            ": these columns could be edges or coordinates. Say which with --as graph or --as points",
        size);
  }
  const bool edges =
      as.empty() ? kind == io::TableKind::edges : as == "graph" && kind != io::TableKind::square;
  DomainFile read = edges ? from_edges(table) : from_rows_of_numbers(table, format, as);
  if (!read.names.empty()) {
    for (std::string& warning : table.file().warnings()) read.warnings.push_back(std::move(warning));
  }
  for (std::string& warning : table.warnings()) read.warnings.push_back(std::move(warning));
  return read;
}

}  // namespace

DomainFile read_domain_file(const std::filesystem::path& path, const std::string& as, io::DecimalMark mark) {
  const std::string format = io::format_of(path);
  if (io::is_mesh_format(path) || as == "mesh") return from_mesh_file(path, as);
  if (format == "npy") return from_npy(path, as);
  const io::TextFile text(path);
  if (format == "mtx" || io::is_matrix_market(text)) return from_matrix_market(text, as);
  return from_table(io::Table(text, mark), format, as);
}

}  // namespace madmm::app
