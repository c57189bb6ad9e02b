#include <madmm/io.hpp>
#include <madmm/match.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "io/csv.hpp"
#include "io/file_names.hpp"
#include "io/joint_file.hpp"
#include "io/words.hpp"
#include "match/match_output.hpp"
#include "shell/console.hpp"
#include "shell/threads.hpp"

namespace madmm::app {
namespace {

class MapCommand final : public Command {
 public:
  Usage usage() override {
    return {"map",
            "Print any map of an earlier match, without solving again",
            "madmm map out/match cat horse > cat_to_horse.txt",
            {{"RESULT", &folder_, "The output folder of madmm match", "", {}, true},
             {"FROM", &from_, "The name of a shape", "", {}, true},
             {"TO", &to_, "The name of another", "", {}, true},
             threads_flag(threads_)}};
  }

  ExitStatus run(const Launch& /*launch*/) override {
    set_threads(threads_);
    const io::JointFile from = read(from_);
    const io::JointFile to = read(to_);
    require(from.mark == to.mark, "the coordinates of ", from_, " and of ", to_, " in ", folder_.string(),
            " come from different matches. Match the two shapes in one run");
    print_result(io::vertex_list_text(vertex_map(from.coordinates, to.coordinates)));
    return ExitStatus::success;
  }

 private:
  io::JointFile read(const std::string& shape) const {
    std::error_code ignored;
    require(std::filesystem::is_directory(folder_ / coordinates_name("").parent_path(), ignored),
            folder_.string(), " holds no result of madmm match. Give the folder that its -o named");
    std::filesystem::path path = folder_ / coordinates_name(shape);
    if (!std::filesystem::exists(path, ignored)) path = folder_ / coordinates_name(shape_name(shape));
    if (!std::filesystem::exists(path, ignored) && io::is_mesh_format(shape))
      path = folder_ / coordinates_name(shape_name(io::stem_of(shape)));
    require(std::filesystem::exists(path, ignored), "unknown shape ", io::excerpt(shape), ": there is no ",
            path.string(), ". The shapes.csv of a result lists its shapes");
    return io::read_joint_file(path);
  }

  std::filesystem::path folder_;
  std::string from_;
  std::string to_;
  std::optional<int> threads_;
};

}  // namespace

std::unique_ptr<Command> map_command() { return std::make_unique<MapCommand>(); }

}  // namespace madmm::app
