#include <madmm/match.hpp>

#include "commands.hpp"
#include "io/csv.hpp"
#include "match/stored_result.hpp"
#include "output/console.hpp"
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
    const StoredPair pair(folder_, from_, to_);
    print_result(io::vertex_list_text(vertex_map(pair.from.coordinates, pair.to.coordinates)));
    return ExitStatus::success;
  }

 private:
  std::filesystem::path folder_;
  std::string from_;
  std::string to_;
  std::optional<int> threads_;
};

}  // namespace

std::unique_ptr<Command> map_command() { return std::make_unique<MapCommand>(); }

}  // namespace madmm::app
