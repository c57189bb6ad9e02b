#include "match/evaluation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <map>

#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/vertex_list.hpp"
#include "problems/correspondence/accuracy.hpp"

namespace madmm::app {
namespace {

constexpr Index points_per_map = 1000;
constexpr double radius_step = 0.0025;
constexpr Index radii = 101;  // From 0 to a quarter.
constexpr std::array quoted_radii{0.01, 0.03, 0.05, 0.1};
constexpr double plainly_wrong = 0.1;
constexpr double as_good_as_right = 0.01;

/// The columns of the sums. A curve's bins count the errors up to their radius and beyond the one before.
enum Tally : Index {
  maps_scored,
  points_scored,
  error_by_diameter,
  error_by_area,
  wrong_landmarks,
  wrong_rejected,
  right_landmarks,
  right_rejected,
  curve_by_diameter,
  curve_by_area = curve_by_diameter + radii,
  tallies = curve_by_area + radii
};

}  // namespace

Flag truth_flag(std::string& truth) {
  return {"--truth",
          &truth,
          "Ground truth: a NAME.vts file beside each mesh, or a vertex order that all meshes share",
          "",
          {"vts", "order"}};
}

std::vector<int> read_vts(const ShapeFiles& files, Index shape, Index vertex_count) {
  const io::TextFile file(files.paths[shape].parent_path() / (files.names[shape] + ".vts"));
  return io::read_vertex_list(file, 1, vertex_count);
}

Evaluation::Evaluation(const ShapeFiles& files, std::vector<Index> vertex_counts, std::string truth)
    : files_(files),
      vertex_counts_(std::move(vertex_counts)),
      truth_(std::move(truth)),
      sums_(Matrix::Zero(std::ssize(files.names), tallies)) {}

std::vector<int> Evaluation::truth_of(Index shape) const {
  const Index vertices = vertex_counts_[shape];
  if (truth_ == "order") {
    require(vertices == vertex_counts_[0], files_.paths[shape].string(), " has ", vertices, " vertices and ",
            files_.paths[0].string(), " has ", vertex_counts_[0],
            ", so they share no order. Use --truth vts");
    return evaluation_points(vertices, vertices);
  }
  return read_vts(files_, shape, vertices);
}

void Evaluation::score(Index target, const Mesh& mesh, const Maps& maps, std::span<const Landmark> landmarks,
                       std::span<const MatchedLandmark> verdicts) {
  auto sums = sums_.row(target);
  ErrorGauge gauge(mesh);
  const std::vector<int> truth = truth_of(target);
  const auto truth_like_target = [&](Index shape) {
    std::vector<int> other = truth_of(shape);
    require(other.size() == truth.size(), files_.names[shape], ".vts has ", other.size(), " lines and ",
            files_.names[target], ".vts has ", truth.size(),
            ". Each needs a line for every point of one template");
    return other;
  };
  const auto count = [&](Index curve, double error) {
    if (const auto bin = static_cast<Index>(std::ceil(error / radius_step)); bin < radii) ++sums[curve + bin];
  };
  const std::vector<int> points = evaluation_points(std::ssize(truth), points_per_map);
  for (const ShapePair& pair : maps.pairs) {
    if (pair.to != target) continue;
    const std::vector<int> source = truth_like_target(pair.from);
    const io::TextFile file(maps.folder / files_.map_name(pair));
    const std::vector<int> map = io::read_vertex_list(file, maps.first_vertex, vertex_counts_[target]);
    require(std::ssize(map) == vertex_counts_[pair.from], file.name(), " has ", map.size(),
            " lines, but needs one for each of the ", vertex_counts_[pair.from], " vertices of ",
            files_.names[pair.from]);
    ++sums[maps_scored];
    for (const int point : points) {
      const double error = gauge.error(map[source[point]], truth[point]);
      ++sums[points_scored];
      sums[error_by_diameter] += error;
      sums[error_by_area] += error * gauge.diameter();
      count(curve_by_diameter, error);
      count(curve_by_area, error * gauge.diameter());
    }
  }

  std::map<Index, std::vector<int>> sources;
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    if (landmarks[i].shape_b != target) continue;
    std::vector<int>& source = sources[landmarks[i].shape_a];
    if (source.empty()) source = truth_like_target(landmarks[i].shape_a);
    const auto point = std::find(source.begin(), source.end(), landmarks[i].vertex_a);
    if (point == source.end()) continue;
    const double error = gauge.error(landmarks[i].vertex_b, truth[point - source.begin()]);
    if (error > as_good_as_right && error <= plainly_wrong) continue;
    ++sums[error > plainly_wrong ? wrong_landmarks : right_landmarks];
    if (verdicts[i].rejected) ++sums[error > plainly_wrong ? wrong_rejected : right_rejected];
  }
}

