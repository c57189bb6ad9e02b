#pragma once

// The whole C++ API, except for MPI, which is in <madmm/mpi.hpp>, and files, in <madmm/io.hpp>.

#include <madmm/version.h>
#include <madmm/checks.hpp>
#include <madmm/communicator.hpp>
#include <madmm/complex.hpp>
#include <madmm/costs.hpp>
#include <madmm/embedding.hpp>
#include <madmm/error.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/manifolds.hpp>
#include <madmm/maps.hpp>
#include <madmm/match.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>
#include <madmm/modes.hpp>
#include <madmm/operator.hpp>
#include <madmm/options.hpp>
#include <madmm/orbitals.hpp>
#include <madmm/part.hpp>
#include <madmm/problem.hpp>
#include <madmm/prox.hpp>
#include <madmm/solve.hpp>
#include <madmm/spectral.hpp>
#include <madmm/summary.hpp>
#include <madmm/tetrahedra.hpp>
#include <madmm/transfer.hpp>
