#include <madmm/orbitals.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "domain.hpp"
#include "io/csv.hpp"
#include "modes_output.hpp"
#include "orbitals/files.hpp"
#include "report/pictures.hpp"
#include "shell/job.hpp"

namespace madmm::app {
namespace {

const Vector& measures_of(const LocaliseResult& result) {
  return result.spreads.size() > 0 ? result.spreads : result.l1_norms;
}

void write_orbital_table(const std::filesystem::path& path, const LocaliseResult& result,
                         const Matrix& drawn) {
  std::vector<std::string> header{"mode", result.spreads.size() > 0 ? "variance" : "l1_norm", "peak_row"};
  for (Index axis = 0; axis < result.centres.cols(); ++axis) header.push_back(concat("centre_", "xyz"[axis]));
  Matrix table(drawn.cols(), header.size());
  for (Index j = 0; j < drawn.cols(); ++j) {
    Index peak = 0;
    drawn.col(j).cwiseAbs().maxCoeff(&peak);
    table.row(j).head(3) << static_cast<double>(j + 1), measures_of(result)[j], static_cast<double>(peak);
  }
  if (result.centres.size() > 0) table.rightCols(result.centres.cols()) = result.centres;
  io::write_csv(path, header, table);
}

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
    Job job(std::move(plan), job_flags_, launch);
    Operator orbitals;
    job.together([&] { orbitals = read(job); });
    if (job.ranks().size() > 1) job.say("Note: ranks do not share this problem. The first solves it.");

    const LocaliseResult result = localise(orbitals, settings_, job.options(), job.ranks());
    job.solved(result.summary);
    if (!positions_.empty() && second_moment_.empty())
      job.say("Without --second-moment, the spreads lack the part outside the span, which no mix changes.");
    const Matrix drawn = drawn_values(result.modes, result.complex_modes);
    job.on_root([&] {
      write_orbitals(job, result.modes, result.complex_modes, format_);
      write_orbital_table(job.output("modes_table.csv"), result, drawn);
    });

    const Domain domain = domain_of(result, drawn);
    const Vector& measures = measures_of(result);
    const Json findings = {{"domain", domain.facts},
                           {result.spreads.size() > 0 ? "spreads" : "l1_norms",
                            std::vector<double>(measures.begin(), measures.end())}};
    return job.finish(settings(drawn.cols()), findings, [&] {
      Json picture;
      job.on_root([&] { picture = report::orbitals_picture(domain, measures, drawn); });
      return picture;
    });
  }

 private:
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
      asking(job.context(),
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

  Domain domain_of(const LocaliseResult& result, const Matrix& drawn) const {
    const bool is_complex = result.complex_modes.size() > 0;
    return {
        .laplacian = {SparseMatrix(drawn.rows(), drawn.rows()), Vector::Ones(drawn.rows())},
        .points = settings_.coordinates,
        .facts = {{"kind", "orbitals"},
                  {"rows", drawn.rows()},
                  {"columns", drawn.cols()},
                  {"complex", is_complex}},
        .description = concat(io::counted(drawn.cols(), is_complex ? "complex orbital" : "orbital"), " on ",
                              io::counted(drawn.rows(), "row"), overlap_.empty() ? "" : ", with an overlap")};
  }

  Json settings(Index count) const {
    Json json = {{"k", count},
                 {"overlap", unless_empty(overlap_.string())},
                 {"positions", std::vector<std::string>(positions_.begin(), positions_.end())},
                 {"second_moment", unless_empty(second_moment_.string())},
                 {"coordinates", unless_empty(coordinates_.string())},
                 {"starts", settings_.starts},
                 {"format", format_}};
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
