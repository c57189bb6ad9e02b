#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <madmm/io.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

#include "geometry/vertices.hpp"
#include "shell/flags.hpp"
#include "shell/job.hpp"
#include "shell/json.hpp"
#include "table_flags.hpp"

namespace madmm::app {

/// How a file is read as the domain of modes.
struct DomainFlags {
  std::string as;  ///< Empty unless the user has said what the file is.
  bool keep_fragments = false;
  Index neighbours = default_neighbours;
  std::filesystem::path mass;
  std::filesystem::path coordinates;
  TableFlags table;

  Flags flags();
  /// For summary.json.
  Json settings() const;
  /// `input`, and the files that these flags name.
  std::vector<std::filesystem::path> inputs(const std::filesystem::path& input) const;
};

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

/// Reads --mass and --coordinates into it.
void add_row_files(io::DomainFile& file, const DomainFlags& flags, const Options& options = {});

/// Repairs what was read, and builds its Laplacian.
Domain build_domain(io::DomainFile file, const DomainFlags& flags, const Options& options = {});

/// Reads a mesh, operator, graph or point cloud, and tells the job what was inferred and repaired. Errors
/// name the file.
Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags, Job& job);

}  // namespace madmm::app
