#pragma once

#include <functional>
#include <vector>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/pair_table.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// Classical MDS: the leading eigenvectors of −½ HDH, each times the root of its eigenvalue. `times_d` gives
/// D · x for the squared distances D. The eigenpairs' residuals are below `tolerance` times the largest
/// value.
Matrix classical_scaling(Index points, Index dimension, const std::function<Matrix(const Matrix&)>& times_d,
                         double tolerance, Random& random, const Communicator& ranks = single_process());

/// Classical MDS of a full table, in the solver's unit. The tuned preset first shortens the distances that
/// are too long for any metric, so that a few wild ones cannot take over.
Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random);

/// `count` different points, or all of them, in random order.
std::vector<int> some_points(Index count, Index points, Random& random);

inline Matrix centred(const Matrix& x) { return x.rowwise() - x.colwise().mean(); }

}  // namespace madmm::embedding
