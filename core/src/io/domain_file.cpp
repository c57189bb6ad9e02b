#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/repairs.hpp"
#include "base/require.hpp"
#include "io/arrays.hpp"
#include "io/distances/distance_file.hpp"
#include "io/file_parts.hpp"
#include "io/inspection.hpp"
#include "io/matrices/edge_list.hpp"
#include "io/matrices/metis.hpp"
#include "io/matrices/point_table.hpp"
#include "io/matrices/stored_file.hpp"
#include "io/matrices/table_kind.hpp"
#include "io/meshes/mesh_file.hpp"

namespace madmm::io {
namespace {

std::string_view noun_of(Kind kind) {
  return kind == Kind::graph             ? "the adjacency matrix of a graph"
         : kind == Kind::operator_matrix ? "an operator"
                                         : "a point cloud";
}

/// A graph's edge counts in both directions, even if the file has it in one.
void take_edges_both_ways(DomainFile& graph) {
  SparseMatrix& matrix = graph.matrix;
  if (matrix.rows() != matrix.cols()) return;
  const SparseMatrix transposed = matrix.transpose();
  SparseMatrix both =
      matrix.binaryExpr(transposed, [](double own, double mirrored) { return own != 0 ? own : mirrored; });
  note_one_way_edges(graph.repairs, both.nonZeros() - matrix.nonZeros());
  matrix.swap(both);
}

/// Tells what a file holds, and hands it to the reader of that.
class DomainReader {
 public:
  DomainReader(const std::filesystem::path& path, const Reading& reading, const RunContext& run)
      : path_(path),
        name_(path.string()),
        format_(format_of(path)),
        reading_(reading),
        as_(reading.as),
        run_(run) {
    require(!is_layout(as_), "a domain is a mesh, an operator, a graph or points");
  }

  DomainFile read() const {
    DomainFile domain =
        is_mesh_format(path_) || as_ == Kind::mesh
            ? from_mesh(read_mesh_or_points(path_, run_))
            : std::visit([&](auto&& held) { return from(std::forward<decltype(held)>(held)); },
                         open_file(path_, run_));
    warn_if_unsuitable(domain, name_);
    return domain;
  }

 private:
  bool is_open() const { return as_ == Kind::unknown; }

  [[noreturn]] void ask(std::string_view question, Index rows, Index columns,
                        bool seems_landmarks = false) const {
    AmbiguousInput error(concat(name_, ": ", question));
    error.rows = rows;
    error.columns = columns;
    error.seems_landmarks = seems_landmarks;
    throw AmbiguousInput(std::move(error));
  }

  [[noreturn]] void ask_about_square(Index size) const {
    ask("this square table could be a matrix or a list of points. Say which with --as operator, --as graph "
        "or --as points",
        size, size);
  }

  [[noreturn]] void ask_about_edges(Index rows, Index columns) const {
    ask(concat("these columns could be edges or coordinates. Say which with --as graph or --as points",
               columns == 3 ? ", or for the entries of a matrix --as operator" : ""),
        rows, columns);
  }

  DomainFile from(MeshBytes&& mesh) const {
    return from_mesh(parse_mesh(path_, std::move(mesh.bytes), run_));
  }

  DomainFile from_mesh(ParsedMesh parsed) const {
    require(as_ != Kind::graph && as_ != Kind::operator_matrix, name_,
            ": a mesh file can be read --as mesh or --as points");
    require_no_columns(reading_, path_);
    const bool cloud = as_ == Kind::points || (is_open() && parsed.is_cloud);
    if (!cloud) require_faces(parsed, path_);
    MeshFile& file = parsed;
    DomainFile read{.kind = Kind::mesh,
                    .faces = file.faces,
                    .names = std::move(parsed.names),
                    .warnings = std::move(file.warnings)};
    if (cloud) {
      read.kind = Kind::points;
      read.points = Matrix::Map(file.mesh.vertices.front().data(), std::ssize(file.mesh.vertices), 3);
      read.guess = plain_guess(path_, concat("a point cloud in ", parsed.format));
      return read;
    }
    if (parsed.tetrahedra.empty()) {
      read.mesh = std::move(file.mesh);
    } else {
      read.solid = {std::move(file.mesh.vertices), std::move(parsed.tetrahedra)};
    }
    read.repairs = std::move(file.repairs);
    read.guess = std::move(file.guess);
    return read;
  }

  DomainFile from_dense(MatrixFile file) const {
    DomainFile read{.kind = is_open() ? Kind::points : as_,
                    .names = std::move(file.names),
                    .warnings = std::move(file.warnings),
                    .guess = std::move(file.guess)};
    if (read.kind == Kind::points) {
      read.points = std::move(file.dense);
    } else {
      read.matrix = file.dense.sparseView();
    }
    if (read.kind == Kind::graph) take_edges_both_ways(read);
    return read;
  }

  DomainFile from(const MatrixEntries& file) const {
    if (as_ == Kind::points) {
      require_memory(8.0 * static_cast<double>(file.rows * file.columns), name_ + ": a dense copy");
      return from_dense({.dense = chosen_columns(file.sparse().toDense(), reading_, name_),
                         .guess = plain_guess(path_, noun_of(as_))});
    }
    require_no_columns(reading_, path_);
    const auto on_diagonal = [](const auto& entry) {
      return entry.row() == entry.col() && entry.value() != 0;
    };
    DomainFile read =
        guess_of_matrix(path_, as_, file.pattern, std::ranges::any_of(file.entries, on_diagonal));
    read.matrix = file.sparse();
    if (read.kind == Kind::graph) take_edges_both_ways(read);
    return read;
  }

