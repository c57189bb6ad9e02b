#include "match/evaluation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <limits>
#include <map>

#include <madmm/io.hpp>

#include "base/require.hpp"
#include "figure/accuracy.hpp"
#include "io/csv.hpp"
#include "io/file_names.hpp"
#include "io/words.hpp"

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

GroundTruth::GroundTruth(const ShapeFiles& files, const std::string& kind)
    : files_(files),
      by_order_(kind == "order"),
      points_(by_order_ ? std::ssize(io::read_mesh(files.paths[0]).mesh.vertices)
                        : std::ssize(read_vts(0, std::numeric_limits<int>::max() - 1))) {}

std::vector<int> GroundTruth::read_vts(Index shape, Index vertex_count) const {
  const auto file = files_.paths[shape].parent_path() / (io::stem_of(files_.paths[shape]) + ".vts");
  return io::read_vertex_list(file, 1, vertex_count);
}

std::vector<int> GroundTruth::of(Index shape, Index vertex_count) const {
  if (by_order_) {
    require(vertex_count == points_, files_.paths[shape].string(), " has ", vertex_count, " vertices and ",
            files_.paths[0].string(), " has ", points_, ", so they share no order. Use --truth vts");
    return evaluation_points(points_, points_);
  }
  std::vector<int> vertices = read_vts(shape, vertex_count);
  require(std::ssize(vertices) == points_, files_.names[shape], ".vts has ", vertices.size(), " lines and ",
          files_.names[0], ".vts has ", points_, ". Each needs a line for every point of one template");
  return vertices;
}

Evaluation::Evaluation(const ShapeFiles& files, std::vector<Index> vertex_counts, const GroundTruth& truth)
    : files_(files),
      vertex_counts_(std::move(vertex_counts)),
      truth_(truth),
      sums_(Matrix::Zero(std::ssize(files.names), tallies)) {}

void Evaluation::score(Index target, const Mesh& mesh, const Maps& maps, std::span<const Landmark> landmarks,
                       std::span<const MatchedLandmark> verdicts) {
  auto sums = sums_.row(target);
  ErrorGauge gauge(mesh);
  const std::vector<int> truth = truth_of(target);
  const auto count = [&](Index curve, double error) {
    if (const auto bin = static_cast<Index>(std::ceil(error / radius_step)); bin < radii) ++sums[curve + bin];
  };
  const std::vector<int> points = evaluation_points(std::ssize(truth), points_per_map);
  for (const ShapePair& pair : maps.pairs) {
    if (pair.to != target) continue;
    const std::vector<int> source = truth_of(pair.from);
    const std::filesystem::path file = maps.folder / map_name(files_.names, pair);
    const std::vector<int> map = io::read_vertex_list(file, maps.first_vertex, vertex_counts_[target]);
    require(std::ssize(map) == vertex_counts_[pair.from], file.string(), " has ", map.size(),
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
    if (source.empty()) source = truth_of(landmarks[i].shape_a);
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
      concat("The mean geodesic error of ", io::counted(whole(maps_scored), "map"), " is ", std::fixed,
             std::setprecision(4), total(error_by_diameter) / total(points_scored), " of the diameter, or ",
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
