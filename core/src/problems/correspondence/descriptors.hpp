#pragma once

#include <madmm/match.hpp>

#include "problems/correspondence/spectral_shape.hpp"

namespace madmm {

/// The eigenfunctions that descriptors are made of.
constexpr Index descriptor_basis_size = 100;

/// The first k coefficients of the user's functions and of the descriptors, a row for each. Every function is
/// scaled to the norm √k, which is that of a landmark's row on average.
struct FunctionRows {
  Matrix plain;
  Matrix handed;  // These change their sign in a mirror.
};

FunctionRows function_rows(const SpectralShape& shape, Descriptors descriptors, Index k);

/// At some rows, with a column for each energy. Their means over the surface are 0.
Matrix wave_signatures(const SpectralShape& shape, std::span<const int> rows);

}  // namespace madmm
