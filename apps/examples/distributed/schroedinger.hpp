#pragma once

#include <mpi.h>

#include <madmm/madmm.hpp>

// A host code that owns its data: −Δ/2 + V on a periodic cubic grid, cut into slabs of planes. The library
// never sees the operator, and adds only sums of k × k numbers to the host's own halo exchanges.

namespace examples {

/// This rank's planes of the Hamiltonian. V has a well at the centre of each octant of the cube.
class Slab {
 public:
  /// `comm` has at most `side` ranks.
  Slab(madmm::Index side, MPI_Comm comm);

  madmm::Index first_row() const { return first_plane_ * side_ * side_; }
  madmm::Index rows() const { return diagonal_.size(); }
  const madmm::Vector& diagonal() const { return diagonal_; }

  /// out ← Hx.
  void apply(const madmm::Matrix& x, madmm::Matrix& out) const;

 private:
  madmm::Index side_;
  madmm::Index first_plane_ = 0;
  MPI_Comm comm_;
  int below_ = 0;
  int above_ = 0;
  double coupling_;
  madmm::Vector diagonal_;
};

/// This rank's rows of `count` localised orbitals: tr(XᵀHX) + μ‖X‖₁ subject to XᵀX = I.
madmm::Result localised_orbitals(madmm::Index side, madmm::Index count, double mu, MPI_Comm comm,
                                 const madmm::Options& options = {});

}  // namespace examples
