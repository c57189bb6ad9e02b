#include <madmm/modes.hpp>
#include <madmm/orbitals.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "division.hpp"
#include "domain_input.hpp"
#include "hermitian/operators.hpp"
#include "io/inspection.hpp"
#include "results/modes_output.hpp"
#include "shell/job_flags.hpp"

namespace madmm::app {
namespace {

class ModesCommand final : public Command {
 public:
  Usage usage() override {
    const Flags own{
        {.names = "INPUT",
         .target = &input_,
         .help = "A mesh (OBJ, OFF, PLY, STL, VTK, Gmsh, TetGen, FreeSurfer), operator (.mtx, .npz), graph "
                 "(edge list, METIS, .mtx) or point cloud (CSV, .xyz, .npy)",
         .required = true},
        {.names = "-k",
         .target = &settings_.count,
         .help = "How many modes",
         .value_name = "K",
         .required = true},
        {"--mu", &settings_.mu, "Weight of the L1 term: larger gives smaller modes, 0 the eigenvectors",
         "MU"},
        {"--support", &settings_.support,
         "Pick mu so that a mode covers this share (default: 2/k, at most 0.5)", "SHARE"},
        {"--energy-error", &settings_.energy_error,
         "Pick mu so that the energy is at most this much over the sum of the lowest eigenvalues", "E"},
        {"--overlap", &overlap_, "The overlap S of an operator's basis, or a consistent mass matrix", "FILE"},
        {"--starts", &settings_.starts, "Keep the best of this many starts (default: 1)", "N"},
        {"--start", &start_, "Go on from the modes of an earlier run, in any --format", "FILE"},
        {"--format", &format_, "Of the modes' file (default: csv). npz and mtx leave out the zeros", "",
         modes_formats()},
    };
    return {"modes", "Compressed modes: a local, orthonormal basis of low energy",
            "madmm modes horse.obj -k 12 --support 0.1 -o out/modes",
            own + domain_flags_.flags() + job_flags_.flags(),
            "modes.csv, modes_table.csv, for a mesh modes.ply and modes.vtk,\n  and summary.json, "
            "history.csv and report.html"};
  }

  bool uses_ranks() const override { return true; }

  ExitStatus run(const Launch& launch) override {
    settings_.preset = job_flags_.preset();
    settings_.dense = settings_.mu == 0;  // Eigenvectors have no zeros to spare.
    settings_.validate();
    Job::Plan plan{"modes", domain_flags_.inputs(input_), modes_file_names()};
    if (!start_.empty()) plan.inputs.push_back(start_);
    if (!overlap_.empty()) plan.inputs.push_back(overlap_);
    const std::unique_ptr<Job> job = job_flags_.begin(std::move(plan), launch);
    const bool orbitals = max_over(job->ranks(), vote(!overlap_.empty() || io::is_complex_file(input_))) > 0;
    return orbitals ? run_on_hamiltonian(*job) : run_on_laplacian(*job, launch);
  }

 private:
  ExitStatus run_on_laplacian(Job& job, const Launch& launch) {
    Domain domain;
    const std::optional<Division> division = Division::load(input_, domain_flags_, settings_, job, domain);
    job.together([&] {
      if (!start_.empty() && (!division || job.is_root())) read_start(job, domain);
    });
    job.on_root([&] { foresee_size(job, domain, settings_.count, format_); });

    // The energy is set against the lowest eigenvalues, which divided rows have no solver for.
    settings_.price = !division && domain.facts["kind"] == "operator" && settings_.mu != 0.0;
    const ModesResult result =
        division ? division->solve(domain, settings_, launch, job)
                 : compressed_modes(domain.laplacian, settings_, job.options(), job.ranks());
    std::function<Json()> picture;
    if (division && domain.is_part())
      picture = [&] { return division->picture_of_sample(domain, result, job); };
    return write_modes(job, domain, settings_, result, format_, input_settings(), picture);
  }

  /// For an operator that is complex or has an overlap.
  ExitStatus run_on_hamiltonian(Job& job) {
    Domain domain;
    Hamiltonian hamiltonian;
    job.together([&] {
      domain = load_hamiltonian(input_, overlap_, domain_flags_, job, hamiltonian);
      set_start(load_operator(job, start_, domain_flags_.table.side_reading()));
    });
    if (job.ranks().size() > 1) job.say("Note: ranks do not share this problem. The first solves it.");
    settings_.dense = true;
    const ModesResult result = compressed_orbitals(hamiltonian, settings_, job.options(), job.ranks());
    return write_modes(job, domain, settings_, result, format_, input_settings());
  }

  Json input_settings() const {
    Json json = {{"overlap", unless_empty(overlap_.string())}, {"start", unless_empty(start_.string())}};
    json.update(domain_flags_.settings());
    return json;
  }

  void set_start(const Operator& start) {
    if (start.empty()) return;
    const Matrix entries = entries_in(Field(start.scalars()), start);
    if (start.scalars() == Scalars::complex) {
      settings_.complex_start = as_complex(entries);
    } else {
      settings_.start = entries.sparseView();
    }
  }

  void read_start(Job& job, const Domain& domain) {
    const io::MatrixFile file = within_run(job.context(), [&](const Options& options) {
      return io::read_matrix(start_, domain.all_vertices(), domain_flags_.table.side_reading(), options);
    });
    job.note_reading();
    job.note_guess(file.guess);
    for (const std::string& warning : file.warnings) job.warn(warning);
    settings_.start = file.is_sparse() ? SparseModes(file.sparse) : SparseModes(file.dense.sparseView());
    require(settings_.start.cols() == settings_.count, start_.string(), " holds ",
            io::counted(settings_.start.cols(), "mode"), ", and -k asks for ", settings_.count,
            ". A start needs a column for each");
  }

  std::filesystem::path input_;
  std::filesystem::path start_;
  std::filesystem::path overlap_;
  ModesSettings settings_;
  std::string format_ = "csv";
  DomainFlags domain_flags_;
  JobFlags job_flags_;
};

}  // namespace

std::unique_ptr<Command> modes_command() { return std::make_unique<ModesCommand>(); }

}  // namespace madmm::app
