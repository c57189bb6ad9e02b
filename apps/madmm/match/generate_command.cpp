#include <cmath>
#include <iomanip>
#include <iostream>

#include <madmm/io.hpp>

#include "base/memory.hpp"
#include "base/parallel_for.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "commands.hpp"
#include "figure/figure.hpp"
#include "io/csv.hpp"
#include "io/mesh_output.hpp"
#include "io/output_file.hpp"
#include "io/words.hpp"

namespace madmm::app {
namespace {

class GenerateCommand final : public Command {
 public:
  Usage usage() override {
    return {"generate",
            "Write poses of a jointed figure, with landmarks, distances and ground truth, to try the jobs on",
            "madmm generate poses --poses 6",
            {{"FOLDER", &folder_, "A new or empty folder", "", {}, true},
             {"--poses", &poses_, "How many (default: 6)", "N"},
             {"--vertices", &vertices_, "About how many each has (default: 5000)", "N"},
             {"--landmarks", &landmarks_, "Per link; a pose has up to eight links (default: 25)", "N"},
             {"--wrong", &wrong_, "The share of the landmarks and distances that are wrong (default: 0.2)",
              "SHARE"}},
            "poseN.off and poseN.vts for each pose, landmarks.csv and distances.csv"};
  }

  ExitStatus run(const Launch& /*launch*/) override {
    require(poses_ >= 1 && landmarks_ >= 1, "--poses and --landmarks must be at least 1");
    require(wrong_ >= 0 && wrong_ <= 1, "--wrong must be from 0 to 1, not ", wrong_);
    check_size();
    const figure::Figure figure(vertices_);
    std::error_code failed;
    std::filesystem::create_directories(folder_, failed);
    require(!failed, "the folder ", folder_.string(), " cannot be made: ", failed.message());
    require(std::filesystem::is_empty(folder_), folder_.string(), " is not empty. Name a new folder");
    try {
      write(figure);
    } catch (...) {  // A part of the files would pass for a collection, and would bar the next try.
      for (const auto& entry : std::filesystem::directory_iterator(folder_, failed))
        std::filesystem::remove(entry, failed);
      throw;
    }
    return ExitStatus::success;
  }

 private:
  void check_size() const {
    constexpr Index most_vertices = 100'000'000;  // The corners of the triangles are then counted by an int.
    constexpr double bytes_per_vertex = 500;      // The figure, its weights and a pose.
    constexpr double bytes_per_landmark = 100;
    constexpr double links_per_pose = 4;
    require(vertices_ <= most_vertices, "--vertices must be at most ", most_vertices, ", not ", vertices_);
    const double per_pose = 1.0 * sizeof(int) * vertices_ + links_per_pose * bytes_per_landmark * landmarks_;
    require_memory(bytes_per_vertex * vertices_ + per_pose * poses_,
                   "a collection with these --poses, --vertices and --landmarks");
  }

  void write(const figure::Figure& figure) const {
    std::vector<std::vector<int>> truths(poses_);
    parallel_for(poses_, [&](Index number) {
      figure::Pose pose = figure.pose(number);
      io::write_off(folder_ / (name(number) + ".off"), pose.mesh);
      io::write_file(folder_ / (name(number) + ".vts"), io::vertex_list_text(pose.truth, 1));
      truths[number] = std::move(pose.truth);
    });
    std::string text = "shape_a,vertex_a,shape_b,vertex_b\n";
    for (const Landmark& landmark : figure.landmarks(truths, landmarks_, wrong_)) {
      text += concat(name(landmark.shape_a), ',', landmark.vertex_a, ',', name(landmark.shape_b), ',',
                     landmark.vertex_b, '\n');
    }
    io::write_file(folder_ / "landmarks.csv", text);
    std::cerr << "Wrote " << io::counted(poses_, "pose") << " of " << truths[0].size()
              << " vertices and landmarks.csv to " << folder_.string() << ".\n";
    write_distances(figure.pose(0).mesh);
  }

  /// The straight distances between some vertices, for embed.
  void write_distances(const Mesh& mesh) const {
    const Index step = std::ssize(mesh.vertices) / 300 + 1;
    Random random(0);
    Index doubled = 0;
    std::string text = "a,b,distance\n";
    for (Index a = 0; a < std::ssize(mesh.vertices); a += step) {
      for (Index b = a + step; b < std::ssize(mesh.vertices); b += step) {
        const auto [p, q] = std::pair{mesh.vertices[a], mesh.vertices[b]};
        const bool is_wrong = random.uniform() < wrong_;
        doubled += is_wrong ? 1 : 0;
        io::append_integer(text, a);
        io::append_integer(text += ',', b);
        io::append_number(text += ',',
                          (is_wrong ? 2 : 1) * std::hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]));
        text += '\n';
      }
    }
    io::write_file(folder_ / "distances.csv", text);
    std::cerr << "Wrote distances.csv, between vertices of the first pose, and doubled " << doubled
              << " of them.\n";
  }

  /// With leading zeros, so that the names sort as the numbers do.
  std::string name(Index number) const {
    return concat("pose", std::setfill('0'), std::setw(std::to_string(poses_ - 1).size()), number);
  }

  std::filesystem::path folder_;
  Index poses_ = 6;
  Index vertices_ = 5000;
  Index landmarks_ = 25;
  double wrong_ = 0.2;
};

}  // namespace

std::unique_ptr<Command> generate_command() { return std::make_unique<GenerateCommand>(); }

}  // namespace madmm::app
