#include "domain.hpp"

#include <utility>

#include "base/require.hpp"
#include "geometry/cotangent.hpp"
#include "io/words.hpp"

namespace madmm::app {

Flags DomainFlags::flags() {
  return Flags{
             {"--as",
              &as,
              "What the file holds, where it could be read in two ways",
              "",
              {"mesh", "operator", "graph", "points"}},
             {"--keep-fragments", &keep_fragments, "Keep loose parts with under 1% of the mass"},
             {"--neighbours", &neighbours, "Neighbours of each point of a point cloud (default: 10)", "N"}} +
         table.flags();
}

Json DomainFlags::settings() const {
  Json json = {{"as", unless_empty(as)}, {"keep_fragments", keep_fragments}, {"neighbours", neighbours}};
  json.update(table.settings());
  return json;
}

Json facts_of(const DomainFile& file) {
  if (file.from_mesh_format) return {{"kind", file.kind}, {"vertices", file.rows}, {"faces", file.columns}};
  return {{"kind", file.kind}, {"rows", file.rows}, {"columns", file.columns}};
}

std::string description_of(const DomainFile& file) {
  if (file.kind == "mesh")
    return concat("a mesh of ", file.rows, " vertices and ", io::counted(file.columns, "face"));
  if (file.kind == "points") {
    return concat("a cloud of ", io::counted(file.rows, "point"), " in ",
                  io::counted(std::get<Matrix>(file.content).cols(), "dimension"));
  }
  if (file.kind == "graph" && file.rows == file.columns) return concat("a graph of ", file.rows, " vertices");
  return concat("a matrix of ", file.rows, " x ", file.columns);
}

Domain build_domain(DomainFile file, const DomainFlags& flags) {
  const Fragments fragments = flags.keep_fragments ? Fragments::keep : Fragments::drop;
  Domain domain{.laplacian = {},
                .names = std::move(file.names),
                .warnings = std::move(file.warnings),
                .facts = facts_of(file),
                .description = description_of(file)};
  if (Mesh* const mesh = std::get_if<Mesh>(&file.content)) {
    const RepairedMesh repaired = repair_mesh(*mesh, fragments);
    domain.laplacian = cotangent_laplacian(repaired);
    domain.facts.update({{"triangles", mesh->triangles.size()},
                         {"components", repaired.components},
                         {"boundary_edges", repaired.boundary_edges}});
    domain.mesh = std::move(*mesh);
  } else if (Matrix* const points = std::get_if<Matrix>(&file.content)) {
    domain.laplacian = point_laplacian(*points, flags.neighbours, fragments);
    if (points->cols() <= 3) domain.points = std::move(*points);
  } else {
    const SparseMatrix& matrix = std::get<SparseMatrix>(file.content);
    domain.laplacian = file.kind == "graph" ? graph_laplacian(matrix, fragments) : operator_laplacian(matrix);
  }
  domain.laplacian.repairs.insert(domain.laplacian.repairs.begin(), file.repairs.begin(), file.repairs.end());
  return domain;
}

Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags) {
  DomainFile file = read_domain_file(path, flags.as, flags.table.mark());
  try {
    return build_domain(std::move(file), flags);
  } catch (const InputError& error) {
    refuse(path.string(), ": ", error.what());  // The library does not know the file.
  }
}

}  // namespace madmm::app
