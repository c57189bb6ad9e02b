#include <algorithm>
#include <fstream>

#include <madmm/io.hpp>
#include <madmm/transfer.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "io/transfer_files.hpp"
#include "io/words.hpp"
#include "match/stored_result.hpp"
#include "output/console.hpp"
#include "results/match_output.hpp"
#include "shell/threads.hpp"
#include "table_flags.hpp"

namespace madmm::app {
namespace {

/// Interpolates the fields among the values, and lets the labels vote.
Matrix carried_values(MatchedMesh from, MatchedMesh to, const io::VertexValues& given) {
  Matrix result(std::ssize(to.mesh.vertices), given.values.cols());
  for (const bool labels : {false, true}) {
    std::vector<Index> columns;
    for (Index column = 0; column < result.cols(); ++column) {
      if (given.is_label[column] == labels) columns.push_back(column);
    }
    if (columns.empty()) continue;
    const Matrix values = given.values(Eigen::indexing::all, columns);
    result(Eigen::indexing::all, columns) =
        labels ? transfer_labels(from, to, values) : transfer_fields(from, to, values);
  }
  return result;
}

class TransferCommand final : public Command {
 public:
  Usage usage() override {
    const Flags own{
        {"RESULT", &folder_, "The output folder of madmm match", "", {}, true},
        {"FROM", &from_, "The name of the shape that FILE is about", "", {}, true},
        {"TO", &to_, "The name of another", "", {}, true},
        {"FILE", &input_, "Labels or fields with a row per vertex, or positions of landmarks", "", {}, true},
        {"-o,--output", &output_, "The file to write; its extension gives the format", "OUT", {}, true},
        {"--as",
         &kind_,
         "What FILE holds (default: inferred; whole numbers and text are labels)",
         "",
         {"labels", "fields", "landmarks"}},
        {"-q,--quiet", &quiet_, "Print only warnings and errors"},
        threads_flag(threads_)};
    return {"transfer", "Carry labels, fields or landmarks from one matched shape to another",
            "madmm transfer out/match cat horse cat_parts.csv -o horse_parts.csv", own + table_.flags()};
  }

  ExitStatus run(const Launch& /*launch*/) override {
    set_threads(threads_);
    Console console(quiet_ ? Console::Voice::warnings : Console::Voice::all);
    check_output();
    const StoredPair pair(folder_, from_, to_);
    const Mesh from_mesh = stored_mesh(pair.from_name);
    const Mesh to_mesh = stored_mesh(pair.to_name);
    const MatchedMesh from{from_mesh, pair.from.coordinates};
    const MatchedMesh to{to_mesh, pair.to.coordinates};

    const std::vector<std::string> shapes = stored_shapes(folder_);
    const Index shape = std::ranges::find(shapes, pair.from_name) - shapes.begin();
    require(shape < std::ssize(shapes), "unknown shape ", io::excerpt(from_),
            ". The shapes.csv of a result lists its shapes");
    io::CarriedFile file =
        io::read_carried(input_, shapes, shape, std::ssize(from_mesh.vertices), kind(), table_.reading());
    auto* const points = std::get_if<io::PointList>(&file.content);
    if (points != nullptr) io::place_on_mesh(*points, from_mesh, pair.from_name, file.warnings, file.guess);
    console.say(file.guess);
    for (const std::string& warning : file.warnings) console.warn(warning);
    warn_of_suspects(pair, console);

    if (output_.has_parent_path()) std::filesystem::create_directories(output_.parent_path());
    if (points != nullptr) {
      points->positions = transfer_points(from, to, points->positions);
      io::write_points(output_, *points, pair.to_name);
    } else {
      auto& values = std::get<io::VertexValues>(file.content);
      values.values = carried_values(from, to, values);
      io::write_vertex_values(output_, values, to_mesh);
    }
    console.say(concat("Wrote ", output_.string(), '.'));
    return ExitStatus::success;
  }

 private:
  io::Carried kind() const {
    if (kind_.empty()) return io::Carried::unknown;
    return kind_ == "labels"   ? io::Carried::labels
           : kind_ == "fields" ? io::Carried::fields
                               : io::Carried::landmarks;
  }

  void check_output() const {
    std::error_code ignored;
    require(!std::filesystem::equivalent(input_, output_, ignored), "-o would overwrite the input ",
            input_.string(), ". Name another file");
    require(output_.has_filename() && !std::filesystem::is_directory(output_, ignored), output_.string(),
            " is a folder. Give -o the name of a file");
    require(output_.extension() != ".gz", output_.string(), " would not be packed. Leave out the .gz");
  }

  Mesh stored_mesh(const std::string& shape) const {
    const std::filesystem::path path = folder_ / mesh_name(shape);
    std::error_code ignored;
    require(std::filesystem::exists(path, ignored), "there is no ", path.string(),
            ", as after a match that was cut short. Copy the shape's mesh there as PLY, or match again");
    return io::read_mesh(path).mesh;
  }

  void warn_of_suspects(const StoredPair& pair, Console& console) const {
    const Json summary =
        Json::parse(std::ifstream(folder_ / "summary.json"), nullptr, /*allow_exceptions=*/false);
    if (!summary.contains("suspect_shapes")) return;
    for (const Json& name : summary["suspect_shapes"]) {
      if (name == pair.from_name || name == pair.to_name) {
        console.warn(concat("The match marked ", io::excerpt(name.get<std::string>()),
                            " as suspect, so check the result."));
      }
    }
  }

  std::filesystem::path folder_;
  std::string from_;
  std::string to_;
  std::filesystem::path input_;
  std::filesystem::path output_;
  std::string kind_;
  bool quiet_ = false;
  std::optional<int> threads_;
  TableFlags table_;
};

}  // namespace

std::unique_ptr<Command> transfer_command() { return std::make_unique<TransferCommand>(); }

}  // namespace madmm::app
