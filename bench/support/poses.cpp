#include "support/poses.hpp"

#include "base/require.hpp"
#include "figure/accuracy.hpp"
#include "figure/figure.hpp"
#include "io/landmarks/landmarks.hpp"
#include "io/meshes/mesh_file.hpp"
#include "io/meshes/vertex_list.hpp"

namespace madmm::bench {

CoupledProblem coupled_problem(const Poses& poses) {
  RunContext run;
  const Options options;
  Checkpointer none(options, run);
  return make_coupled_problem(poses.collection(), {.refined_size = 0}, run, none);
}

Poses read_poses(const std::filesystem::path& data, const std::string& set, int wrong_percent) {
  const std::filesystem::path folder = data / "poses" / set;
  Poses poses{concat(set, ", ", wrong_percent, "% wrong")};
  const bool cat = set == "cat";  // Its meshes share their vertex order.
  for (Index i = 0; i < pose_count; ++i) {
    const std::string& name = poses.names.emplace_back(cat ? concat("cat-0", i + 1) : concat(set, i));
    const Mesh& mesh =
        poses.meshes.emplace_back(io::read_mesh(folder / (name + (cat ? ".obj" : ".off"))).mesh);
    const Index vertices = std::ssize(mesh.vertices);
    poses.truths.push_back(cat ? evaluation_points(vertices, vertices)
                               : io::parse_vertex_list(io::TextFile(folder / (name + ".vts")), 1, vertices));
  }
  const io::Table table(folder / concat("landmarks_", wrong_percent, ".csv"));
  poses.landmarks = io::LandmarkTable(table, poses.names, 0).landmarks();
  return poses;
}

Poses generate_poses(Index count, Index vertices, int wrong_percent) {
  const figure::Figure figure(vertices);
  Poses poses{concat("figure, ", wrong_percent, "% wrong")};
  for (Index i = 0; i < count; ++i) {
    figure::Pose pose = figure.pose(i);
    poses.names.push_back(concat("pose", i));
    poses.meshes.push_back(std::move(pose.mesh));
    poses.truths.push_back(std::move(pose.truth));
  }
  poses.landmarks = figure.landmarks(poses.truths, 25, wrong_percent / 100.0);
  return poses;
}

}  // namespace madmm::bench
