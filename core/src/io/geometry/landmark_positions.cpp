#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "geometry/closest_point.hpp"
#include "io/landmarks/point_lists.hpp"
#include "io/text/input_file.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// This is a share of the diagonal of the mesh's box. A click lands on the surface, and a coarser copy of it
/// lies nearer than this.
constexpr double far_from_surface = 0.02;

/// Where some positions meet a mesh. Those that are NaN have the vertex −1 and the distance 0.
struct SurfaceHits {
  std::vector<Index> vertices;
  Vector distances;
};

SurfaceHits surface_hits(const Matrix& positions, const Mesh& mesh, const RunContext& run) {
  SurfaceHits found{std::vector<Index>(positions.rows(), -1), Vector::Zero(positions.rows())};
  for (Index i = 0; i < positions.rows() && !mesh.triangles.empty(); ++i) {
    run.check();
    if (!positions.row(i).allFinite()) continue;
    const ClosestPoint point = closest_point(mesh, positions.row(i));
    found.distances[i] = std::sqrt(point.squared_distance);
    found.vertices[i] = std::ranges::min(mesh.triangles[point.triangle], {}, [&](int vertex) {
      return (Eigen::RowVector3d(mesh.vertices[vertex].data()) - positions.row(i)).squaredNorm();
    });
  }
  return found;
}

Matrix in_other_frame(const Matrix& positions) { return positions * Eigen::Vector3d(-1, -1, 1).asDiagonal(); }

double diagonal_of(const Mesh& mesh) {
  Eigen::Array3d low = Eigen::Array3d::Constant(INFINITY);
  Eigen::Array3d high = -low;
  for (const auto& corners : mesh.triangles) {
    for (const int corner : corners) {
      low = low.min(Eigen::Array3d(mesh.vertices[corner].data()));
      high = high.max(Eigen::Array3d(mesh.vertices[corner].data()));
    }
  }
  return (high - low).matrix().norm();
}

/// Each rank places the landmarks of some shapes, and all get the vertices and the words.
VertexGrid place_on_meshes(PointLists& lists, const std::map<std::string, Index>& row_of_name,
                           std::span<const std::string> shapes, const std::function<Mesh(Index)>& load,
                           const Options& options, const Communicator& ranks) {
  Matrix from_one = Matrix::Zero(std::ssize(row_of_name), std::ssize(shapes));
  std::vector<std::vector<std::string>> warnings(shapes.size());
  Vector in_ras = Vector::Zero(std::ssize(shapes));
  fail_together(ranks, [&] {
    for (Index shape = ranks.rank(); shape < std::ssize(shapes); shape += ranks.size()) {
      PointList& list = lists.of_shape[shape];
      if (list.names.empty()) continue;
      std::string unused;
      const std::vector<Index> vertices =
          place_on_mesh(list, load(shape), shapes[shape], warnings[shape], unused, options);
      for (std::size_t i = 0; i < vertices.size(); ++i)
        from_one(row_of_name.at(list.names[i]), shape) = vertices[i] + 1.0;
      in_ras[shape] = list.frame == AnatomicalFrame::ras ? 1 : 0;
    }
  });
  ranks.sum(entries_of(from_one));
  ranks.sum(entries_of(in_ras));
  std::vector<std::string> turned;
  for (Index shape = 0; shape < std::ssize(shapes); ++shape) {
    std::string warning = warnings[shape].empty() ? "" : warnings[shape].front();
    broadcast_text(ranks, warning, static_cast<int>(shape % ranks.size()));
    if (!warning.empty()) lists.warnings.push_back(warning);
    if (in_ras[shape] > 0) turned.push_back(shapes[shape]);
  }
  if (!turned.empty())
    lists.guess += concat(" The landmarks show RAS to be the frame of ", listed(turned, excerpt), '.');
  return from_one.array().cast<Index>() - 1;
}

}  // namespace

