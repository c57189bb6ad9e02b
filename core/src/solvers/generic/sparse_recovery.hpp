#pragma once

#include <cstdint>
#include <functional>

#include <madmm/part.hpp>

namespace madmm {

/// out ← K·v, for an operator K on matrices of some shape.
using HiddenOperator = std::function<void(const Matrix& v, Matrix& out)>;

/// The sparse symmetric matrix by which an operator multiplies each column, from some dozens of products. It
/// is empty if the operator is no such thing, which mostly takes two products to see.
SparseMatrix recover_sparse(const HiddenOperator& multiply, Shape shape, std::uint64_t seed);

}  // namespace madmm
