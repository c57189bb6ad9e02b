#include "domain.hpp"

#include <utility>

#include "base/require.hpp"
#include "io/words.hpp"

namespace madmm::app {

Flags DomainFlags::flags() {
  return Flags{{"--as",
                &as,
                "What the file holds, where it could be read in two ways",
                "",
                {"mesh", "operator", "graph", "points"}},
               {"--keep-fragments", &keep_fragments, "Keep loose parts with under 1% of the mass"},
               {"--neighbours", &neighbours, "Neighbours of each point of a point cloud (default: 10)", "N"},
               {"--mass", &mass, "Masses of an operator or a graph: a vector, or a mass matrix to lump",
                "FILE"},
               {"--coordinates", &coordinates, "A position for each row of an operator or a graph", "FILE"}} +
         table.flags();
}

Json DomainFlags::settings() const {
  Json json = {{"as", unless_empty(as)},
               {"keep_fragments", keep_fragments},
               {"neighbours", neighbours},
               {"mass", unless_empty(mass.string())},
               {"coordinates", unless_empty(coordinates.string())}};
  json.update(table.settings());
  return json;
}

std::vector<std::filesystem::path> DomainFlags::inputs(const std::filesystem::path& input) const {
  std::vector<std::filesystem::path> paths{input, mass, coordinates};
  std::erase(paths, "");
  return paths;
}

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

void add_row_files(io::DomainFile& file, const DomainFlags& flags, const Options& options) {
  if (!flags.mass.empty()) io::read_masses(flags.mass, file, flags.table.side_reading(), options);
  if (!flags.coordinates.empty())
    io::read_coordinates(flags.coordinates, file, flags.table.side_reading(), options);
}

Domain build_domain(io::DomainFile file, const DomainFlags& flags, const Options& options) {
  const Fragments fragments = flags.keep_fragments ? Fragments::keep : Fragments::drop;
  Domain domain{.laplacian = io::laplacian_of(file, fragments, flags.neighbours, options),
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

Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags, Job& job) {
  Domain domain = asking(job.context(), [&](const Options& options) {
    io::DomainFile file = io::read_domain(path, flags.table.reading(flags.as), options);
    add_row_files(file, flags, options);
    job.note_guess(file.guess);
    job.note_reading();
    job.say(concat("Read ", description_of(file), '.'));
    for (const std::string& warning : file.warnings) job.warn(warning);
    try {
      return build_domain(std::move(file), flags, options);
    } catch (const InputError& error) {
      refuse(path.string(), ": ", error.what());  // The library does not know the file.
    }
  });
  job.note_repairs(domain.laplacian.repairs, path);
  return domain;
}

}  // namespace madmm::app