std::vector<Index> place_on_mesh(PointList& list, const Mesh& mesh, const std::string& shape,
                                 std::vector<std::string>& warnings, std::string& guess,
                                 const Options& options) {
  const ReadingRun run(list.source, options);
  // Slicer takes a mesh to be in LPS, but wrote RAS until its release 4.11, and few files say which they are.
  if (list.frame == AnatomicalFrame::ras) list.positions = in_other_frame(list.positions);
  SurfaceHits found = surface_hits(list.positions, mesh, run);
  const SurfaceHits other = surface_hits(in_other_frame(list.positions), mesh, run);
  const double bound = far_from_surface * diagonal_of(mesh);
  const bool other_fits = other.distances.cwiseMin(bound).sum() < found.distances.cwiseMin(bound).sum() / 2;
  if (list.frame != AnatomicalFrame::unstated)
    list.frame = other_fits ? AnatomicalFrame::ras : AnatomicalFrame::lps;
  if (list.frame == AnatomicalFrame::ras) {
    list.positions = in_other_frame(list.positions);
    found = other;
    guess += concat(" The landmarks show RAS to be the frame of ", excerpt(shape), '.');
  }

  std::vector<Index> far;
  for (Index i = 0; i < list.positions.rows(); ++i) {
    if (!(found.distances[i] <= bound)) far.push_back(i);
  }
  if (far.empty()) return found.vertices;
  const auto with_distance = [&](Index i) {
    return concat(list.names[i].empty() ? concat("number ", i + 1) : excerpt(list.names[i]), " by ",
                  std::setprecision(3), found.distances[i]);
  };
  warnings.push_back(concat(far.size() == 1 ? "A landmark is" : "Landmarks are", " far from the surface of ",
                            excerpt(shape), " in ", list.source, ": ", listed(far, with_distance),
                            ", where the mesh is ", std::setprecision(3), bound / far_from_surface,
                            " across. The closest points are used. ",
                            other_fits && list.frame == AnatomicalFrame::unstated
                                ? "They fit with x and y negated, as between LPS and RAS."
                                : "Check the units, and that the mesh is the right one."));
  return found.vertices;
}

LandmarkFile read_landmarks(const std::filesystem::path& path, std::span<const std::string> shapes,
                            const std::function<Mesh(Index shape)>& load, int first_vertex,
                            const Reading& reading, const Options& options, const Communicator& ranks) {
  std::optional<LandmarkFile> by_vertices;
  PointLists lists;
  fail_together(ranks, [&] {
    const ReadingRun run(path, options);
    std::error_code ignored;
    require(!is_markups(path), path.string(),
            " holds the landmarks of one shape. Give the folder that has a file for each");
    if (std::filesystem::is_directory(path, ignored)) {
      lists = read_markups_folder(path, shapes, run);
    } else if (Table table(TextFile(path, run), reading.mark); holds_positions(table, shapes, reading)) {
      lists = parse_point_table(table, shapes, reading);
    } else {
      by_vertices = landmark_file(std::move(table), shapes, first_vertex, reading);
    }
  });
  if (by_vertices) return *by_vertices;

  std::map<std::string, Index> row_of_name;
  std::vector<std::string> names;
  for (const PointList& list : lists.of_shape) {
    for (const std::string& name : list.names) {
      if (row_of_name.emplace(name, std::ssize(names)).second) names.push_back(name);
    }
  }
  const VertexGrid grid = place_on_meshes(lists, row_of_name, shapes, load, options, ranks);
  LandmarkFile file{
      {}, std::move(lists.warnings), [](Index /*shape*/, Index /*vertices*/) {}, std::move(lists.guess)};
  for_each_linked_pair(grid, [&](Index row, Index a, Index b) {
    file.landmarks.push_back({a, grid(row, a), b, grid(row, b)});
    file.names.push_back(names[row]);
  });
  require(!file.landmarks.empty(), path.string(),
          " holds no landmark that joins two shapes. Give each landmark ", "one name on all shapes");
  std::vector<std::string> lone;
  for (Index row = 0; row < grid.rows(); ++row) {
    if ((grid.row(row) >= 0).count() == 1) lone.push_back(names[row]);
  }
  if (!lone.empty()) {
    file.warnings.push_back(concat("Landmarks that only one shape has are left out: ", listed(lone, excerpt),
                                   ". Check their spelling."));
  }
  return file;
}

}  // namespace madmm::io
