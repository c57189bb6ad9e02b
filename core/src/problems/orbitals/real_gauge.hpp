#pragma once

#include <optional>

#include <madmm/orbitals.hpp>

namespace madmm {

/// Phases D for which DᴴWD and DᴴSD are real. The modes are then D times real ones, with the same moduli.
struct RealGauge {
  ComplexMatrix phases;  // They stand in one column.
  Hamiltonian real;
};

/// Returns nothing if the Hamiltonian is real already, if a flux threads some loop of its couplings, or if it
/// is malformed. The strongest couplings become negative, as those of a Laplacian are.
std::optional<RealGauge> real_gauge(const Hamiltonian& hamiltonian);

}  // namespace madmm
