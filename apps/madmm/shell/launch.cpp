#include "shell/launch.hpp"

#include <cstdlib>
#include <initializer_list>
#include <optional>

#include "io/words.hpp"
#include "shell/console.hpp"

namespace madmm::app {
namespace {

std::optional<long> first_variable(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name)) return io::to_integer(value);
  }
  return std::nullopt;
}

}  // namespace

ExitStatus Launch::end(const Ending& ending) {
  // Ranks that never joined up all meet the same error.
  if (!ending.error.empty() && Launcher::from_environment().rank == 0) print_error(ending.error);
  return ending.status;
}

Launcher Launcher::from_environment() {
  // Open MPI; MPICH and its kin; MVAPICH; Cray's PALS; PMIx. A batch script has Slurm's variables without
  // being a rank, but not those of a step.
  const auto rank =
      first_variable({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID", "PMIX_RANK"});
  const long size =
      first_variable({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"})
          .value_or(1);
  if (!rank && size <= 1) return {};
  return {.present = true, .size = size, .rank = rank ? *rank : first_variable({"SLURM_PROCID"}).value_or(0)};
}

}  // namespace madmm::app