  DomainFile from(const NpyFile& array) const {
    Matrix values = chosen_columns(array.read(), reading_, name_);
    const bool square = values.rows() == values.cols();
    if (is_open() && square && values == values.transpose()) ask_about_square(values.rows());
    // PyTorch Geometric and numpy.nonzero give a row for each end of the edges.
    if (as_ != Kind::points && values.rows() <= 3 && values.cols() > 3) {
      Matrix transposed = values.transpose();
      if (values.rows() > 1 && (!is_open() || are_likely_edges(transposed))) values.swap(transposed);
    }
    if (is_open() && !square && (values.cols() == 2 || values.cols() == 3) && are_likely_edges(values))
      ask_about_edges(values.rows(), values.cols());
    if (as_ == Kind::graph && !square) return read_edge_list(values, name_);
    if (as_ == Kind::operator_matrix && !square) return read_triplets(values, name_);
    std::vector<std::string> warnings;
    if (is_open() && values.cols() == 2 && could_be_edges(values))
      warnings.push_back(name_ +
                         ": these whole numbers were taken for points. If they are edges, add --as graph.");
    return from_dense({.dense = std::move(values),
                       .guess = plain_guess(path_, noun_of(as_)),
                       .warnings = std::move(warnings)});
  }

  DomainFile from(const TextFile& text) const {
    const bool plain = !reading_.header && reading_.columns.empty();
    if ((is_open() || as_ == Kind::graph) && plain && is_metis(text, format_)) {
      DomainFile graph = read_metis(text);
      take_edges_both_ways(graph);
      return graph;
    }
    DomainFile read = from_table(Table(text, reading_.mark));
    if (!read.names.empty()) {
      for (std::string& warning : text.warnings()) read.warnings.push_back(std::move(warning));
    }
    return read;
  }

  DomainFile from_table(const Table& table) const {
    const auto [kind, rows, columns] = look_at(table, reading_, format_);
    if (is_open() && kind == TableKind::landmarks)
      ask("these seem to be landmarks, for madmm match. To take them for points, add --as points", rows,
          columns, /*seems_landmarks=*/true);
    if (is_open() && kind == TableKind::square) ask_about_square(rows);
    if (is_open() && kind == TableKind::edges_or_points) ask_about_edges(rows, columns);
    const bool matrix = kind == TableKind::square;
    if (is_open() ? kind == TableKind::edges : as_ == Kind::graph && !matrix)
      return read_edge_list(table, reading_);
    if (as_ == Kind::operator_matrix && rows != columns) return read_triplets(table, reading_);
    using Use = RowMeaning::Use;
    const Use use = !is_open() && as_ != Kind::points      ? Use::matrix
                    : format_ == "xyz" || format_ == "pts" ? Use::xyz_points
                                                           : Use::points;
    return from_dense(read_number_table(table, reading_, {.use = use, .kind = noun_of(as_)}));
  }

  const std::filesystem::path& path_;
  std::string name_;
  std::string format_;
  const Reading& reading_;
  Kind as_;
  const RunContext& run_;
};

/// Asking takes a reading of its own, which a pipe does not allow.
bool may_be_distances(const std::filesystem::path& path) {
  const std::string format = format_of(path);
  std::error_code ignored;
  return !is_mesh_format(path) && format != "mtx" && format != "xyz" &&
         std::filesystem::is_regular_file(path, ignored);
}

/// Tells distances by their header, or by being a vector with an entry for each pair of some points, as
/// SciPy's pdist gives it.
bool shows_distances(const std::filesystem::path& path, const Reading& reading, const RunContext& run) {
  try {
    const StoredFile file = open_file(path, run);
    if (const auto* array = std::get_if<NpyFile>(&file))
      return array->is_vector() && to_whole(std::sqrt(8.0 * array->rows() + 1));
    const auto* text = std::get_if<TextFile>(&file);
    return text != nullptr && shows_distances(*text, reading);
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

DomainFile guess_of_matrix(const std::filesystem::path& path, Kind as, bool is_pattern, bool has_diagonal) {
  if (as != Kind::unknown) return {.kind = as, .guess = plain_guess(path, noun_of(as))};
  const Kind kind = is_pattern || !has_diagonal ? Kind::graph : Kind::operator_matrix;
  const char* const reason = is_pattern     ? "it is a pattern"
                             : has_diagonal ? "it has a diagonal"
                                            : "its diagonal is zero";
  return {.kind = kind, .guess = plain_guess(path, concat(noun_of(kind), ", as ", reason))};
}

DomainFile detail::load_domain(const std::filesystem::path& path, const Reading& reading,
                               const Options& options) {
  return DomainReader(path, reading, ReadingRun(path, options)).read();
}

std::variant<DomainFile, DistanceFile> read_any(const std::filesystem::path& path, const Reading& reading,
                                                const Options& options) {
  const ReadingRun run(path, options);
  const auto distances = [&] {
    return read_distance_share(path, distance_reading(reading, single_process(), run));
  };
  if (is_layout(reading.as)) return distances();
  const DomainReader domain(path, reading, run);
  if (reading.as != Kind::unknown || !may_be_distances(path)) return domain.read();
  if (shows_distances(path, reading, run)) return distances();
  try {
    return domain.read();
  } catch (AmbiguousInput& question) {
    if (question.seems_landmarks || question.rows != question.columns) throw;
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

}  // namespace madmm::io
