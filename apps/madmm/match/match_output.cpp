#include "match/match_output.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <map>

#include "base/hash.hpp"
#include "io/csv.hpp"
#include "io/joint_file.hpp"
#include "io/mesh_output.hpp"
#include "io/output_file.hpp"
#include "report/joint_colours.hpp"

namespace madmm::app {
namespace {

/// The same for all shapes of a result, and another for any other result.
std::uint64_t mark_of(const MatchResult& result) {
  return scramble(scramble(std::bit_cast<std::uint64_t>(result.summary.objective)) ^
                  std::bit_cast<std::uint64_t>(result.links.front().residual));
}

/// How many landmarks there are of some kind, and how many of them were rejected.
struct LandmarkCount {
  Index all = 0;
  Index rejected = 0;
};

void write_outliers(const std::filesystem::path& path, const Collection& collection,
                    const MatchResult& result, std::span<const std::string> names, int first_vertex) {
  std::string text = "shape_a,vertex_a,shape_b,vertex_b,residual,landmark,misplaced_on\n";
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    if (!result.landmarks[i].rejected) continue;
    const Landmark& landmark = collection.landmarks[i];
    io::append_label(text, collection.names[landmark.shape_a]);
    io::append_integer(text += ',', landmark.vertex_a + first_vertex);
    io::append_label(text += ',', collection.names[landmark.shape_b]);
    io::append_integer(text += ',', landmark.vertex_b + first_vertex);
    io::append_number(text += ',', result.landmarks[i].residual);
    io::append_label(text += ',', names.empty() ? "" : names[i]);
    const Index misplaced_on = result.landmarks[i].misplaced_on;
    io::append_label(text += ',', misplaced_on < 0 ? "" : collection.names[misplaced_on]);
    text += '\n';
  }
  io::write_file(path, text);
}

void append_residual(std::string& text, double residual, LandmarkCount count) {
  io::append_number(text += ',', residual);
  io::append_integer(text += ',', count.all);
  io::append_integer(text += ',', count.rejected);
}

}  // namespace

std::filesystem::path coordinates_name(const std::string& shape) { return "coordinates/" + shape + ".joint"; }

std::filesystem::path mesh_name(const std::string& shape) { return "meshes/" + shape + ".ply"; }

void write_shape(const Job& job, const MatchResult& result, Index shape, const std::string& name) {
  const MatchedShape& matched = result.shapes[shape];
  io::write_file(job.output(coordinates_name(name)),
                 io::joint_file_bytes(matched.coordinates, mark_of(result)));
  io::write_csv(job.output("rotations/" + name + ".csv"), {}, matched.rotation);
}

void write_coloured_mesh(const Job& job, const MatchedShape& shape, const std::string& name,
                         const Mesh& mesh) {
  const std::vector<io::Colour> colours = report::joint_colours(shape.coordinates);
  io::write_ply(job.output(mesh_name(name)), mesh, {.colours = colours});
}

void write_residuals(const Job& job, const Collection& collection, const MatchResult& result,
                     std::span<const std::string> landmark_names, int first_vertex) {
  write_outliers(job.output("outliers.csv"), collection, result, landmark_names, first_vertex);

  std::vector<LandmarkCount> of_shape(result.shapes.size());
  std::map<std::pair<Index, Index>, LandmarkCount> of_pair;
  for (std::size_t i = 0; i < result.landmarks.size(); ++i) {
    const Index a = collection.landmarks[i].shape_a;
    const Index b = collection.landmarks[i].shape_b;
    for (LandmarkCount* count : {&of_shape[a], &of_shape[b], &of_pair[std::minmax(a, b)]}) {
      ++count->all;
      count->rejected += result.landmarks[i].rejected ? 1 : 0;
    }
  }

  std::string shapes = "shape,residual,landmarks,rejected,suspect,reversed,mirrored\n";
  for (std::size_t shape = 0; shape < result.shapes.size(); ++shape) {
    io::append_label(shapes, collection.names[shape]);
    append_residual(shapes, result.shapes[shape].residual, of_shape[shape]);
    shapes += result.shapes[shape].suspect ? ",yes" : ",no";
    io::append_number(shapes += ',', result.shapes[shape].reversed);
    shapes += result.shapes[shape].mirrored ? ",yes\n" : ",no\n";
  }
  io::write_file(job.output("shapes.csv"), shapes);

  std::string links = "shape_a,shape_b,residual,landmarks,rejected\n";
  for (const MatchedLink& link : result.links) {
    io::append_label(links, collection.names[link.shape_a]);
    io::append_label(links += ',', collection.names[link.shape_b]);
    append_residual(links, link.residual, of_pair[{link.shape_a, link.shape_b}]);
    links += '\n';
  }
  io::write_file(job.output("links.csv"), links);
}

}  // namespace madmm::app
