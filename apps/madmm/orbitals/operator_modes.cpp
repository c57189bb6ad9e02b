#include "orbitals/operator_modes.hpp"

#include <iomanip>
#include <utility>

#include <madmm/orbitals.hpp>

#include "base/require.hpp"
#include "hermitian/operators.hpp"
#include "io/csv.hpp"
#include "modes_table.hpp"
#include "orbitals/files.hpp"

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
  io::DomainFile file =
      asking(job.context(), [&](const Options& options) { return io::read_domain(path, reading, options); });
  matrix = file.matrix;
  return file;
}

Domain load_hamiltonian(Job& job, const OperatorFiles& files, const DomainFlags& flags,
                        Hamiltonian& hamiltonian) {
  require(files.overlap.empty() || flags.mass.empty(), "give --overlap or --mass, not both");
  io::DomainFile file = read_operator_domain(job, files.matrix, flags, hamiltonian.matrix);
  asking(job.context(), [&](const Options& options) { add_row_files(file, flags, options); });
  job.note_guess(file.guess);
  for (const std::string& warning : file.warnings) job.warn(warning);
  job.note_repairs(file.repairs, files.matrix);
  hamiltonian.mass = file.mass;
  hamiltonian.overlap = load_operator(job, files.overlap, flags.table.side_reading());
  job.note_reading();

  const bool is_complex =
      wider(hamiltonian.matrix.scalars(), hamiltonian.overlap.scalars()) == Scalars::complex;
  const Index rows = file.matrix.rows();
  Domain domain{.laplacian = {file.matrix, file.mass.size() > 0 ? file.mass : Vector(Vector::Ones(rows))},
                .points = std::move(file.points),
                .names = std::move(file.names),
                .facts = facts_of(file),
                .description = concat(is_complex ? "a complex" : "a", " matrix of ", rows, " x ",
                                      file.matrix.cols(), files.overlap.empty() ? "" : ", with an overlap")};
  domain.facts["complex"] = is_complex;
  job.say(concat("Read ", domain.description, '.'));
  return domain;
}

void set_start(const Operator& start, ModesSettings& settings) {
  if (start.empty()) return;
  const Matrix entries = entries_in(Field(start.scalars()), start);
  if (start.scalars() == Scalars::complex) {
    settings.complex_start = as_complex(entries);
  } else {
    settings.start = entries.sparseView();
  }
}

}  // namespace

OperatorModes run_operator_modes(Job& job, const OperatorFiles& files, const DomainFlags& flags,
                                 ModesSettings settings, const std::string& format) {
  OperatorModes run;
  Hamiltonian hamiltonian;
  job.together([&] {
    run.domain = load_hamiltonian(job, files, flags, hamiltonian);
    set_start(load_operator(job, files.start, flags.table.side_reading()), settings);
  });
  if (job.ranks().size() > 1) job.say("Note: ranks do not share this problem. The first solves it.");
  settings.dense = true;
  run.result = compressed_orbitals(hamiltonian, settings, job.options(), job.ranks());
  job.solved(run.result.summary);
  job.on_root([&] {
    run.drawn = drawn_values(run.result.modes, run.result.complex_modes);
    write_orbitals(job, run.result.modes, run.result.complex_modes, format);
    write_modes_table(job.output("modes_table.csv"), run.domain, run.result, run.drawn);
    if (run.domain.names.empty()) return;
    io::write_csv(job.output("nodes.csv"), std::vector<std::string>{"node"}, Matrix(run.drawn.rows(), 0),
                  run.domain.names);
  });
  return run;
}

Json tell_price(Job& job, const ModesResult& result) {
  if (!result.price) return Json::object();
  const Price& price = *result.price;
  job.say(concat("The energy is ", std::setprecision(3), price.energy_excess,
                 " over the sum of the lowest eigenvalues, ", std::setprecision(9), price.eigenvalue_sum,
                 '.'));
  return {{"eigenvalue_sum", price.eigenvalue_sum},
          {"energy_excess", price.energy_excess},
          {"leakage", price.leakage},
          {"gap", price.gap > 0 ? Json(price.gap) : Json()}};
}

}  // namespace madmm::app
