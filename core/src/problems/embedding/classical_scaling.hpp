#pragma once

#include <functional>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/pair_list.hpp"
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

/// Classical MDS of the shortest paths between some landmarks, with the other points placed by their paths to
/// those (de Silva and Tenenbaum). Nothing is larger than points × landmarks.
Matrix landmark_start(const kernels::PairList& list, const EmbeddingSettings& settings, Random& random,
                      const Communicator& ranks);

}  // namespace madmm::embedding
