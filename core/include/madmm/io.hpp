#pragma once

// Readers and writers of files, in the library madmm::io. docs/formats.md lists the formats.
//
// A reader mends what it safely can, and returns its repairs and warnings as data, with a `guess`: a sentence
// that says what it inferred, such as the kind, the columns that it used and the rows that it skipped. What
// it cannot read is an InputError that names the file, the line and the remedy. Of the Options it heeds the
// time limit, the interrupt flag and the progress callback, and throws Stopped if one of them ends it.

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/embedding.hpp>
#include <madmm/error.hpp>
#include <madmm/export.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/match.hpp>
#include <madmm/mesh.hpp>
#include <madmm/operator.hpp>
#include <madmm/options.hpp>
#include <madmm/tetrahedra.hpp>

namespace madmm::io {

/// What a file holds. The first four after `unknown` are domains, and the other three layouts of distances.
enum class Kind { unknown, mesh, operator_matrix, graph, points, table, list, phylip };

/// The mark between the whole part of a number and its decimals.
enum class DecimalMark { unknown, point, comma };

/// What the caller knows of a file. The reader infers the rest.
struct Reading {
  Kind as = Kind::unknown;
  DecimalMark mark = DecimalMark::unknown;
  std::optional<bool> header{};  ///< Whether the first row of a table is no data.
  /// Those to use, in the order of their roles, by their headings or by their numbers from 1.
  std::vector<std::string> columns{};
  std::optional<double> missing{};  ///< A distance that means unknown, such as −1.
};

/// A mesh with the file's own numbering of vertices. Coordinates are finite and indices in range.
struct MeshFile {
  Mesh mesh;
  Index faces = 0;              ///< As in the file, before polygons were cut into triangles.
  std::vector<Repair> repairs;  ///< Those made in reading.
  std::vector<std::string> warnings;
  std::string guess{};
};

/// Reads a surface, perhaps gzipped, or the boundary of a solid. Under an unknown extension the content tells
/// the format.
MADMM_EXPORT MeshFile read_mesh(const std::filesystem::path& path, const Options& options = {});

/// What modes are computed on, as it is in its file.
struct DomainFile {
  Kind kind = Kind::unknown;
  Mesh mesh{};                       ///< This holds a surface.
  TetrahedralMesh solid{};           ///< This holds a mesh of tetrahedra.
  SparseMatrix matrix{};             ///< This holds an operator, or a graph's adjacency matrix.
  Matrix points{};                   ///< A row for each point of a cloud, or from read_coordinates().
  Vector mass{};                     ///< read_masses() fills this.
  std::optional<Index> faces{};      ///< The faces that a file in a mesh format counts.
  std::vector<std::string> names{};  ///< The vertices' names, unless they are just 0, 1, 2, …
  std::vector<Repair> repairs{};
  std::vector<std::string> warnings{};
  std::string guess{};
};

/// A matrix as its file holds it: sparse in .mtx and .npz, and dense in .npy and tables.
struct MatrixFile {
  Matrix dense{};
  SparseMatrix sparse{};
  std::vector<std::string> names{};     ///< The labels of a table's rows, if it has any.
  std::vector<std::string> headings{};  ///< The labels of its columns, if it has any.
  std::string guess{};
  std::vector<std::string> warnings{};

