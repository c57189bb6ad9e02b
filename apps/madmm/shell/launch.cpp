#include "shell/launch.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "base/require.hpp"
#include "io/words.hpp"
#include "output/console.hpp"

namespace madmm::app {
namespace {

/// The variables that one kind of launcher sets.
struct LauncherSigns {
  const char* sign;
  const char* rank;
  const char* size;
};

// One launcher may run inside another, so Slurm's variables count last. A batch script has those too without
// being a rank, but not those of a step.
constexpr std::array<LauncherSigns, 7> known_launchers{{
    {"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},  // Open MPI
    {"PMI_PORT", "PMI_ID", "PMI_SIZE"},                                        // Hydra with -pmi-port
    {"PMI_RANK", "PMI_RANK", "PMI_SIZE"},                                      // MPICH and its kin
    {"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"},     // MVAPICH
    {"PALS_RANKID", "PALS_RANKID", "PMI_SIZE"},                                // Cray
    {"PMIX_RANK", "PMIX_RANK", "SLURM_STEP_NUM_TASKS"},
    {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"},
}};

std::optional<long> number_in(const char* variable) {
  const char* const value = std::getenv(variable);
  return value == nullptr ? std::nullopt : std::optional<long>(io::to_integer(value));
}

std::string about_process(long id, const char* file) {
  std::ifstream stream(concat("/proc/", id, '/', file));
  std::string text;
  for (std::string line; std::getline(stream, line);) (text += line) += '\n';
  return text;
}

/// Whether the program that started this one, perhaps through shells, is itself a rank with MPI loaded.
bool parent_is_rank(const char* sign) {
  constexpr std::array<std::string_view, 8> go_betweens{"sh\n",  "bash\n", "dash\n", "zsh\n",
                                                        "ksh\n", "env\n",  "time\n", "timeout\n"};
  long id = getppid();
  while (std::find(go_betweens.begin(), go_betweens.end(), about_process(id, "comm")) != go_betweens.end()) {
    const std::string status = about_process(id, "status");
    const std::size_t parent = status.find("PPid:");
    if (parent == std::string::npos) return false;
    id = std::strtol(&status[parent + 5], nullptr, 10);
  }
  const std::string own_sign = concat('\0', sign, '=', std::getenv(sign), '\0');
  if (('\0' + about_process(id, "environ")).find(own_sign) == std::string::npos) return false;
  return about_process(id, "maps").find("/libmpi") != std::string::npos;
}

}  // namespace

ExitStatus Launch::end(const Ending& ending) {
  if (ending.error.empty()) return ending.status;
  // A launcher kills all processes when one fails, so the one that speaks gets a head start.
  if (!speaks()) std::this_thread::sleep_for(std::chrono::seconds(2));
  // Where their number is not told, only the later processes can find that they have failed to join up.
  if (speaks() || (!launcher_.size && launcher_.rank == 1)) print_error(ending.error);
  return ending.status;
}

Launcher Launcher::from_environment() {
  for (const LauncherSigns& signs : known_launchers) {
    const std::optional<long> rank = number_in(signs.rank);
    if (!rank || std::getenv(signs.sign) == nullptr) continue;
    return {.present = true,
            .taken_by_parent = parent_is_rank(signs.sign),
            .rank = *rank,
            .size = number_in(signs.size)};
  }
  return {};
}

}  // namespace madmm::app
