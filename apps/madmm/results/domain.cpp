#include "results/domain.hpp"

#include <utility>

#include "base/require.hpp"
#include "io/words.hpp"
#include "results/names.hpp"

namespace madmm::app {

Json facts_of(const io::DomainFile& file) {
  const bool cloud = file.kind == io::Kind::points;
  Json facts = {{"kind", name_of(file.kind)}};
  if (cloud) facts.update({{"rows", file.points.rows()}, {"columns", file.points.cols()}});
  if (!cloud && !file.faces) facts.update({{"rows", file.matrix.rows()}, {"columns", file.matrix.cols()}});
  if (file.faces) {
    const Index vertices = std::ssize(file.mesh.vertices) + std::ssize(file.solid.vertices);
    facts.update({{"vertices", cloud ? file.points.rows() : vertices}, {"faces", *file.faces}});
  }
  if (!file.solid.tetrahedra.empty()) facts["tetrahedra"] = file.solid.tetrahedra.size();
  return facts;
}

std::string description_of(const io::DomainFile& file) {
  if (const std::size_t tetrahedra = file.solid.tetrahedra.size(); tetrahedra > 0)
    return concat("a mesh of ", file.solid.vertices.size(), " vertices and ", tetrahedra,
                  tetrahedra == 1 ? " tetrahedron" : " tetrahedra");
  if (file.kind == io::Kind::mesh)
    return description_of_mesh(std::ssize(file.mesh.vertices), file.faces.value_or(0));
  if (file.kind == io::Kind::points) {
    return concat("a cloud of ", io::counted(file.points.rows(), "point"), " in ",
                  io::counted(file.points.cols(), "dimension"));
  }
  return description_of_matrix(file.kind, file.matrix.rows(), file.matrix.cols());
}

std::string description_of_mesh(std::int64_t vertices, std::int64_t faces) {
  return concat("a mesh of ", vertices, " vertices and ", io::counted(faces, "face"));
}

std::string description_of_matrix(io::Kind kind, std::int64_t rows, std::int64_t columns) {
  if (kind == io::Kind::graph && rows == columns) return concat("a graph of ", rows, " vertices");
  return concat("a matrix of ", rows, " x ", columns);
}

Domain build_domain(io::DomainFile file, Fragments fragments, Index neighbours, const Options& options) {
  Domain domain{.laplacian = io::laplacian_of(file, fragments, neighbours, options),
                .names = std::move(file.names),
                .facts = facts_of(file),
                .description = description_of(file)};
  if (!file.solid.tetrahedra.empty()) {
    file.mesh = boundary_of(file.solid, options);
    domain.tetrahedra = std::move(file.solid.tetrahedra);
  }
  if (file.kind == io::Kind::mesh) {
    domain.facts.update({{"triangles", file.mesh.triangles.size()},
                         {"components", domain.laplacian.components},
                         {"boundary_edges", domain.laplacian.boundary_edges}});
    domain.mesh = std::move(file.mesh);
  }
  if (file.points.cols() <= 3) domain.points = std::move(file.points);
  // A point that is NaN has zeros for its modes, and is drawn on top of another.
  const std::vector<int>& rows = domain.laplacian.row_of_vertex;
  const Index kept = std::find(rows.begin(), rows.end(), 0) - rows.begin();
  for (Index vertex = 0; vertex < domain.points.rows(); ++vertex) {
    if (domain.points.row(vertex).hasNaN()) domain.points.row(vertex) = domain.points.row(kept);
  }
  return domain;
}

Domain orbital_domain(io::DomainFile file, Scalars scalars, bool has_overlap) {
  const bool is_complex = scalars == Scalars::complex;
  const Index rows = file.matrix.rows();
  Domain domain{.laplacian = {file.matrix, file.mass.size() > 0 ? file.mass : Vector(Vector::Ones(rows))},
                .points = std::move(file.points),
                .names = std::move(file.names),
                .facts = facts_of(file),
                .description = concat(is_complex ? "a complex" : "a", " matrix of ", rows, " x ",
                                      file.matrix.cols(), has_overlap ? ", with an overlap" : "")};
  domain.laplacian.repairs = std::move(file.repairs);
  domain.facts["complex"] = is_complex;
  return domain;
}

}  // namespace madmm::app
