#include <cmath>

#include <madmm/modes.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "division.hpp"
#include "domain.hpp"
#include "modes_output.hpp"
#include "orbitals/operator_modes.hpp"
#include "report/pictures.hpp"
#include "shell/job.hpp"

namespace madmm::app {
namespace {

Json to_list(const Vector& values) { return std::vector<double>(values.begin(), values.end()); }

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
    Job job(std::move(plan), job_flags_, launch);
    if (max_over(job.ranks(), vote(!overlap_.empty() || io::is_complex_file(input_))) > 0) {
      const OperatorModes run =
          run_operator_modes(job, {input_, overlap_, start_}, domain_flags_, settings_, format_);
      return conclude(job, run.domain, run.result, run.drawn);
    }
    Domain domain;
    const std::optional<Division> division = Division::load(input_, domain_flags_, settings_, job, domain);
    job.together([&] {
      if (!start_.empty() && (!division || job.is_root())) read_start(job, domain);
    });
    job.on_root([&] { foresee_size(job, domain, settings_.count, format_); });

    settings_.price = !division && domain.facts["kind"] == "operator" && settings_.mu != 0.0;
    const ModesResult result =
        division ? division->solve(domain, settings_, launch, job)
                 : compressed_modes(domain.laplacian, settings_, job.options(), job.ranks());
    job.solved(result.summary);
    const io::MatrixRows modes = settings_.dense ? io::MatrixRows(result.modes) : result.sparse_modes;
    write_modes(job, domain, result, modes, format_);
    return conclude(job, domain, result, modes, division ? &*division : nullptr);
  }

 private:
  ExitStatus conclude(Job& job, const Domain& domain, const ModesResult& result, const io::MatrixRows& modes,
                      const Division* division = nullptr) const {
    job.say(concat("At mu = ", result.mu, " a mode covers ", std::round(1000 * result.supports.mean()) / 10,
                   "% of the domain on average."));
    Json settings = {{"k", settings_.count},
                     {"mu", result.mu},
                     {"support", settings_.mu || settings_.energy_error
                                     ? Json()
                                     : Json(settings_.support.value_or(default_support(settings_.count)))},
                     {"energy_error", settings_.energy_error ? Json(*settings_.energy_error) : Json()},
                     {"overlap", unless_empty(overlap_.string())},
                     {"starts", settings_.starts},
                     {"start", unless_empty(start_.string())},
                     {"format", format_}};
    settings.update(domain_flags_.settings());
    const auto picture = [&] {
      if (division != nullptr && domain.is_part()) return division->picture_of_sample(domain, result, job);
      Json drawn;
      job.on_root([&] { drawn = report::modes_picture(domain, result, modes); });
      return drawn;
    };
    Json findings = {{"domain", domain.facts},
                     {"mu", result.mu},
                     {"stationarity", result.stationarity},
                     {"energies", to_list(result.energies)},
                     {"supports", to_list(result.supports)}};
    findings.update(tell_price(job, result));
    return job.finish(settings, findings, picture);
  }

  void read_start(Job& job, const Domain& domain) {
    const io::MatrixFile file = asking(job.context(), [&](const Options& options) {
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
