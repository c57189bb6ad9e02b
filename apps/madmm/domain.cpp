#include "domain.hpp"

#include <utility>

#include "base/require.hpp"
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

Json facts_of(const io::DomainFile& file) {
  const bool cloud = file.kind == io::Kind::points;
  Json facts = {{"kind", name_of(file.kind)}};
  if (file.faces) {
    facts.update(
        {{"vertices", cloud ? file.points.rows() : std::ssize(file.mesh.vertices)}, {"faces", *file.faces}});
  } else {
    facts.update({{"rows", cloud ? file.points.rows() : file.matrix.rows()},
                  {"columns", cloud ? file.points.cols() : file.matrix.cols()}});
  }
  return facts;
}

std::string description_of(const io::DomainFile& file) {
  if (file.kind == io::Kind::mesh)
    return concat("a mesh of ", file.mesh.vertices.size(), " vertices and ",
                  io::counted(file.faces.value_or(0), "face"));
  if (file.kind == io::Kind::points) {
    return concat("a cloud of ", io::counted(file.points.rows(), "point"), " in ",
                  io::counted(file.points.cols(), "dimension"));
  }
  const SparseMatrix& matrix = file.matrix;
  if (file.kind == io::Kind::graph && matrix.rows() == matrix.cols())
    return concat("a graph of ", matrix.rows(), " vertices");
  return concat("a matrix of ", matrix.rows(), " x ", matrix.cols());
}

Domain build_domain(io::DomainFile file, const DomainFlags& flags, const Options& options) {
  const Fragments fragments = flags.keep_fragments ? Fragments::keep : Fragments::drop;
  Domain domain{.laplacian = io::laplacian_of(file, fragments, flags.neighbours, options),
                .names = std::move(file.names),
                .warnings = std::move(file.warnings),
                .facts = facts_of(file),
                .description = description_of(file)};
  if (file.kind == io::Kind::mesh) {
    domain.facts.update({{"triangles", file.mesh.triangles.size()},
                         {"components", domain.laplacian.components},
                         {"boundary_edges", domain.laplacian.boundary_edges}});
    domain.mesh = std::move(file.mesh);
  }
  if (file.points.cols() <= 3) domain.points = std::move(file.points);
  return domain;
}

Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags, const RunContext& run) {
  return asking(run, [&](const Options& options) {
    io::DomainFile file = io::read_domain(path, flags.table.reading(flags.as), options);
    try {
      return build_domain(std::move(file), flags, options);
    } catch (const InputError& error) {
      refuse(path.string(), ": ", error.what());  // The library does not know the file.
    }
  });
}

}  // namespace madmm::app
