#pragma once

#include <optional>
#include <string>
#include <vector>

#include <madmm/io.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

#include "geometry/vertices.hpp"
#include "output/json.hpp"

namespace madmm::app {

/// What modes are computed on.
struct Domain {
  Laplacian laplacian;         ///< Its repairs include those made in reading.
  std::optional<Mesh> mesh{};  ///< As in the file, or the boundary of its tetrahedra.
  std::vector<std::array<int, 4>> tetrahedra{};
  Matrix points{};  ///< Of a cloud in up to three dimensions, or from --coordinates.
  /// The name of each input vertex, where the file's names are not just 0, 1, 2, …
  std::vector<std::string> names{};
  Json facts{};               ///< Those of its file, and what the repair has counted.
  std::string description{};  ///< As "a mesh of 8 vertices and 6 faces".

  /// The ranks that each have a run of the vertices and of the triangles, and no stiffness matrix.
  const Communicator* holders = &single_process();
  std::int64_t first_vertex = 0;
  std::int64_t vertices_elsewhere = 0;
  /// Of a sample for the report: the number of each of its vertices in the input.
  std::vector<std::int64_t> sampled_vertices{};

  bool is_part() const { return holders->size() > 1; }
  /// Of the input, as far as this rank has it.
  Index vertices() const { return vertex_count(laplacian); }
  std::int64_t all_vertices() const { return vertices() + vertices_elsewhere; }
  /// In the Laplacian, or -1.
  int row_of(Index vertex) const {
    return laplacian.row_of_vertex.empty() ? static_cast<int>(vertex) : laplacian.row_of_vertex[vertex];
  }
  /// A row for each vertex, and no columns where they have no place.
  Eigen::Map<const Matrix> positions() const {
    if (mesh)
      return {mesh->vertices.empty() ? nullptr : mesh->vertices.front().data(), std::ssize(mesh->vertices),
              3};
    return {points.data(), points.rows(), points.cols()};
  }
};

/// "kind", and "vertices" and "faces" or "rows" and "columns".
Json facts_of(const io::DomainFile& file);
std::string description_of(const io::DomainFile& file);
std::string description_of_mesh(std::int64_t vertices, std::int64_t faces);
std::string description_of_matrix(io::Kind kind, std::int64_t rows, std::int64_t columns);

/// Repairs what was read, and builds its Laplacian.
Domain build_domain(io::DomainFile file, Fragments fragments, Index neighbours, const Options& options = {});

/// That of an operator which is complex or has an overlap. `file` holds the moduli of its entries.
Domain orbital_domain(io::DomainFile file, Scalars scalars, bool has_overlap);

}  // namespace madmm::app
