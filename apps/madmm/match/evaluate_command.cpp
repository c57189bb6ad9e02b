#include <algorithm>
#include <map>

#include <madmm/io.hpp>

#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "commands.hpp"
#include "match/evaluation.hpp"
#include "output/console.hpp"
#include "shell/threads.hpp"

namespace madmm::app {
namespace {

/// The pairs that have a file A_to_B.txt in the folder.
std::vector<ShapePair> pairs_in_folder(const std::filesystem::path& folder, const ShapeFiles& files) {
  constexpr std::string_view joint = "_to_";
  std::map<std::string, Index> shapes;
  for (const std::string& name : files.names) shapes.emplace(name, std::ssize(shapes));
  std::vector<ShapePair> pairs;
  std::error_code failed;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failed)) {
    if (entry.path().extension() != ".txt") continue;
    const std::string stem = entry.path().stem().string();
    for (auto cut = stem.find(joint); cut != std::string::npos; cut = stem.find(joint, cut + 1)) {
      const auto from = shapes.find(stem.substr(0, cut));
      const auto to = shapes.find(stem.substr(cut + joint.size()));
      if (from != shapes.end() && to != shapes.end()) pairs.push_back({from->second, to->second});
    }
  }
  require(!failed, folder.string(), " cannot be read: ", failed.message(), ". Give the folder of the maps");
  const std::filesystem::path inner = folder / "maps";
  require(!pairs.empty(), folder.string(), " holds no map between these shapes, such as ",
          map_name(files.names, {0, 1}),
          std::filesystem::is_directory(inner, failed) ? ". Try --maps " + inner.string() : "");
  std::sort(pairs.begin(), pairs.end(), [](ShapePair a, ShapePair b) { return a.from < b.from; });
  return pairs;
}

class EvaluateCommand final : public Command {
 public:
  Usage usage() override {
    Flag truth = truth_flag(truth_);
    truth.required = true;
    return {"evaluate",
            "Score the maps of any tool against ground truth",
            "madmm evaluate poses/*.off --maps out/match/maps --truth vts",
            {{"MESH", &meshes_, "The meshes, a folder of them, or a .txt file that lists them", "", {}, true},
             {"--maps",
              &folder_,
              "A folder of files A_to_B.txt, whose line i is the vertex of B for vertex i of A",
              "DIR",
              {},
              true},
             truth,
             {"--one-based", &one_based_, "The maps number vertices from 1"},
             {"--json", &json_, "Print JSON, with the whole curve"},
             threads_flag(threads_)}};
  }

  ExitStatus run(const Launch& /*launch*/) override {
    set_threads(threads_);
    const ShapeFiles files(meshes_);
    const std::vector<ShapePair> pairs = pairs_in_folder(folder_, files);
    // Each mesh is read twice, so that a collection need not fit in memory.
    const auto mesh = [&](Index shape) { return io::read_mesh(files.paths[shape]).mesh; };
    std::vector<Index> counts(files.paths.size());
    parallel_for(std::ssize(counts), [&](Index shape) { counts[shape] = std::ssize(mesh(shape).vertices); });
    const GroundTruth truth(files, truth_);
    Evaluation evaluation(files, counts, truth);
    const Evaluation::Maps maps{folder_, pairs, one_based_ ? 1 : 0};
    parallel_for(std::ssize(counts), [&](Index shape) { evaluation.score(shape, mesh(shape), maps); });
    if (json_) {
      print_result(to_text(evaluation.json()));
    } else {
      for (const std::string& sentence : evaluation.sentences()) print_result(sentence + '\n');
    }
    return ExitStatus::success;
  }

 private:
  std::vector<std::filesystem::path> meshes_;
  std::filesystem::path folder_;
  std::string truth_;
  bool one_based_ = false;
  bool json_ = false;
  std::optional<int> threads_;
};

}  // namespace

std::unique_ptr<Command> evaluate_command() { return std::make_unique<EvaluateCommand>(); }

}  // namespace madmm::app
