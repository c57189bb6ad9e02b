#include "results/match_output.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <map>

#include "base/hash.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "io/csv.hpp"
#include "io/joint_file.hpp"
#include "io/mesh_output.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"
#include "report/joint_colours.hpp"
#include "report/pictures.hpp"
#include "results/names.hpp"
#include "results/remeshing.hpp"
#include "results/shape_files.hpp"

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

std::vector<Index> own_shapes(const Job& job, const MatchResult& result) {
  std::vector<Index> own;
  for (Index shape = 0; shape < std::ssize(result.shapes); ++shape) {
    if (result.shapes[shape].owner == job.ranks().rank()) own.push_back(shape);
  }
  return own;
}

std::vector<ShapePair> wanted_pairs(const MatchResult& result, const std::string& maps) {
  std::vector<ShapePair> pairs;
  const auto add = [&](Index a, Index b) { pairs.insert(pairs.end(), {{a, b}, {b, a}}); };
  if (maps == "linked") {
    for (const MatchedLink& link : result.links) add(link.shape_a, link.shape_b);
  }
  for (Index b = 0; b < std::ssize(result.shapes) && maps == "all"; ++b) {
    for (Index a = 0; a < b; ++a) add(a, b);
  }
  return pairs;
}

/// Returns how many were written.
Index write_maps(Job& job, const MatchResult& result, std::span<const ShapePair> pairs,
                 std::span<const std::string> names) {
  if (pairs.empty()) return 0;
  Index written = 0;
  const auto write = [&](ShapePair pair, const std::vector<int>& map) {
    io::write_file(job.output("maps/" + map_name(names, pair)), io::vertex_list_text(map));
    ++written;
  };
  job.unless_overdue("maps (madmm map makes any of them)", [&] {
    job.begin("maps", "Making the maps");
    for_each_map(result, pairs, write, job.ranks(), job.remaining_options());
  });
  return tally(job.ranks(), written).all;
}

/// Says how many landmarks were rejected, and returns the job's keys for summary.json.
Json tell_findings(Job& job, const MatchResult& result, std::span<const std::string> names, Index maps) {
  const auto rejected = std::ranges::count_if(result.landmarks, &MatchedLandmark::rejected);
  if (!result.landmarks.empty()) {
    job.say(concat("Rejected ", rejected, " of ", io::counted(std::ssize(result.landmarks), "landmark"),
                   "; outliers.csv lists them."));
  }
  Json suspects = Json::array();
  Json mirrored = Json::array();
  for (std::size_t shape = 0; shape < result.shapes.size(); ++shape) {
    if (result.shapes[shape].suspect) suspects.push_back(names[shape]);
    if (result.shapes[shape].mirrored) mirrored.push_back(names[shape]);
  }
  return {{"shapes", names.size()},
          {"links", result.links.size()},
          {"maps", maps},
          {"landmarks", result.landmarks.size()},
          {"outliers", rejected},
          {"suspect_shapes", suspects},
          {"mirrored_shapes", mirrored}};
}

}  // namespace

std::filesystem::path coordinates_name(const std::string& shape) { return "coordinates/" + shape + ".joint"; }

std::filesystem::path mesh_name(const std::string& shape) { return "meshes/" + shape + ".ply"; }

std::vector<std::string> match_file_names(const std::string& maps, bool remesh) {
  std::vector<std::string> names{"coordinates", "rotations", "meshes",      "outliers.csv",
                                 "shapes.csv",  "links.csv", "accuracy.csv"};
  if (maps != "none") names.emplace_back("maps");
  if (remesh)
    names.insert(names.end(),
                 {"remeshed", "mean_shape.ply", "scores.csv", "components.csv", "components.npy"});
  return names;
}

void for_own_shapes(const Job& job, const MatchResult& result, const std::function<void(Index)>& work) {
  const std::vector<Index> own = own_shapes(job, result);
  std::atomic<Index> begun = 0;
  job.together([&] {
    parallel_for(std::ssize(own), [&](Index i) {
      job.context().check(static_cast<double>(begun++) / std::ssize(own));
      work(own[i]);
    });
  });
}

ExitStatus write_match(Job& job, const MatchOutput& output, const MatchSettings& settings,
                       const MatchResult& result, const Json& input_settings) {
  job.solved(result.summary);
  const std::vector<std::string>& names = output.collection.names;
  // Even a run that is overdue writes these, from which all the rest can be made.
  const std::vector<Index> own = own_shapes(job, result);
  job.together([&] {
    parallel_for(std::ssize(own), [&](Index i) { write_shape(job, result, own[i], names[own[i]]); });
  });
  job.on_root(
      [&] { write_residuals(job, output.collection, result, output.landmark_names, output.first_vertex); });

  const std::vector<ShapePair> pairs = wanted_pairs(result, output.maps);
  Json findings = tell_findings(job, result, names, write_maps(job, result, pairs, names));
  job.unless_overdue("coloured meshes", [&] {
    job.begin("write", "Writing the meshes");
    for_own_shapes(job, result, [&](Index shape) {
      write_coloured_mesh(job, result.shapes[shape], names[shape], output.meshes[shape].mesh);
    });
  });
  std::optional<report::MeanShape> mean;
  if (output.remesh) mean = write_remeshed(job, job.ranks(), result, names, output.meshes, *output.remesh);
  if (output.score) job.unless_overdue("the scores", [&] { findings["accuracy"] = output.score(pairs); });

  Json all_settings = {
      {"k", settings.basis_size},
      {"refine", settings.refined_size == 0 ? 0 : std::max(settings.refined_size, settings.basis_size)},
      {"mu", settings.mu},
      {"descriptors", name_of(result.descriptors)},
      {"maps", output.maps}};
  all_settings.update(input_settings);
  return job.finish(all_settings, findings, [&] {
    return report::match_picture(output.collection, output.meshes, result, mean, job.ranks());
  });
}

}  // namespace madmm::app
