#pragma once

#include <optional>

#include <madmm/orbitals.hpp>

namespace madmm {

/// Phases D for which DᴴWD and DᴴSD are real. The modes are then D times real ones, with the same moduli.
struct RealGauge {
  ComplexMatrix phases;  // A column.
  Hamiltonian real;
};

/// Nothing if the Hamiltonian is real already, if a flux threads some loop of its couplings, or if it is not
/// sound. The strongest couplings become negative, as those of a Laplacian are.
std::optional<RealGauge> real_gauge(const Hamiltonian& hamiltonian);

}  // namespace madmm
