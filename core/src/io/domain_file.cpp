#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/repairs.hpp"
#include "base/require.hpp"
#include "io/distances/distance_file.hpp"
#include "io/matrices/edge_list.hpp"
#include "io/matrices/matrix_market.hpp"
#include "io/matrices/npy.hpp"
#include "io/matrices/point_table.hpp"
#include "io/matrices/table_kind.hpp"
#include "io/meshes/mesh_file.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {
namespace {

DomainFile from_mesh_file(const std::filesystem::path& path, Kind as, const RunContext& run) {
  require(as != Kind::graph && as != Kind::operator_matrix, path.string(),
          ": a mesh file can be read --as mesh or --as points");
  // Without faces, any other format is more likely cut off than a cloud.
  const bool may_be_points = as == Kind::points || (as == Kind::unknown && format_of(path) == "ply");
  MeshFile file = read_mesh_or_points(path, run);
  if (!may_be_points) require_faces(file, path);
  DomainFile read{.kind = Kind::mesh, .faces = file.faces, .warnings = std::move(file.warnings)};
  if (as == Kind::points || file.faces == 0) {
    read.points = Matrix::Map(file.mesh.vertices.front().data(), std::ssize(file.mesh.vertices), 3);
    read.kind = Kind::points;
  } else {
    read.mesh = std::move(file.mesh);
    read.repairs = std::move(file.repairs);
  }
  return read;
}

/// A graph's edge counts in both directions, even if the file has it in one.
DomainFile from_sparse(SparseMatrix matrix, Kind kind) {
  DomainFile read{.kind = kind};
  if (kind == Kind::graph && matrix.rows() == matrix.cols()) {
    const SparseMatrix transposed = matrix.transpose();
    SparseMatrix both =
        matrix.binaryExpr(transposed, [](double own, double mirrored) { return own != 0 ? own : mirrored; });
    note_repair(read.repairs, "one_way_edges", both.nonZeros() - matrix.nonZeros(),
                "Edges given in one direction", "taken in both");
    matrix.swap(both);
  }
  read.matrix.swap(matrix);
  return read;
}

DomainFile from_dense(Matrix values, Kind as) {
  if (as == Kind::graph || as == Kind::operator_matrix) return from_sparse(values.sparseView(), as);
  return {.kind = Kind::points, .points = std::move(values)};
}

DomainFile from_matrix_market(const TextFile& text, Kind as) {
  const MatrixFile file = read_matrix_market(text);
  if (as == Kind::points) {
    require_memory(8.0 * static_cast<double>(file.rows * file.columns), text.name() + ": a dense copy");
    return from_dense(file.sparse().toDense(), as);
  }
  const auto on_diagonal = [](const auto& entry) { return entry.row() == entry.col() && entry.value() != 0; };
  const bool graph = file.pattern || std::none_of(file.entries.begin(), file.entries.end(), on_diagonal);
  return from_sparse(file.sparse(), as != Kind::unknown ? as : graph ? Kind::graph : Kind::operator_matrix);
}

[[noreturn]] void ask_which(const std::string& question, TableSize size, Kind seems = Kind::unknown) {
  AmbiguousInput error(question);
  error.rows = size.rows;
  error.columns = size.columns;
  error.seems = seems;
  throw AmbiguousInput(std::move(error));
}

[[noreturn]] void ask_about_square(const std::string& name, TableSize size) {
  ask_which(name +
                ": this square table could be a matrix or a list of points. Say which with --as "
                "operator, --as graph or --as points",
            size);
}

DomainFile from_npy(const std::filesystem::path& path, Kind as, const RunContext& run) {
  Matrix values = NpyFile(path, run).read();
  if (as == Kind::unknown && values.rows() == values.cols() && values == values.transpose())
    ask_about_square(path.string(), {values.rows(), values.cols()});
  return from_dense(std::move(values), as);
}

DomainFile from_edges(const Table& table) {
  EdgeList graph = read_edge_list(table);
  DomainFile read{.kind = Kind::graph,

                  .names = std::move(graph.names),
                  .repairs = std::move(graph.repairs),
                  .warnings = std::move(graph.warnings)};
  read.matrix.swap(graph.adjacency);
  return read;
}

DomainFile from_rows_of_numbers(const Table& table, const std::string& format, Kind as) {
  PointTable points = read_point_table(table, format == "xyz" || format == "pts");
  DomainFile read = from_dense(std::move(points.points), as);
  read.names = std::move(points.names);
  read.warnings = std::move(points.warnings);
  return read;
}

DomainFile from_table(const Table& table, const std::string& format, Kind as) {
  const TableKind kind = kind_of(table, format);
  const TableSize size = size_without_labels(table);
  if (as == Kind::unknown && find_column(table.cells(0), {"shape_a"})) {
    ask_which(table.file().name() +
                  ": these seem to be landmarks, for madmm match. To take them for points, add --as points",
              {table.rows() - 1, std::ssize(table.cells(0))}, Kind::landmarks);
  }
  if (as == Kind::unknown && kind == TableKind::square) ask_about_square(table.file().name(), size);
  if (as == Kind::unknown && kind == TableKind::edges_or_points) {
    ask_which(table.file().name() +
                  ": these columns could be edges or coordinates. Say which with --as graph or --as points",
              size);
  }
  const bool edges =
      as == Kind::unknown ? kind == TableKind::edges : as == Kind::graph && kind != TableKind::square;
  DomainFile read = edges ? from_edges(table) : from_rows_of_numbers(table, format, as);
  if (!read.names.empty()) {
    for (std::string& warning : table.file().warnings()) read.warnings.push_back(std::move(warning));
  }
  for (std::string& warning : table.warnings()) read.warnings.push_back(std::move(warning));
  return read;
}

DomainFile domain_in(const std::filesystem::path& path, const Reading& reading, const RunContext& run) {
  const Kind as = reading.as;
  require(!is_layout(as) && as != Kind::landmarks, "a domain is a mesh, an operator, a graph or points");
  const std::string format = format_of(path);
  if (is_mesh_format(path) || as == Kind::mesh) return from_mesh_file(path, as, run);
  if (format == "npy") return from_npy(path, as, run);
  const TextFile text(path, run);
  if (format == "mtx" || is_matrix_market(text)) return from_matrix_market(text, as);
  return from_table(Table(text, reading.mark), format, as);
}

/// Asking takes a reading of its own, which a pipe does not allow.
bool may_be_distances(const std::filesystem::path& path) {
  const std::string format = format_of(path);
  std::error_code ignored;
  return !is_mesh_format(path) && format != "mtx" && format != "xyz" &&
         std::filesystem::is_regular_file(path, ignored);
}

/// By its header, or by being a vector with an entry for each pair of some points, as SciPy's pdist gives it.
bool shows_distances(const std::filesystem::path& path, DecimalMark mark, const RunContext& run) {
  if (format_of(path) == "npy") {
    const NpyFile array(path, run);
    return array.is_vector() && to_whole(std::sqrt(8.0 * array.rows() + 1));
  }
  try {
    return has_distance_header(Table(TextFile(path, run), mark));
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

DomainFile detail::load_domain(const std::filesystem::path& path, const Reading& reading,
                               const Options& options) {
  return domain_in(path, reading, ReadingRun(path, options));
}

std::variant<DomainFile, DistanceFile> detail::load_any(const std::filesystem::path& path,
                                                        const Reading& reading, const Options& options) {
  const ReadingRun run(path, options);
  const auto distances = [&] {
    return read_distance_share(path, {.layout = reading.as, .mark = reading.mark, .run = &run});
  };
  if (is_layout(reading.as)) return distances();
  if (reading.as != Kind::unknown || !may_be_distances(path)) return domain_in(path, reading, run);
  if (shows_distances(path, reading.mark, run)) return distances();
  try {
    return domain_in(path, reading, run);
  } catch (AmbiguousInput& question) {
    if (question.seems != Kind::unknown || question.rows != question.columns) throw;
    try {
      return distances();
    } catch (const InputError& error) {
      question.no_distances = error.what();
    }
    throw;
  } catch (const InputError& error) {
    try {
      return distances();
    } catch (const InputError&) {
      refuse(error.what());
    }
  }
}

Laplacian detail::make_laplacian(const DomainFile& domain, Fragments fragments, Index neighbours,
                                 const Options& options) {
  Laplacian laplacian = domain.kind == Kind::mesh ? mesh_laplacian(domain.mesh, fragments, options)
                        : domain.kind == Kind::points
                            ? point_laplacian(domain.points, neighbours, fragments, options)
                        : domain.kind == Kind::graph ? graph_laplacian(domain.matrix, fragments, options)
                                                     : operator_laplacian(domain.matrix);
  laplacian.repairs.insert(laplacian.repairs.begin(), domain.repairs.begin(), domain.repairs.end());
  return laplacian;
}

}  // namespace madmm::io
