#include <algorithm>
#include <array>
#include <cmath>

#include <madmm/embedding.hpp>
#include <madmm/io.hpp>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "commands.hpp"
#include "embed_output.hpp"
#include "gather.hpp"
#include "io/words.hpp"
#include "report/pictures.hpp"
#include "shell/job.hpp"
#include "table_flags.hpp"

namespace madmm::app {
namespace {

constexpr std::array<const char*, 3> loss_names{"squared", "plain", "relative"};  // In the order of Loss.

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
              {"--squared", &squared_, "The file holds squared distances"},
              {"--weights", &weights_path_, "A weight for each pair, in any of the same forms", "FILE"},
              {"--loss",
               &loss_,
               "The error that is minimised (default: squared)",
               "",
               {loss_names.begin(), loss_names.end()}},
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
    settings_.loss =
        static_cast<Loss>(std::find(loss_names.begin(), loss_names.end(), loss_) - loss_names.begin());
    settings_.validate();
    Job::Plan plan{"embed", {input_}, {embedded_points_name, rejected_pairs_name, point_errors_name}};
    for (const std::filesystem::path& path : {weights_path_, anchors_path_, start_path_}) {
      if (!path.empty()) plan.inputs.push_back(path);
    }
    Job job(std::move(plan), job_flags_, launch);

    job.together([&] { read(job); });
    const Index pairs = known_pairs(job.ranks());
    job.note_guess(file_.guess);
    job.note_reading();
    job.say(concat("Read ", io::counted(pairs, "distance"), " between ", io::counted(file_.points(), "point"),
                   '.'));
    report_faults(job);

    const EmbeddingResult result = solve(job);
    job.solved(result.summary);
    job.on_root([&] { write_points(job, result.points, file_.labels); });
    const bool judged = !result.point_errors.empty();
    const auto outliers = static_cast<Index>(sum_over(job.ranks(), std::ssize(result.outliers)));
    if (judged) {
      job.on_root([&] { write_point_errors(job, result.point_errors, file_.labels); });
      job.unless_overdue(rejected_pairs_name, [&] {
        job.begin("write", "Writing the rejected pairs");
        write_rejected_pairs(job, result.outliers, file_.labels, squared_);
      });
      job.say(concat("The fit rejects ", outliers, " of the ", io::counted(pairs, "distance"), '.'));
    }

    Json loose = Json::array();
    for (const int point : result.loose_points) loose.push_back(file_.labels[point]);
    Json settings = {{"k", settings_.dimension},
                     {"squared", squared_},
                     {"weights", unless_empty(weights_path_.string())},
                     {"as", unless_empty(as_)},
                     {"loss", loss_},
                     {"loss_only", settings_.loss_only},
                     {"missing", missing_ ? Json(*missing_) : Json()},
                     {"anchors", unless_empty(anchors_path_.string())},
                     {"start", unless_empty(start_path_.string())}};
    settings.update(table_flags_.settings());
    const Json findings = {{"points", file_.points()},
                           {"pairs", pairs},
                           {"outliers", judged ? Json(outliers) : Json()},
                           {"loose_points", loose},
                           {"methods", result.methods},
                           {"stress", result.stress.all},
                           {"stress_kept", result.stress.kept},
                           {"rms_error", result.stress.rms_error},
                           {"median_relative_error", result.stress.median_relative_error}};
    return job.finish(settings, findings,
                      [&] { return report::embed_picture(file_, weights_, pairs, result, job.ranks()); });
  }

 private:
  void read(const Job& job) {
    asking(job.context(), [&](const Options& options) {
      io::Reading reading = table_flags_.reading(as_);
      reading.missing = missing_;
      file_ = io::read_distances(input_, reading, options, job.ranks());
      const auto places_in = [&](const std::filesystem::path& path) {
        return path.empty() ? Matrix()
                            : io::read_places(path, file_.labels, settings_.dimension,
                                              table_flags_.side_reading(), options);
      };
      settings_.anchors = places_in(anchors_path_);
      settings_.start = places_in(start_path_);
      if (weights_path_.empty()) return;
      io::Reading of_weights = table_flags_.side_reading();
      of_weights.as = reading.as;
      if (weights_path_ == input_) of_weights.header = reading.header;
      weights_ = io::read_weights(weights_path_, file_, of_weights, options, job.ranks());
    });
    if (!squared_) return;
    file_.table = file_.table.cwiseSqrt();
    for (Distance& pair : file_.list) pair.value = std::sqrt(pair.value);
    for (Bounds& bounds : file_.bounds) bounds = {std::sqrt(bounds.lower), std::sqrt(bounds.upper)};
  }

  Index known_pairs(const Communicator& ranks) const {
    return static_cast<Index>(sum_over(ranks, file_.known_pairs()));
  }

  void report_faults(Job& job) const {
    for (const std::string& warning : file_.warnings) job.warn(warning);
    if (file_.has_weight_column && weights_path_.empty()) {
      job.warn(input_.string() + " has a column of weights, which counts only if --weights names this file.");
    }
    io::Asymmetry all;
    for (int rank = 0; rank < job.ranks().size(); ++rank)
      all.add(value_of_rank(job.ranks(), file_.asymmetry, rank));
    if (all.pairs == 0) return;
    job.note_repairs(all.repairs(), input_);
    job.warn(concat(input_.string(),
                    " is not symmetric, and its values were averaged. The worst asymmetry is between ",
                    io::excerpt(file_.labels[all.a]), " and ", io::excerpt(file_.labels[all.b]), ": ",
                    all.low, " against ", all.high, '.'));
  }

  EmbeddingResult solve(Job& job) {
    settings_.labels = file_.labels;
    const Options options = job.options();
    try {
      return file_.view(std::span(weights_.data(), weights_.size()), [&](const auto& distances) {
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
  std::string loss_ = loss_names[0];
  std::optional<double> missing_;
  EmbeddingSettings settings_;
  bool squared_ = false;
  std::string as_;
  TableFlags table_flags_;
  JobFlags job_flags_;

  io::DistanceFile file_;
  Vector weights_;
};

}  // namespace

std::unique_ptr<Command> embed_command() { return std::make_unique<EmbedCommand>(); }

}  // namespace madmm::app
