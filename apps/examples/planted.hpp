#pragma once

#include <string>

#include "examples.hpp"

// Each example on generated data whose answer is known. Options::seed also draws the data.

namespace examples {

struct Trial {
  madmm::Summary summary;
  double error = 0;    ///< Against the planted answer.
  std::string report;  ///< The data, and what the error measures.
};

/// The error is the number of loadings that are wrongly zero or wrongly not.
Trial planted_sparse_pca(const Options& options);

// `scale` multiplies the data, and the errors are relative.
Trial planted_synchronisation(const Options& options, double scale = 1);
Trial planted_completion(const Options& options, double scale = 1);
Trial planted_robust_pca(const Options& options, double scale = 1);
Trial planted_phase_retrieval(const Options& options, double scale = 1);

/// The error is the rank found less the planted one.
Trial planted_correlation(const Options& options);

/// The error is the share of nodes in a wrong cluster, over that of the best single view.
Trial planted_multi_view(const Options& options);

}  // namespace examples
