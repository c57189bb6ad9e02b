#include <madmm/orbitals.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "domain_input.hpp"
#include "results/modes_output.hpp"
#include "results/orbital_output.hpp"
#include "shell/job_flags.hpp"

namespace madmm::app {
namespace {

class LocaliseCommand final : public Command {
 public:
  Usage usage() override {
    const Flags own{
        {.names = "ORBITALS",
         .target = &input_,
         .help = "Orthonormal columns, real or complex (.mtx, .npy, .npz or a table)",
         .required = true},
        {"--overlap", &overlap_, "The overlap S of a basis that is not orthonormal", "FILE"},
        {"--positions", &positions_,
         "The matrices of x, y and z: minimise the spread (Boys), and not the L1 norm", "X Y Z"},
        {"--second-moment", &second_moment_, "The matrix of r^2, to report the whole spread", "FILE"},
        {"--coordinates", &coordinates_, "A position for each row of a grid: minimise the spread", "FILE"},
        {"--starts", &settings_.starts, "Keep the best of this many starts (default: 1)", "N"},
        {"--format", &format_, "Of the modes' file (default: csv)", "", modes_formats()},
    };
    return {"localise", "Mix orbitals into local ones with the same span",
            "madmm localise C.npy --overlap S.npy --positions x.npy y.npy z.npy -o out/boys",
            own + table_flags_.flags() + job_flags_.flags(),
            "modes.csv, modes_table.csv, and summary.json, history.csv and report.html"};
  }

  bool uses_ranks() const override { return true; }

  ExitStatus run(const Launch& launch) override {
    require(job_flags_.preset() == Preset::tuned, "the paper has no preset for localise");
    Job::Plan plan{"localise", {input_, overlap_, second_moment_, coordinates_}, modes_file_names()};
    plan.inputs.insert(plan.inputs.end(), positions_.begin(), positions_.end());
    std::erase(plan.inputs, "");
    return run(*job_flags_.begin(std::move(plan), launch));
  }

 private:
  ExitStatus run(Job& job) {
    Operator orbitals;
    job.together([&] { orbitals = read(job); });
    if (job.ranks().size() > 1) job.say("Note: ranks do not share this problem. The first solves it.");
    const LocaliseResult result = localise(orbitals, settings_, job.options(), job.ranks());
    return write_localised(job, settings_, result, format_, input_settings());
  }

  Operator read(Job& job) {
    const io::Reading side = table_flags_.side_reading();
    Operator orbitals = load_operator(job, input_, table_flags_.reading());
    settings_.overlap = load_operator(job, overlap_, side);
    for (const std::filesystem::path& axis : positions_)
      settings_.positions.push_back(load_operator(job, axis, side));
    settings_.second_moment = load_operator(job, second_moment_, side);
    if (!coordinates_.empty()) {
      io::DomainFile rows{.kind = io::Kind::operator_matrix,
                          .matrix = SparseMatrix(orbitals.rows(), orbitals.rows())};
      within_run(job.context(),
                 [&](const Options& options) { io::read_coordinates(coordinates_, rows, side, options); });
      job.note_guess(rows.guess);
      for (const std::string& warning : rows.warnings) job.warn(warning);
      settings_.coordinates = std::move(rows.points);
    }
    job.note_reading();
    job.say(concat("Read ", io::counted(orbitals.cols(), "orbital"), " on ",
                   io::counted(orbitals.rows(), "row"), '.'));
    return orbitals;
  }

  Json input_settings() const {
    Json json = {{"overlap", unless_empty(overlap_.string())},
                 {"positions", std::vector<std::string>(positions_.begin(), positions_.end())},
                 {"second_moment", unless_empty(second_moment_.string())},
                 {"coordinates", unless_empty(coordinates_.string())}};
    json.update(table_flags_.settings());
    return json;
  }

  std::filesystem::path input_;
  std::filesystem::path overlap_;
  std::vector<std::filesystem::path> positions_;
  std::filesystem::path second_moment_;
  std::filesystem::path coordinates_;
  LocaliseSettings settings_;
  std::string format_ = "csv";
  TableFlags table_flags_;
  JobFlags job_flags_;
};

}  // namespace

std::unique_ptr<Command> localise_command() { return std::make_unique<LocaliseCommand>(); }

}  // namespace madmm::app
