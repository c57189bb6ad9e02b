#include "domain_input.hpp"

#include <utility>

#include "base/require.hpp"
#include "hermitian/operators.hpp"
#include "io/inspection.hpp"

namespace madmm::app {
namespace {

/// Reads the operator into `matrix`, and returns it as a domain to which rows' files can be added.
io::DomainFile read_operator_domain(Job& job, const std::filesystem::path& path, const DomainFlags& flags,
                                    Operator& matrix) {
  require(flags.as.empty() || flags.as == "operator",
          "an overlap or complex entries go with an operator, and not with --as ", flags.as);
  const io::Reading reading = flags.table.reading("operator");
  if (io::is_complex_file(path)) {
    matrix = load_operator(job, path, reading);
    return {.kind = io::Kind::operator_matrix, .matrix = moduli_of(matrix)};
  }
  io::DomainFile file = within_run(
      job.context(), [&](const Options& options) { return io::read_domain(path, reading, options); });
  matrix = file.matrix;
  return file;
}

}  // namespace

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

void add_row_files(io::DomainFile& file, const DomainFlags& flags, const Options& options) {
  if (!flags.mass.empty()) io::read_masses(flags.mass, file, flags.table.side_reading(), options);
  if (!flags.coordinates.empty())
    io::read_coordinates(flags.coordinates, file, flags.table.side_reading(), options);
}

Domain load_domain(const std::filesystem::path& path, const DomainFlags& flags, Job& job) {
  Domain domain = within_run(job.context(), [&](const Options& options) {
    io::DomainFile file = io::read_domain(path, flags.table.reading(flags.as), options);
    add_row_files(file, flags, options);
    job.note_guess(file.guess);
    job.note_reading();
    job.say(concat("Read ", description_of(file), '.'));
    for (const std::string& warning : file.warnings) job.warn(warning);
    try {
      return build_domain(std::move(file), flags.fragments(), flags.neighbours, options);
    } catch (const InputError& error) {
      refuse(path.string(), ": ", error.what());  // The library does not know the file.
    }
  });
  job.note_repairs(domain.laplacian.repairs, path);
  return domain;
}

Operator load_operator(Job& job, const std::filesystem::path& path, const io::Reading& reading) {
  if (path.empty()) return {};
  const io::OperatorFile file = within_run(
      job.context(), [&](const Options& options) { return io::read_operator(path, reading, options); });
  job.note_reading();
  job.note_guess(file.guess);
  for (const std::string& warning : file.warnings) job.warn(warning);
  return file.matrix;
}

Domain load_hamiltonian(const std::filesystem::path& path, const std::filesystem::path& overlap,
                        const DomainFlags& flags, Job& job, Hamiltonian& hamiltonian) {
  require(overlap.empty() || flags.mass.empty(), "give --overlap or --mass, not both");
  io::DomainFile file = read_operator_domain(job, path, flags, hamiltonian.matrix);
  within_run(job.context(), [&](const Options& options) { add_row_files(file, flags, options); });
  job.note_guess(file.guess);
  for (const std::string& warning : file.warnings) job.warn(warning);
  job.note_repairs(file.repairs, path);
  hamiltonian.mass = file.mass;
  hamiltonian.overlap = load_operator(job, overlap, flags.table.side_reading());
  job.note_reading();
  const Scalars scalars = wider(hamiltonian.matrix.scalars(), hamiltonian.overlap.scalars());
  Domain domain = orbital_domain(std::move(file), scalars, !overlap.empty());
  job.say(concat("Read ", domain.description, '.'));
  return domain;
}

}  // namespace madmm::app
