#pragma once

#include <string_view>

#include <madmm/operator.hpp>

#include "base/run_context.hpp"
#include "hermitian/field.hpp"

// What the library does with an Operator, in whichever way it is stored.

namespace madmm {

inline Scalars wider(Scalars a, Scalars b) { return a == Scalars::complex ? a : b; }

/// The complex x of n × k as the real matrix of 2n × k on which real forms act, and back.
Matrix stacked(const Matrix& pairs);
Matrix unstacked(const Matrix& stack);

/// aᴴx, which is ax for a Hermitian matrix. x is complex if a is. An empty a stands for the identity.
Matrix adjoint_times(const Operator& a, const Matrix& x);

Operator adjoint_of(const Operator& a);
/// (a + aᴴ) / 2.
Operator hermitian_part_of(const Operator& a);
/// diag(d) a diag(d).
Operator scaled_on_both_sides(const Operator& a, const Vector& d);

/// The real parts of its diagonal.
Vector diagonal_of(const Operator& a);
/// The |aᵢⱼ|.
SparseMatrix moduli_of(const Operator& a);
/// As a dense matrix of a field that holds it.
Matrix entries_in(const Field& field, const Operator& a);
/// Its real form as a matrix of a field that holds it.
SparseMatrix real_form_in(const Field& field, const Operator& a);

/// Refuses a matrix that is not finite.
void require_finite(const Operator& a, std::string_view name);
/// Refuses a matrix that is not of size × size, finite and Hermitian, and returns it without the rounding
/// errors that spoil its symmetry.
Operator checked_hermitian(const Operator& a, Index size, std::string_view name);
/// The same for an overlap, which must also be positive definite and not nearly singular.
Operator checked_overlap(const Operator& s, Index size, const RunContext& run = {});

/// S^½c for a checked overlap: the columns of c in Löwdin's orthonormal basis, which is the nearest to
/// theirs.
Matrix overlap_root_times(const Field& field, const Operator& s, const Matrix& c, const RunContext& run);

}  // namespace madmm
