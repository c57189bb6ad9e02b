#include "results/embed_output.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"
#include "output/gather.hpp"
#include "report/pictures.hpp"
#include "results/names.hpp"

namespace madmm::app {
namespace {

constexpr const char* embedded_points_name = "points.csv";
constexpr const char* rejected_pairs_name = "outliers.csv";
constexpr const char* point_errors_name = "point_errors.csv";

/// As the input gives it. Fifteen digits undo the rounding of a root that is squared again.
void append_distance(std::string& text, double distance, bool squared) {
  if (!squared) return io::append_number(text, distance);
  std::array<char, 32> digits;
  const auto end =
      std::to_chars(digits.begin(), digits.end(), distance * distance, std::chars_format::general, 15);
  text.append(digits.data(), end.ptr);
}

void write_points(const Job& job, const Matrix& points, std::span<const std::string> labels) {
  std::vector<std::string> header{"label"};
  for (Index axis = 1; axis <= points.cols(); ++axis) header.push_back(concat('x', axis));
  io::write_csv(job.output(embedded_points_name), header, points, labels);
}

void write_point_errors(const Job& job, std::span<const PointError> errors,
                        std::span<const std::string> labels) {
  io::OutputFile file(job.output(point_errors_name));
  file.write("label,pairs,rejected,median_error\n");
  file.write_rows(std::ssize(errors), 4, [&](std::string& text, Index point) {
    io::append_label(text, labels[point]);
    io::append_integer(text += ',', errors[point].pairs);
    io::append_integer(text += ',', errors[point].rejected);
    io::append_number(text += ',', errors[point].median_error);
    text += '\n';
  });
  file.commit();
}

/// Rank 0 writes the pairs of each rank in turn, and holds only a piece of another's. All ranks call it. It
/// throws Stopped once the run is overdue.
void write_rejected_pairs(const Job& job, std::span<const RejectedPair> own,
                          std::span<const std::string> labels, bool squared) {
  const Communicator& ranks = job.ranks();
  std::optional<io::OutputFile> file;
  std::vector<std::string> cells(job.is_root() ? std::ssize(labels) : 0);
  job.on_root([&] {
    file.emplace(job.output(rejected_pairs_name)).write("a,b,given,fitted\n");
    for (Index point = 0; point < std::ssize(labels); ++point) {
      io::append_label(cells[point], labels[point]);
      cells[point] += ',';
    }
  });
  const double total = sum_over(ranks, std::ssize(own));
  double written = 0;
  const auto write = [&](std::span<const RejectedPair> pairs) {
    file->write_rows(
        std::ssize(pairs), 4,
        [&](std::string& text, Index row) {
          append_distance((text += cells[pairs[row].a]) += cells[pairs[row].b], pairs[row].given, squared);
          append_distance(text += ',', pairs[row].fitted, squared);
          text += '\n';
        },
        [&](double share) { job.context().check((written + share * std::ssize(pairs)) / total); });
    written += std::ssize(pairs);
  };

  job.on_root([&] { write(own); });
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
  }
  job.on_root([&] { file->commit(); });
}

}  // namespace

std::vector<std::string> embedding_file_names() {
  return {embedded_points_name, rejected_pairs_name, point_errors_name};
}

std::string asymmetry_warning(const std::string& name, const io::Asymmetry& asymmetry,
                              std::span<const std::string> labels) {
  return concat(name, " is not symmetric, and its values were averaged. The worst asymmetry is between ",
                io::excerpt(labels[asymmetry.a]), " and ", io::excerpt(labels[asymmetry.b]), ": ",
                asymmetry.low, " against ", asymmetry.high, '.');
}

ExitStatus write_embedding(Job& job, const GivenDistances& given, const EmbeddingSettings& settings,
                           const EmbeddingResult& result, const Json& input_settings) {
  job.solved(result.summary);
  const std::vector<std::string>& labels = given.file.labels;
  job.on_root([&] { write_points(job, result.points, labels); });
  const bool assessed = !result.point_errors.empty();
  const Index pairs = tally(job.ranks(), given.file.known_pairs()).all;
  const Index outliers = tally(job.ranks(), std::ssize(result.outliers)).all;
  if (assessed) {
    job.on_root([&] { write_point_errors(job, result.point_errors, labels); });
    job.unless_overdue(rejected_pairs_name, [&] {
      job.begin("write", "Writing the rejected pairs");
      write_rejected_pairs(job, result.outliers, labels, given.squared);
    });
    job.say(concat("The fit rejects ", outliers, " of the ", io::counted(pairs, "distance"), '.'));
  }

  Json all_settings = {{"k", settings.dimension},
                       {"squared", given.squared},
                       {"loss", name_of(settings.loss)},
                       {"loss_only", settings.loss_only}};
  all_settings.update(input_settings);
  Json loose = Json::array();
  for (const int point : result.loose_points) loose.push_back(labels[point]);
  const Json findings = {{"points", given.file.points()},
                         {"pairs", pairs},
                         {"outliers", assessed ? Json(outliers) : Json()},
                         {"loose_points", loose},
                         {"methods", result.methods},
                         {"stress", result.stress.all},
                         {"stress_kept", result.stress.kept},
                         {"rms_error", result.stress.rms_error},
                         {"median_relative_error", result.stress.median_relative_error}};
  return job.finish(all_settings, findings, [&] {
    return report::embed_picture(given.file, given.weights, pairs, result, job.ranks());
  });
}

}  // namespace madmm::app
