#include <cmath>

#include <madmm/modes.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "domain.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "io/npy_output.hpp"
#include "report/pictures.hpp"
#include "shell/job.hpp"

namespace madmm::app {
namespace {

/// Gives up, and returns false, if the run is overdue and the rest would take too long.
bool write_csv_in_time(const Job& job, std::span<const std::string> columns, const Matrix& modes) {
  constexpr double most_seconds_left = 1.5;  // A launcher kills its ranks a few seconds after SIGTERM.
  const Stopwatch clock;
  try {
    io::write_csv(job.output("modes.csv"), columns, modes, {}, [&](double done) {
      const auto reason = job.context().overdue(done);
      const bool pace_is_known = clock.seconds() > most_seconds_left / 10;
      if (reason && pace_is_known && clock.seconds() * (1 - done) > most_seconds_left * done)
        throw Stopped(*reason);
    });
  } catch (const Stopped&) {
    return false;
  }
  return true;
}

void write_modes(Job& job, const Domain& domain, const Matrix& modes, const std::string& format) {
  std::vector<std::string> columns;
  for (Index j = 1; j <= modes.cols(); ++j) columns.push_back(concat("mode_", j));
  job.on_root([&] {
    if (format == "npy") {
      io::write_npy(job.output("modes.npy"), modes);
    } else if (!write_csv_in_time(job, columns, modes)) {
      io::write_npy(job.output("modes.npy"), modes);
      job.warn("To end in time, the run wrote modes.npy in the place of modes.csv.");
    }
    if (domain.names.empty()) return;
    io::write_csv(job.output("nodes.csv"), std::vector<std::string>{"node"}, Matrix(modes.rows(), 0),
                  domain.names);
  });
  if (!domain.mesh) return;
  const io::VertexData data{.names = columns, .scalars = &modes, .tetrahedra = domain.tetrahedra};
  for (const auto& copy : {std::pair{"modes.ply", &io::write_ply}, std::pair{"modes.vtk", &io::write_vtk}}) {
    job.unless_overdue(copy.first, [&] {
      job.begin("write", concat("Writing ", copy.first));
      job.on_root([&] {
        copy.second(job.output(copy.first), *domain.mesh, data,
                    [&](double done) { job.context().check(done); });
      });
    });
  }
}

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
        {"--starts", &settings_.starts, "Keep the best of this many starts (default: 1)", "N"},
        {"--format", &format_, "Write modes.csv (default) or modes.npy", "", {"csv", "npy"}},
    };
    return {"modes", "Compressed modes: a local, orthonormal basis of low energy",
            "madmm modes horse.obj -k 12 --support 0.1 -o out/modes",
            own + domain_flags_.flags() + job_flags_.flags(),
            "modes.csv, for a mesh modes.ply and modes.vtk, and summary.json, history.csv and report.html"};
  }

  ExitStatus run(const Launch& launch) override {
    settings_.preset = job_flags_.preset();
    settings_.validate();
    Job job({"modes",
             domain_flags_.inputs(input_),
             {"modes.csv", "modes.npy", "modes.ply", "modes.vtk", "nodes.csv"}},
            job_flags_, launch);
    if (job.ranks().size() > settings_.starts) {
      job.say("Note: ranks share only the --starts. A single start is spread over threads, not ranks.");
    }
    Domain domain;
    job.together([&] { domain = load_domain(input_, domain_flags_, job); });

    const Options options = job.options();
    const ModesResult result = compressed_modes(domain.laplacian, settings_, options, job.ranks());
    job.solved(result.summary);
    job.say(concat("At mu = ", result.mu, " a mode covers ", std::round(1000 * result.supports.mean()) / 10,
                   "% of the domain on average."));
    write_modes(job, domain, result.modes, format_);

    Json settings = {
        {"k", settings_.count},
        {"mu", result.mu},
        {"support",
         settings_.mu ? Json() : Json(settings_.support.value_or(default_support(settings_.count)))},
        {"starts", settings_.starts},
        {"format", format_}};
    settings.update(domain_flags_.settings());
    const auto picture = [&] {
      Json drawn;
      job.on_root([&] { drawn = report::modes_picture(domain, result); });
      return drawn;
    };
    return job.finish(settings,
                      {{"domain", domain.facts},
                       {"mu", result.mu},
                       {"stationarity", result.stationarity},
                       {"energies", to_list(result.energies)},
                       {"supports", to_list(result.supports)}},
                      picture);
  }

 private:
  std::filesystem::path input_;
  ModesSettings settings_;
  std::string format_ = "csv";
  DomainFlags domain_flags_;
  JobFlags job_flags_;
};

}  // namespace

std::unique_ptr<Command> modes_command() { return std::make_unique<ModesCommand>(); }

}  // namespace madmm::app
