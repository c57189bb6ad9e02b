#include "domain.hpp"

#include <utility>

#include "base/require.hpp"
#include "geometry/repair.hpp"
#include "io/input_file.hpp"
#include "io/matrix_market.hpp"
#include "io/mesh_file.hpp"

namespace madmm::app {
namespace {

Fragments fragments_of(const DomainFlags& flags) {
  return flags.keep_fragments ? Fragments::keep : Fragments::drop;
}

/// The library's errors do not know the file.
template <class Build>
auto naming_file(const std::filesystem::path& path, const Build& build) {
  try {
    return build();
  } catch (const InputError& error) {
    refuse(path.string(), ": ", error.what());
  }
}

Domain mesh_domain(const std::filesystem::path& path, const DomainFlags& flags) {
  io::MeshFile file = io::read_mesh(path);
  const RepairedMesh repaired =
      naming_file(path, [&] { return repair_mesh(file.mesh, fragments_of(flags)); });
  Domain domain{.laplacian = cotangent_laplacian(repaired), .warnings = std::move(file.warnings)};
  domain.laplacian.repairs.insert(domain.laplacian.repairs.begin(), file.repairs.begin(), file.repairs.end());
  domain.facts = {{"kind", "mesh"}, {"vertices", file.mesh.vertices.size()}, {"faces", file.faces}};
  domain.description =
      concat("a mesh of ", file.mesh.vertices.size(), " vertices and ", file.faces, " faces");
  domain.mesh = std::move(file.mesh);
  return domain;
}

Domain matrix_domain(const std::filesystem::path& path, const DomainFlags& flags) {
  const io::MatrixFile file = io::read_matrix_market(io::TextFile(path));
  const SparseMatrix matrix = file.sparse();
  const bool graph = flags.as.empty() ? file.pattern || matrix.diagonal().isZero(0) : flags.as == "graph";
  return {
      .laplacian = naming_file(
          path,
          [&] { return graph ? graph_laplacian(matrix, fragments_of(flags)) : operator_laplacian(matrix); }),
      .facts = {{"kind", graph ? "graph" : "operator"}, {"rows", file.rows}, {"columns", file.columns}},
      .description = concat(graph ? "a graph of " : "an operator of ", file.rows, " rows")};
}

}  // namespace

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
  return {
      {"as", as.empty() ? Json() : Json(as)}, {"keep_fragments", keep_fragments}, {"neighbours", neighbours}};
}

Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags) {
  return io::is_mesh_format(path) || flags.as == "mesh" ? mesh_domain(path, flags)
                                                        : matrix_domain(path, flags);
}

}  // namespace madmm::app
