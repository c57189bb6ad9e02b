#pragma once

// The whole C++ API, except for MPI, which is in <madmm/mpi.hpp>.

#include <madmm/communicator.hpp>
#include <madmm/error.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>
#include <madmm/modes.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>