  /// Whether `sparse` holds it.
  bool is_sparse() const { return dense.size() == 0; }
};

/// @cond
namespace detail {
MADMM_EXPORT MatrixFile load_matrix(const std::filesystem::path& path, std::optional<Index> rows,
                                    const Reading& reading, const Options& options);
MADMM_EXPORT DomainFile load_domain(const std::filesystem::path& path, const Reading& reading,
                                    const Options& options);
MADMM_EXPORT Laplacian make_laplacian(const DomainFile& domain, Fragments fragments, Index neighbours,
                                      const Options& options);
}  // namespace detail
/// @endcond

/// Reads a mesh, an operator, a graph or a point cloud. A table that could be read in two ways is refused,
/// unless Reading::as tells them apart.
inline DomainFile read_domain(const std::filesystem::path& path, const Reading& reading = {},
                              const Options& options = {}) {
  DomainFile domain = detail::load_domain(path, reading, options);
  madmm::detail::adopt(domain.matrix);
  return domain;
}

/// Gives an operator or a graph the masses of its rows, from a vector or from a mass matrix, which is lumped
/// by rows. They are not rescaled. Rows that are labelled by the names of the nodes may come in any order.
MADMM_EXPORT void read_masses(const std::filesystem::path& path, DomainFile& domain,
                              const Reading& reading = {}, const Options& options = {});

/// Likewise a position in up to three dimensions for each row, from a table, an array or the vertices of a
/// mesh.
MADMM_EXPORT void read_coordinates(const std::filesystem::path& path, DomainFile& domain,
                                   const Reading& reading = {}, const Options& options = {});

/// Reads a finite matrix from a table or a .npy, .npz or .mtx file. If `rows` is given, it must have so many,
/// which also tells a header of numbers from data.
inline MatrixFile read_matrix(const std::filesystem::path& path, std::optional<Index> rows = {},
                              const Reading& reading = {}, const Options& options = {}) {
  MatrixFile file = detail::load_matrix(path, rows, reading, options);
  madmm::detail::adopt(file.sparse);
  return file;
}

/// A matrix that may be complex.
struct OperatorFile {
  Operator matrix{};
  std::string guess{};
  std::vector<std::string> warnings{};
};

/// As read_matrix(), which refuses the complex .mtx, .npy and .npz files that this one takes. A table is
/// complex if its headings end in _re and _im by turns.
MADMM_EXPORT OperatorFile read_operator(const std::filesystem::path& path, const Reading& reading = {},
                                        const Options& options = {});

/// The Laplacian of this kind of domain, whose repairs include those made in reading. Of a cloud, points that
/// are NaN are left out, and copies are merged if they would be most of a point's neighbours.
inline Laplacian laplacian_of(const DomainFile& domain, Fragments fragments = Fragments::drop,
                              Index neighbours = default_neighbours, const Options& options = {}) {
  Laplacian laplacian = detail::make_laplacian(domain, fragments, neighbours, options);
  madmm::detail::adopt(laplacian.stiffness);
  return laplacian;
}

/// The pairs that are given more than once, with values that differ by more than rounding.
struct Asymmetry {
  Index pairs = 0;
  int a = 0;  ///< The pair whose values differ most.
  int b = 0;
  double low = 0;
  double high = 0;

  /// Counts those of another share too.
  MADMM_EXPORT void add(const Asymmetry& more);
  /// The averaging of these pairs, if there are any.
  MADMM_EXPORT std::vector<Repair> repairs() const;
};

/// One rank's share of the pairs of a file, each once and in the order of their points.
struct DistanceFile {
  std::vector<std::string> labels{};  ///< The labels of all points, or else their numbers from 0.
  bool labelled = false;
  bool has_weight_column = false;  ///< Beside that of the distances.
  bool absent_is_zero = false;     ///< What the format makes of a weight that it leaves out.
  bool is_list = false;            ///< Whether `list` holds the pairs, or `table` and `first_row`.
  std::vector<Distance> list{};
  Vector table{};
  Index first_row = 0;
  Asymmetry asymmetry{};  ///< Each such pair is counted by one rank, and has the mean of its values.
  std::vector<std::string> warnings{};
  std::string guess{};
  std::vector<Bounds>
      bounds{};  ///< One for each pair of `list`, if the file has the columns lower and upper.

  /// Calls `use` with the DistanceList or DistanceTable that views these pairs.
  template <class Use>
  auto view(std::span<const double> weights, const Use& use) const {
    if (is_list) return use(DistanceList{points(), list, weights, bounds});
    return use(DistanceTable{points(), std::span(table.data(), table.size()), weights, first_row});
  }

