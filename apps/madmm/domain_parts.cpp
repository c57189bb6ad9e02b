#include "domain_parts.hpp"

#include <algorithm>
#include <utility>

#include <madmm/modes_on_ranks.hpp>

#include "graph/row_cells.hpp"
#include "io/file_parts.hpp"
#include "output/gather.hpp"

namespace madmm::app {
namespace {

/// What read(part) gives, if it gives something on all ranks.
template <class Read>
auto on_all_ranks(const Communicator& ranks, const Read& read) {
  auto part = fail_together(ranks, [&] { return read(io::Part{ranks.rank(), ranks.size()}); });
  if (max_over(ranks, vote(!part)) > 0) part.reset();
  return part;
}

std::optional<DomainPart> matrix_part(const std::filesystem::path& path, io::Kind as,
                                      const ModesSettings& settings, const Job& job) {
  const Communicator& ranks = job.ranks();
  auto file = on_all_ranks(
      ranks, [&](io::Part part) { return io::read_matrix_market_part(path, part, job.context()); });
  if (!file || !can_divide_rows(file->matrix.rows, settings)) return std::nullopt;
  MatrixPart& matrix = file->matrix;
  const std::int64_t size = matrix.rows;
  const std::int64_t entries = tally(ranks, std::ssize(matrix.entries)).all;
  require(entries == file->promised, path.string(), ": the header promises ", file->promised,
          " entries, and the file has ", entries,
          entries < file->promised ? ". It is cut off; export or copy it again" : ". Correct its counts");
  require_divisible(ranks, 2 * entries >= size, "most of its rows are empty");

  const auto on_diagonal = [](const MatrixEntry& entry) {
    return entry.row == entry.column && entry.value != 0;
  };
  const bool has_diagonal = max_over(ranks, vote(std::ranges::any_of(matrix.entries, on_diagonal))) > 0;
  io::DomainFile guess = io::guess_of_matrix(path, as, matrix.is_pattern, has_diagonal);
  const bool graph = guess.kind == io::Kind::graph;
  DividedLaplacian laplacian = (graph ? divided_graph_laplacian : divided_operator)(std::move(matrix), ranks);
  return DomainPart{{.laplacian = {.stiffness = {}, .mass = {}, .repairs = std::move(laplacian.repairs)},
                     .facts = {{"kind", name_of(guess.kind)}, {"rows", size}, {"columns", size}},
                     .description = description_of_matrix(guess.kind, size, size)},
                    std::move(laplacian.rows),
                    std::move(guess.guess)};
}

std::optional<DomainPart> mesh_part(const std::filesystem::path& path, const ModesSettings& settings,
                                    const Job& job) {
  const Communicator& ranks = job.ranks();
  std::optional<Mesh> mesh =
      on_all_ranks(ranks, [&](io::Part part) { return io::read_ply_part(path, part, job.context()); });
  if (!mesh) return std::nullopt;
  const std::int64_t vertices = tally(ranks, std::ssize(mesh->vertices)).all;
  const std::int64_t triangles = tally(ranks, std::ssize(mesh->triangles)).all;
  if (!can_divide_rows(vertices, settings)) return std::nullopt;
  DividedLaplacian laplacian = divided_mesh_laplacian(*mesh, ranks);
  return DomainPart{{.laplacian = {.stiffness = {}, .mass = {}, .repairs = std::move(laplacian.repairs)},
                     .mesh = std::move(mesh),
                     .facts = {{"kind", "mesh"},
                               {"vertices", vertices},
                               {"faces", triangles},
                               {"triangles", triangles},
                               {"components", 1},
                               {"boundary_edges", laplacian.boundary_edges}},
                     .description = description_of_mesh(vertices, triangles)},
                    std::move(laplacian.rows),
                    concat(path.string(), " was read as a surface in PLY.")};
}

}  // namespace

std::optional<DomainPart> read_domain_part(const std::filesystem::path& path, const DomainFlags& flags,
                                           const ModesSettings& settings, const Job& job) {
  const io::Reading reading = flags.table.reading(flags.as);
  if (reading.header || !reading.columns.empty() || reading.as == io::Kind::points) return std::nullopt;
  std::optional<DomainPart> part;
  if (reading.as != io::Kind::mesh) part = matrix_part(path, reading.as, settings, job);
  const bool may_be_mesh = reading.as == io::Kind::mesh || reading.as == io::Kind::unknown;
  if (!part && may_be_mesh && flags.inputs(path).size() == 1) part = mesh_part(path, settings, job);
  if (part && part->domain.facts["kind"] != "operator") {
    const Communicator& ranks = job.ranks();
    constexpr Index cells_per_rank = 100;
    require_divisible(ranks, RowCells(part->rows.view(), cells_per_rank * ranks.size(), ranks).is_connected(),
                      "it has several components");
  }
  return part;
}

Domain complete_domain_part(DomainPart part, const std::filesystem::path& path, const DomainFlags& flags,
                            Job& job, StoredRows& rows) {
  const Index size = rows.view().size();
  const Communicator& ranks = job.ranks();
  const Tally vertices = tally(ranks, size);
  Domain& domain = part.domain;
  domain.holders = &ranks;
  domain.first_vertex = vertices.before;
  domain.vertices_elsewhere = vertices.all - size;
  domain.laplacian.mass = masses_of(rows.view());

  io::DomainFile file{.kind = io::Kind::operator_matrix, .guess = std::move(part.guess)};
  if (flags.inputs(path).size() > 1) {
    job.on_root([&] {
      file.matrix.resize(vertices.all, vertices.all);
      within_run(job.context(), [&](const Options& options) { add_row_files(file, flags, options); });
    });
    file.points.conservativeResize(Eigen::NoChange, value_of_rank(ranks, file.points.cols(), 0));
    const Halo scatter = from_root(size, ranks);
    if (!flags.coordinates.empty()) domain.points = scatter.fetched(file.points);
    if (!flags.mass.empty()) domain.laplacian.mass = scatter.fetched(file.mass);
    rows.mass.assign(domain.laplacian.mass.begin(), domain.laplacian.mass.end());
    domain.laplacian.repairs.insert(domain.laplacian.repairs.begin(), file.repairs.begin(),
                                    file.repairs.end());
  }
  job.note_guess(file.guess);
  job.note_reading();
  job.say(concat("Read ", domain.description, ", a part on each rank."));
  for (const std::string& warning : file.warnings) job.warn(warning);
  job.note_repairs(domain.laplacian.repairs, path);
  return std::move(domain);
}

Halo from_root(Index own_rows, const Communicator& ranks) {
  return Halo::towards(ranks, std::vector<int>(own_rows, 0)).reversed(own_rows);
}

}  // namespace madmm::app
