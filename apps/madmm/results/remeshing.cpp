#include "results/remeshing.hpp"

#include <algorithm>
#include <atomic>

#include "base/lists.hpp"
#include "base/parallel_for.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "output/gather.hpp"

namespace madmm::app {
namespace {

/// Gives all ranks the mesh and the coordinates that `root` has.
void share_pattern(const Communicator& ranks, int root, Mesh& mesh, JointCoordinates& joint) {
  const auto sizes = value_of_rank(
      ranks,
      std::array{std::ssize(mesh.vertices), std::ssize(mesh.triangles), joint.rows.rows(), joint.rows.cols()},
      root);
  fail_together(ranks, [&] {
    mesh.vertices.resize(sizes[0]);
    joint.row_of_vertex.resize(sizes[0]);
    mesh.triangles.resize(sizes[1]);
    joint.rows.resize(sizes[2], sizes[3]);
  });
  ranks.broadcast(std::as_writable_bytes(std::span(mesh.vertices)), root);
  ranks.broadcast(std::as_writable_bytes(std::span(mesh.triangles)), root);
  ranks.broadcast(std::as_writable_bytes(std::span(joint.row_of_vertex)), root);
  ranks.broadcast(std::as_writable_bytes(std::span(joint.rows.data(), joint.rows.size())), root);
}

/// Brings the vertices of all shapes to rank 0.
void gather_specimens(const Communicator& ranks, const MatchResult& result, Index vertices,
                      std::vector<Specimen>& specimens) {
  std::vector<Communicator::Outgoing> outgoing;
  std::vector<Communicator::Incoming> incoming;
  fail_together(ranks, [&] {
    for (std::size_t shape = 0; shape < specimens.size(); ++shape) {
      const int owner = result.shapes[shape].owner;
      Matrix& positions = specimens[shape].vertices;
      if (owner == 0) continue;
      if (ranks.rank() == owner) outgoing.push_back({0, std::as_bytes(entries_of(positions))});
      if (ranks.rank() != 0) continue;
      positions.resize(vertices, 3);
      incoming.push_back({owner, std::as_writable_bytes(entries_of(positions))});
    }
  });
  ranks.exchange(outgoing, incoming);
}

void write_shape_space(const Job& job, std::span<const std::string> names, const report::MeanShape& mean) {
  const ShapeSpace& space = mean.space;
  io::write_ply(job.output("mean_shape.ply"), mean.mesh);
  std::vector<std::string> components;
  components.reserve(space.variances.size());
  for (Index i = 0; i < space.variances.size(); ++i) components.push_back(concat("pc", i + 1));

  std::vector<std::string> header{"shape", "size"};
  header.insert(header.end(), components.begin(), components.end());
  Matrix scores(space.scores.rows(), 1 + space.scores.cols());
  scores << space.sizes, space.scores;
  io::write_csv(job.output("scores.csv"), header, scores, names);

  Matrix variances(space.variances.size(), 2);
  variances << space.variances, space.variances / space.total_variance;
  io::write_csv(job.output("components.csv"), std::array<std::string, 3>{"component", "variance", "share"},
                variances, components);
  io::write_matrix(job.output("components.npy"), space.components);
}

}  // namespace

std::optional<report::MeanShape> write_remeshed(Job& job, const Communicator& ranks,
                                                const MatchResult& result, std::span<const std::string> names,
                                                std::span<const io::MeshFile> meshes, Index pattern) {
  std::optional<report::MeanShape> mean;
  job.unless_overdue("the remeshed shapes and their mean", [&] {
    job.begin("remesh", "Remeshing the shapes");
    Mesh mesh = meshes[pattern].mesh;
    JointCoordinates joint = result.shapes[pattern].coordinates;
    share_pattern(ranks, result.shapes[pattern].owner, mesh, joint);

    // A wrong map would be the first component.
    const bool enough_sound = std::ranges::count(result.shapes, false, &MatchedShape::suspect) >= 2;
    std::vector<Specimen> specimens;
    std::vector<Index> own;
    for (const MatchedShape& shape : result.shapes) {
      if (shape.owner == ranks.rank()) own.push_back(std::ssize(specimens));
      specimens.push_back({{}, shape.mirrored, !enough_sound || !shape.suspect});
    }
    std::atomic<Index> begun = 0;
    job.together([&] {
      parallel_for(std::ssize(own), [&](Index i) {
        job.context().check(static_cast<double>(begun++) / std::ssize(own));
        const Index shape = own[i];
        const Mesh remeshed = within_run(job.context(), [&](const Options& options) {
          return remesh({mesh, joint}, {meshes[shape].mesh, result.shapes[shape].coordinates}, options);
        });
        io::write_ply(job.output("remeshed/" + names[shape] + ".ply"), remeshed);
        specimens[shape].vertices =
            Matrix::Map(remeshed.vertices.front().data(), std::ssize(remeshed.vertices), 3);
      });
    });
    gather_specimens(ranks, result, std::ssize(mesh.vertices), specimens);

    job.begin("remesh", "Finding the mean shape");
    job.on_root([&] {
      ShapeSpace space = within_run(
          job.context(), [&](const Options& options) { return shape_space(specimens, pattern, options); });
      Matrix::Map(mesh.vertices.front().data(), space.mean.rows(), 3) = space.mean;
      mean = {std::move(mesh), std::move(space)};
      write_shape_space(job, names, *mean);
    });
  });
  if (result.shapes[pattern].suspect)
    job.warn(
        concat("The template ", names[pattern], " is suspect, so all remeshed shapes are. Name another."));
  return mean;
}

}  // namespace madmm::app
