#pragma once

#include <optional>

#include "base/run_context.hpp"
#include "linalg/divided_rows.hpp"

namespace madmm {

/// This rank's rows of a sparse matrix, from its products with some ten vectors for each entry of a row. They
/// give its product with a random vector to nine digits. There are none if rows have more than some hundreds
/// of entries, or the product is not linear to that precision. All ranks of the run call it.
std::optional<StoredRows> rows_by_probing(const OperatorProduct& product, const RunContext& run);

}  // namespace madmm
