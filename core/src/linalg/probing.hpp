#pragma once

#include <functional>
#include <optional>

#include <madmm/part.hpp>

#include "base/run_context.hpp"
#include "linalg/divided_rows.hpp"

namespace madmm {

struct ProbingLimits {
  double noise = 1e-11;      ///< The error of a product, beside the size of its row.
  Index most_buckets = 512;  ///< A row may have about this many entries.
};

/// This rank's rows of a sparse matrix, from its products with some ten vectors for each entry of a row. They
/// give its product with a random vector to a hundred times the noise. There are none if rows are too long,
/// or the product is not linear to that precision. All ranks of the run call it.
std::optional<StoredRows> rows_by_probing(const OperatorProduct& product, const RunContext& run,
                                          ProbingLimits limits = {});

/// out ← K·v, for an operator K that takes matrices of one shape only.
using FixedShapeOperator = std::function<void(const Matrix& v, Matrix& out)>;

/// The sparse symmetric matrix by which such an operator multiplies each column, on one process. It is empty
/// if the operator is no such thing or has long rows, which mostly takes two products to see. The products
/// may be differences, which are less precise.
SparseMatrix matrix_by_probing(const FixedShapeOperator& multiply, Shape shape);

}  // namespace madmm
