#pragma once

#include <madmm/modes.hpp>

#include "support/meshes.hpp"
#include "support/scoreboard.hpp"

namespace madmm::bench {

void kernels_against_machine(Scoreboard& board);
void against_baselines(Scoreboard& board);
void scaling_in_threads(Scoreboard& board);
void scaling_in_vertices(Scoreboard& board);
void scaling_in_modes(Scoreboard& board);
void several_starts(Scoreboard& board);
void graphs_and_operators(Scoreboard& board);
void wells_of_a_crystal(Scoreboard& board);

inline NamedMesh koala() { return real_or_generated("koala.obj", 50'000); }

/// The best time of a whole solve. Throws if it does not converge.
double solve_seconds(const Laplacian& laplacian, const ModesSettings& settings, int repeats);

}  // namespace madmm::bench
