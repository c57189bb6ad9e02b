#include <cmath>

#include <madmm/embedding.hpp>
#include <madmm/io.hpp>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "commands.hpp"
#include "io/words.hpp"
#include "output/gather.hpp"
#include "results/embed_output.hpp"
#include "shell/job_flags.hpp"
#include "table_flags.hpp"

namespace madmm::app {
namespace {

class EmbedCommand final : public Command {
 public:
  Usage usage() override {
    return {
        "embed", "Place points so that they fit given distances, some of which may be wrong or missing",
        "madmm embed distances.csv -k 2 -o out/embed",
        Flags{{.names = "FILE",
               .target = &input_,
               .help = "A square or triangular table, rows of a,b,distance or a,b,lower,upper, PHYLIP, .npy "
                       "or .mtx",
               .required = true},
              {"-k", &settings_.dimension, "Dimension of the points (default: 2)", "K"},
              {"--squared", &given_.squared, "The file holds squared distances"},
              {"--weights", &weights_path_, "A weight for each pair, in any of the same forms", "FILE"},
              {"--loss", &loss_, "The error that is minimised (default: squared)", "", names_of<Loss>()},
              {"--loss-only", &settings_.loss_only, "Use no robust weights and no smooth finish"},
              {"--missing", &missing_, "A value that means unknown, such as -1, 0 or 9999", "VALUE"},
              {"--anchors", &anchors_path_, "Points that are fixed, laid out as points.csv", "FILE"},
              {"--start", &start_path_, "A start for all points, laid out as points.csv", "FILE"},
              {"--as", &as_, "What the file holds, where it could be read in two ways", "", layout_names()}} +
            table_flags_.flags() + job_flags_.flags(),
        "points.csv, outliers.csv, point_errors.csv, summary.json, history.csv and report.html"};
  }

  bool uses_ranks() const override { return true; }

  ExitStatus run(const Launch& launch) override {
    settings_.preset = job_flags_.preset();
    settings_.loss = named<Loss>(loss_, "--loss");
    settings_.validate();
    Job::Plan plan{"embed", {input_}, embedding_file_names()};
    for (const std::filesystem::path& path : {weights_path_, anchors_path_, start_path_}) {
      if (!path.empty()) plan.inputs.push_back(path);
    }
    return run(*job_flags_.begin(std::move(plan), launch));
  }

 private:
  ExitStatus run(Job& job) {
    job.together([&] { read(job); });
    const Index pairs = tally(job.ranks(), given_.file.known_pairs()).all;
    job.note_guess(given_.file.guess);
    job.note_reading();
    job.say(concat("Read ", io::counted(pairs, "distance"), " between ",
                   io::counted(given_.file.points(), "point"), '.'));
    report_faults(job);
    const EmbeddingResult result = solve(job);
    return write_embedding(job, given_, settings_, result, input_settings());
  }

  Json input_settings() const {
    Json json = {{"weights", unless_empty(weights_path_.string())},
                 {"as", unless_empty(as_)},
                 {"missing", unless_empty(missing_)},
                 {"anchors", unless_empty(anchors_path_.string())},
                 {"start", unless_empty(start_path_.string())}};
    json.update(table_flags_.settings());
    return json;
  }

  void read(const Job& job) {
    within_run(job.context(), [&](const Options& options) {
      io::Reading reading = table_flags_.reading(as_);
      reading.missing = missing_;
      given_.file = io::read_distances(input_, reading, options, job.ranks());
      const auto places_in = [&](const std::filesystem::path& path) {
        return path.empty() ? Matrix()
                            : io::read_places(path, given_.file.labels, settings_.dimension,
                                              table_flags_.side_reading(), options);
      };
      settings_.anchors = places_in(anchors_path_);
      settings_.start = places_in(start_path_);
      if (weights_path_.empty()) return;
      io::Reading of_weights = table_flags_.side_reading();
      of_weights.as = reading.as;
      if (weights_path_ == input_) of_weights.header = reading.header;
      given_.weights = io::read_weights(weights_path_, given_.file, of_weights, options, job.ranks());
    });
    if (!given_.squared) return;
    given_.file.table = given_.file.table.cwiseSqrt();
    for (Distance& pair : given_.file.list) pair.value = std::sqrt(pair.value);
    for (Bounds& bounds : given_.file.bounds) bounds = {std::sqrt(bounds.lower), std::sqrt(bounds.upper)};
  }

  void report_faults(Job& job) const {
    for (const std::string& warning : given_.file.warnings) job.warn(warning);
    if (given_.file.has_weight_column && weights_path_.empty()) {
      job.warn(input_.string() + " has a column of weights, which counts only if --weights names this file.");
    }
    io::Asymmetry all;
    for (int rank = 0; rank < job.ranks().size(); ++rank)
      all.add(value_of_rank(job.ranks(), given_.file.asymmetry, rank));
    if (all.pairs == 0) return;
    job.note_repairs(all.repairs(), input_);
    job.warn(asymmetry_warning(input_.string(), all, given_.file.labels));
  }

  EmbeddingResult solve(Job& job) {
    settings_.labels = given_.file.labels;
    const Options options = job.options();
    try {
      return given_.file.view(std::span(given_.weights.data(), given_.weights.size()),
                              [&](const auto& distances) {
                                return robust_embedding(distances, settings_, options, job.ranks());
                              });
    } catch (const InputError& error) {
      refuse(input_.string(), ": ", error.what());
    }
  }

  std::filesystem::path input_;
  std::filesystem::path weights_path_;
  std::filesystem::path anchors_path_;
  std::filesystem::path start_path_;
  std::string loss_ = name_of(Loss::squared);
  std::optional<double> missing_;
  EmbeddingSettings settings_;
  std::string as_;
  TableFlags table_flags_;
  JobFlags job_flags_;

  GivenDistances given_;
};

}  // namespace

std::unique_ptr<Command> embed_command() { return std::make_unique<EmbedCommand>(); }

}  // namespace madmm::app
