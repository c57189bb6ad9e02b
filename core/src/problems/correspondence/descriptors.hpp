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

constexpr Index relief_scales = 2;

/// How far each point stands out of the smoothed shape, at two scales, with mean 0 and total variance near 1.
/// It tells the heel from the instep and the face from the back of the head, which low frequencies cannot.
Matrix relief(const SpectralShape& shape);

}  // namespace madmm
