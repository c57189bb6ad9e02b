#include "files.hpp"

#include <Eigen/Geometry>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <map>
#include <sstream>
#include <string>

#include <madmm/io.hpp>

namespace examples {
namespace {

/// A line of a pose graph, with its place for messages.
struct Line {
  std::istringstream words;
  std::string place;

  void expect(bool condition, const std::string& fault) const {
    if (!condition) throw madmm::InputError(place + ": " + fault);
  }

  template <class Number>
  Number take(const std::string& what) {
    Number number{};
    expect(static_cast<bool>(words >> number), "expected " + what);
    return number;
  }

  /// Takes "x y z qx qy qz qw".
  Rotation take_pose() {
    for (int i = 0; i < 3; ++i) take<double>("a translation");
    Eigen::Quaterniond turn;
    for (double& part : turn.coeffs()) part = take<double>("a part of a quaternion");
    expect(std::abs(turn.norm() - 1) <= 0.01, "the quaternion does not have length 1");
    return turn.normalized().toRotationMatrix();
  }
};

/// Calls read(rest of the line) for each line of a kind.
template <class Read>
void for_lines(const std::filesystem::path& path, std::string_view kind, const Read& read) {
  std::ifstream file(path);
  if (!file) throw madmm::InputError(path.string() + " cannot be opened");
  int number = 0;
  for (std::string text, word; std::getline(file, text);) {
    Line line{std::istringstream(text), path.string() + ", line " + std::to_string(++number)};
    if (line.words >> word && word == kind) read(line);
  }
}

}  // namespace

Matrix read_covariance(const std::filesystem::path& path) {
  Matrix covariance = madmm::io::read_domain(path, {.as = madmm::io::Kind::points}).points;
  if (covariance.rows() != covariance.cols() || !covariance.isApprox(covariance.transpose(), 1e-6))
    throw madmm::InputError(path.string() + " is not symmetric");
  return covariance;
}

PoseGraph read_pose_graph(const std::filesystem::path& path) {
  std::map<std::int64_t, Index> index_of;
  std::vector<Rotation> poses;
  for_lines(path, "VERTEX_SE3:QUAT", [&](Line& line) {
    const auto id = line.take<std::int64_t>("a vertex number");
    line.expect(index_of.emplace(id, poses.size()).second, "this vertex is defined twice");
    poses.push_back(line.take_pose());
  });

  // The file has Qⱼ = QᵢRᵢⱼ for its poses Q. So their inverses obey Rᵢ = RᵢⱼRⱼ.
  PoseGraph graph{.estimate = Matrix(3 * std::ssize(poses), 3), .edges = {}};
  for (Index i = 0; i < graph.count(); ++i) graph.estimate.block<3, 3>(3 * i, 0) = poses[i].transpose();
  for_lines(path, "EDGE_SE3:QUAT", [&](Line& line) {
    const auto take_vertex = [&] {
      const auto id = line.take<std::int64_t>("a vertex number");
      line.expect(index_of.contains(id), "no VERTEX_SE3:QUAT line defines vertex " + std::to_string(id));
      return index_of[id];
    };
    graph.edges.push_back({take_vertex(), take_vertex(), line.take_pose()});
  });
  if (graph.edges.empty())
    throw madmm::InputError(path.string() + " has no EDGE_SE3:QUAT line: give a 3-D pose graph");
  return graph;
}

}  // namespace examples