  /// The number of points in the whole file.
  Index points() const { return std::ssize(labels); }
  /// The number of known pairs in this share.
  Index known_pairs() const { return std::ssize(list) + table.size() - table.array().isNaN().count(); }
};

/// Reads a square or triangular table, PHYLIP, rows of a, b and distance, a NumPy array (square, condensed,
/// or such rows) or a Matrix Market file. A list of most pairs becomes a table. Each of the `ranks` keeps its
/// share, and none communicates.
MADMM_EXPORT DistanceFile read_distances(const std::filesystem::path& path, const Reading& reading = {},
                                         const Options& options = {},
                                         const Communicator& ranks = single_process());

/// A weight for each pair of `distances`, from a file in any of those forms. Its points are matched by their
/// labels if both files have them, else by their order. A pair that it leaves out has the weight 1, or 0 in a
/// Matrix Market file. Reading::as is only tried first. Adds to the warnings of `distances`.
MADMM_EXPORT Vector read_weights(const std::filesystem::path& path, DistanceFile& distances,
                                 const Reading& reading = {}, const Options& options = {},
                                 const Communicator& ranks = single_process());

/// Reads points as write_matrix() and `madmm embed` write them: a label and the coordinates in each row, or
/// coordinates alone for all points in order. Returns a row for each of `labels`, NaN for those left out.
MADMM_EXPORT Matrix read_places(const std::filesystem::path& path, std::span<const std::string> labels,
                                Index dimension, const Reading& reading = {}, const Options& options = {});

/// The landmarks of a collection of shapes.
struct LandmarkFile {
  std::vector<Landmark> landmarks;  ///< Their vertices are numbered from 0.
  std::vector<std::string> warnings;
  /// Refuses, by its line, a landmark beyond the last vertex of a shape. Call it once that mesh is read.
  std::function<void(Index shape, Index vertices)> check_vertices;
  std::string guess{};
  std::vector<std::string> names{};  ///< One for each landmark, if the file names them.
};

/// Reads rows of shape_a, vertex_a, shape_b and vertex_b, or a column for each shape. `first_vertex` is the
/// file's number of the first vertex, 0 or 1.
MADMM_EXPORT LandmarkFile read_landmarks(const std::filesystem::path& path,
                                         std::span<const std::string> shapes, int first_vertex = 0,
                                         const Reading& reading = {}, const Options& options = {});

/// Also reads positions: rows of shape, landmark, x, y and z, or a folder with NAME.mrk.json or NAME.fcsv
/// from 3D Slicer. Each becomes the nearest vertex of the closest triangle of the mesh that `load` gives. All
/// ranks call it, and each loads some of the meshes.
MADMM_EXPORT LandmarkFile read_landmarks(const std::filesystem::path& path,
                                         std::span<const std::string> shapes,
                                         const std::function<Mesh(Index shape)>& load, int first_vertex = 0,
                                         const Reading& reading = {}, const Options& options = {},
                                         const Communicator& ranks = single_process());

/// Functions on the vertices of a mesh.
struct FunctionFile {
  Matrix values;  ///< A row per vertex and a column per function, all finite.
  std::vector<std::string> warnings{};
  std::string guess{};
};

/// Reads a NumPy array, or a table that may have a header and labels. If the header has just the names in
/// `order`, the columns come in that order.
MADMM_EXPORT FunctionFile read_functions(const std::filesystem::path& path, Index vertices,
                                         std::span<const std::string> order = {}, const Reading& reading = {},
                                         const Options& options = {});

/// Reads a map or a .vts file: the first number of each line, less `first_vertex`, which must name one of so
/// many `vertices`.
MADMM_EXPORT std::vector<int> read_vertex_list(const std::filesystem::path& path, int first_vertex,
                                               Index vertices, const Options& options = {});

// A file that is written appears whole or not at all. A failure of the disk is a std::system_error.

/// Writes .ply, .vtk or .off. The first two take `fields` too, with a row per vertex and a column per name.
MADMM_EXPORT void write_mesh(const std::filesystem::path& path, const Mesh& mesh, const Matrix& fields = {},
                             std::span<const std::string> names = {});

/// Writes .npy or .csv, with every digit. The second may have a header, and a first column of labels.
MADMM_EXPORT void write_matrix(const std::filesystem::path& path, const Matrix& values,
                               std::span<const std::string> header = {},
                               std::span<const std::string> labels = {});

}  // namespace madmm::io
