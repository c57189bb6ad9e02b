#include <array>
#include <charconv>
#include <cmath>
#include <optional>

#include <madmm/embedding.hpp>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "commands.hpp"
#include "io/csv.hpp"
#include "io/distance_file.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"
#include "report/pictures.hpp"
#include "shell/job.hpp"
#include "table_flags.hpp"

namespace madmm::app {
namespace {

constexpr const char* embedded_points_name = "points.csv";
constexpr const char* rejected_pairs_name = "outliers.csv";

/// The value of `root` on every rank.
template <class Plain>
Plain value_of_rank(const Communicator& ranks, Plain value, int root) {
  ranks.broadcast(std::as_writable_bytes(std::span(&value, 1)), root);
  return value;
}

class EmbedCommand final : public Command {
 public:
  Usage usage() override {
    return {"embed", "Place points so that they fit given distances, some of which may be wrong or missing",
            "madmm embed distances.csv -k 2 -o out",
            Flags{{.names = "FILE",
                   .target = &input_,
                   .help = "A square or triangular table, rows of a,b,distance, PHYLIP, .npy or .mtx",
                   .required = true},
                  {"-k,--dimension", &dimension_, "Dimension of the points (default: 2)", "K"},
                  {"--squared", &squared_, "The file holds squared distances"},
                  {"--weights", &weights_path_, "A weight for each pair, in any of the same forms", "FILE"},
                  {"--as",
                   &as_,
                   "What the file holds, where it could be read in two ways",
                   "",
                   {"table", "list", "phylip"}}} +
                table_flags_.flags() + job_flags_.flags()};
  }

  ExitStatus run(const Launch& launch) override {
    require(dimension_ >= 1, "-k must be at least 1, not ", dimension_);
    Job::Plan plan{"embed", {input_}, {embedded_points_name, rejected_pairs_name}};
    if (!weights_path_.empty()) plan.inputs.push_back(weights_path_);
    Job job(std::move(plan), job_flags_, launch);

    job.together([&] { read(job.ranks()); });
    const Index pairs = known_pairs(job.ranks());
    job.say(concat("Read ", pairs, " distances between ", file_.points(), " points."));
    report_faults(job);
    job.end_phase("read");

    const EmbeddingResult result = solve(job);
    job.solved(result.summary);
    job.on_root([&] { write_points(job.output(embedded_points_name), result.points); });
    const Index outliers = write_outliers(job, result.outliers);
    job.say(concat("The fit rejects ", outliers, " of the ", pairs, " distances."));

    Json loose = Json::array();
    for (const int point : result.loose_points) loose.push_back(file_.labels[point]);
    return job.finish(
        {{"k", dimension_},
         {"squared", squared_},
         {"weights", weights_path_.empty() ? Json() : Json(weights_path_.string())},
         {"as", as_.empty() ? Json() : Json(as_)}},
        {{"points", file_.points()}, {"pairs", pairs}, {"outliers", outliers}, {"loose_points", loose}},
        [&] { return report::embed_picture(file_, weights_, result, job.ranks()); });
  }

 private:
  void read(const Communicator& ranks) {
    using Layout = io::DistanceReading::Layout;
    io::DistanceReading reading{.mark = table_flags_.mark(), .rank = ranks.rank(), .ranks = ranks.size()};
    if (!as_.empty())
      reading.layout = as_ == "table" ? Layout::table : as_ == "list" ? Layout::list : Layout::phylip;
    file_ = io::read_distances(input_, reading);
    if (!weights_path_.empty()) weights_ = io::read_weights(weights_path_, reading, file_);
    if (!squared_) return;
    file_.table = file_.table.cwiseSqrt();
    for (Distance& pair : file_.list) pair.value = std::sqrt(pair.value);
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
    job.note_repairs(all.repairs());
    job.warn(concat(input_.string(),
                    " is not symmetric, and its values were averaged. The worst asymmetry is between ",
                    io::excerpt(file_.labels[all.a]), " and ", io::excerpt(file_.labels[all.b]), ": ",
                    all.low, " against ", all.high, '.'));
  }

  EmbeddingResult solve(Job& job) const {
    const EmbeddingSettings settings{.dimension = dimension_, .preset = job.preset(), .labels = file_.labels};
    const std::span weights(weights_.data(), weights_.size());
    try {
      if (file_.is_list) {
        return robust_embedding(DistanceList{file_.points(), file_.list, weights}, settings, job.options(),
                                job.ranks());
      }
      const std::span distances(file_.table.data(), file_.table.size());
      return robust_embedding(DistanceTable{file_.points(), distances, weights, file_.first_row}, settings,
                              job.options(), job.ranks());
    } catch (const InputError& error) {
      refuse(input_.string(), ": ", error.what());
    }
  }

  void write_points(const std::filesystem::path& path, const Matrix& points) const {
    std::vector<std::string> header{"label"};
    for (Index axis = 1; axis <= points.cols(); ++axis) header.push_back(concat('x', axis));
    io::write_csv(path, header, points, {file_.labels});
  }

  /// As the input gives it. Fifteen digits undo the rounding of a root that is squared again.
  void append_distance(std::string& text, double distance) const {
    if (!squared_) return io::append_number(text, distance);
    std::array<char, 32> digits;
    const auto end =
        std::to_chars(digits.begin(), digits.end(), distance * distance, std::chars_format::general, 15);
    text.append(digits.data(), end.ptr);
  }

  /// Rank 0 writes those of each rank in turn, and holds only a piece of another's. Returns their number.
  Index write_outliers(const Job& job, std::span<const RejectedPair> own) const {
    const Communicator& ranks = job.ranks();
    std::optional<io::OutputFile> file;
    std::vector<std::string> cells(job.is_root() ? file_.points() : 0);
    job.on_root([&] {
      file.emplace(job.output(rejected_pairs_name)).write("a,b,given,fitted\n");
      for (Index point = 0; point < file_.points(); ++point) {
        io::append_label(cells[point], file_.labels[point]);
        cells[point] += ',';
      }
    });
    const auto write = [&](std::span<const RejectedPair> pairs) {
      file->write_rows(std::ssize(pairs), 4, [&](std::string& text, Index row) {
        append_distance((text += cells[pairs[row].a]) += cells[pairs[row].b], pairs[row].given);
        append_distance(text += ',', pairs[row].fitted);
        text += '\n';
      });
    };

    job.on_root([&] { write(own); });
    std::size_t total = value_of_rank(ranks, own.size(), 0);
    constexpr std::size_t piece = 1 << 18;
    std::vector<RejectedPair> received;
    for (int rank = 1; rank < ranks.size(); ++rank) {
      const std::size_t count = value_of_rank(ranks, own.size(), rank);
      for (std::size_t done = 0; done < count; done += piece) {
        received.resize(job.is_root() ? std::min(piece, count - done) : 0);
        if (job.is_root()) ranks.exchange({}, {{{rank, std::as_writable_bytes(std::span(received))}}});
        if (rank == ranks.rank())
          ranks.exchange({{{0, std::as_bytes(own.subspan(done, std::min(piece, count - done)))}}}, {});
        job.on_root([&] { write(received); });
      }
      total += count;
    }
    job.on_root([&] { file->commit(); });
    return total;
  }

  std::filesystem::path input_;
  std::filesystem::path weights_path_;
  Index dimension_ = 2;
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
