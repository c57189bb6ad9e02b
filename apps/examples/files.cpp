#include "files.hpp"

#include <Eigen/Geometry>
#include <cmath>
#include <cstdint>
#include <map>

#include "io/table.hpp"
#include "io/text_file.hpp"

namespace examples {
namespace {

namespace io = madmm::io;

/// Takes "x y z qx qy qz qw" from a line.
Rotation take_pose(const io::TextFile& file, std::string_view& line) {
  for (int i = 0; i < 3; ++i) file.number(io::take_word(line), "a translation");
  Eigen::Quaterniond turn;
  for (double& part : turn.coeffs()) part = file.number(io::take_word(line), "a part of a quaternion");
  if (std::abs(turn.norm() - 1) > 0.01) file.fail(line, "the quaternion has length ", turn.norm(), ", not 1");
  return turn.normalized().toRotationMatrix();
}

/// Calls read(rest of the line) for each line of a kind.
template <class Read>
void for_lines(const io::TextFile& file, std::string_view kind, const Read& read) {
  for (std::string_view text = file.text(); !text.empty();) {
    std::string_view line = io::take_content_line(text, '#');
    if (io::lower_case(io::take_word(line)) == kind) read(line);
  }
}

}  // namespace

Matrix read_covariance(const std::filesystem::path& path) {
  const io::Table table(path);
  const Index size = table.rows();
  std::vector<double> entries;
  for (Index i = 0; i < size; ++i) {
    const auto cells = table.cells(i);
    if (std::ssize(cells) != size)
      table.fail(i, "a square table needs ", size, " numbers in a row, not ", cells.size());
    for (const io::Cell& cell : cells) {
      entries.push_back(table.number(cell));
      if (!std::isfinite(entries.back())) table.fail(cell, "every covariance must be a finite number");
    }
  }
  Matrix covariance = Matrix::Map(entries.data(), size, size);
  madmm::require(covariance.isApprox(covariance.transpose(), 1e-6), table.file().name(), " is not symmetric");
  return covariance;
}

PoseGraph read_pose_graph(const std::filesystem::path& path) {
  const io::TextFile file(path);
  std::map<std::int64_t, Index> index_of;
  std::vector<Rotation> poses;
  for_lines(file, "vertex_se3:quat", [&](std::string_view line) {
    const std::int64_t id = file.integer(io::take_word(line), "a vertex number");
    if (!index_of.emplace(id, poses.size()).second) file.fail(line, "vertex ", id, " is defined twice");
    poses.push_back(take_pose(file, line));
  });

  // The file has Qⱼ = QᵢRᵢⱼ for its poses Q. So their inverses obey Rᵢ = RᵢⱼRⱼ.
  PoseGraph graph{.estimate = Matrix(3 * std::ssize(poses), 3), .edges = {}};
  for (Index i = 0; i < graph.count(); ++i) graph.estimate.block<3, 3>(3 * i, 0) = poses[i].transpose();
  for_lines(file, "edge_se3:quat", [&](std::string_view line) {
    const auto take_vertex = [&] {
      const std::int64_t id = file.integer(io::take_word(line), "a vertex number");
      if (!index_of.contains(id)) file.fail(line, "no VERTEX_SE3:QUAT line defines vertex ", id);
      return index_of[id];
    };
    graph.edges.push_back({take_vertex(), take_vertex(), take_pose(file, line)});
  });
  madmm::require(!graph.edges.empty(), file.name(), " has no EDGE_SE3:QUAT line: give a 3-D pose graph");
  return graph;
}

}  // namespace examples