void Evaluation::gather(const Communicator& ranks) {
  ranks.sum({sums_.data(), static_cast<std::size_t>(sums_.size())});
}

double Evaluation::share_within(Index first_bin, double radius) const {
  return sums_.middleCols(first_bin, std::lround(radius / radius_step) + 1).sum() / total(points_scored);
}

Json Evaluation::json() const {
  const auto whole = [&](Index column) { return std::llround(total(column)); };
  const auto scale = [&](Index error, Index curve) {
    Json within = Json::object();
    for (const double radius : quoted_radii) within[concat(radius)] = share_within(curve, radius);
    Json shares = Json::array();
    for (Index bin = 0; bin < radii; ++bin) shares.push_back(share_within(curve, bin * radius_step));
    return Json{{"mean_error", total(error) / total(points_scored)}, {"within", within}, {"curve", shares}};
  };
  Json json = {{"maps", whole(maps_scored)},
               {"curve_step", radius_step},
               {"by_diameter", scale(error_by_diameter, curve_by_diameter)},
               {"by_root_of_area", scale(error_by_area, curve_by_area)}};
  if (total(wrong_landmarks) + total(right_landmarks) > 0) {
    json["landmarks"] = {{"wrong", whole(wrong_landmarks)},
                         {"wrong_rejected", whole(wrong_rejected)},
                         {"right", whole(right_landmarks)},
                         {"right_rejected", whole(right_rejected)}};
  }
  return json;
}

std::vector<std::string> Evaluation::sentences() const {
  const auto whole = [&](Index column) { return std::llround(total(column)); };
  std::string within = "Points within a part of the diameter of the truth:";
  for (const double radius : quoted_radii) {
    within += concat(' ', std::round(1000 * share_within(curve_by_diameter, radius)) / 10, "% at ", radius,
                     radius == quoted_radii.back() ? '.' : ',');
  }
  std::vector<std::string> lines{
      concat("The mean geodesic error of ", whole(maps_scored), " maps is ", std::fixed, std::setprecision(4),
             total(error_by_diameter) / total(points_scored), " of the diameter, or ",
             total(error_by_area) / total(points_scored), " of the root of the area."),
      within};
  if (total(wrong_landmarks) + total(right_landmarks) > 0) {
    lines.push_back(concat("Found ", whole(wrong_rejected), " of the ", whole(wrong_landmarks),
                           " landmarks that are wrong by over a tenth of the diameter, and rejected ",
                           whole(right_rejected), " of the ", whole(right_landmarks), " right ones."));
  }
  return lines;
}

void Evaluation::write_curve(const std::filesystem::path& path) const {
  Matrix curve(radii, 3);
  for (Index bin = 0; bin < radii; ++bin) {
    const double radius = bin / std::round(1 / radius_step);
    curve.row(bin) << radius, share_within(curve_by_diameter, radius), share_within(curve_by_area, radius);
  }
  const std::array<std::string, 3> header{"radius", "share_by_diameter", "share_by_root_of_area"};
  io::write_csv(path, header, curve);
}

}  // namespace madmm::app
