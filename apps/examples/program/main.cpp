#include <algorithm>
#include <exception>
#include <iostream>
#include <string_view>

#include "files.hpp"
#include "planted.hpp"

namespace {

using examples::Trial;

/// Returns whether the solve converged.
bool describe(const madmm::Summary& summary) {
  std::cout << to_string(summary.stop_reason) << " after " << summary.iterations()
            << " iterations, objective " << summary.objective << '\n';
  return summary.converged();
}

bool run_planted() {
  bool converged = true;
  const auto show = [&](const char* name, const Trial& trial) {
    std::cout << name << ": ";
    converged = describe(trial.summary) && converged;
    std::cout << "  " << trial.report << ": " << trial.error << '\n';
  };
  const madmm::Options six_digits{.tolerance = 1e-6};
  show("Sparse PCA", examples::planted_sparse_pca({}));
  show("Rotation synchronisation", examples::planted_synchronisation(six_digits));
  show("Robust completion", examples::planted_completion(six_digits));
  show("Robust PCA", examples::planted_robust_pca(six_digits));
  show("Robust phase retrieval", examples::planted_phase_retrieval(six_digits));
  show("Low-rank correlation", examples::planted_correlation({}));
  show("Multi-view clustering", examples::planted_multi_view({}));
  return converged;
}

bool run_sparse_pca(const char* path) {
  const madmm::Matrix covariance = examples::read_covariance(path);
  const madmm::Result result = examples::sparse_pca(covariance, std::min<madmm::Index>(covariance.rows(), 6),
                                                    0.5 * covariance.diagonal().mean());
  for (const auto& row : result.z.rowwise()) {
    for (const double loading : row) std::cout << loading << '\t';
    std::cout << '\n';
  }
  return describe(result.summary);
}

bool run_synchronisation(const char* path) {
  const examples::PoseGraph graph = examples::read_pose_graph(path);
  std::cout << graph.count() << " rotations, " << graph.edges.size() << " measurements: ";
  return describe(examples::synchronise(graph.count(), graph.edges, {}, graph.estimate).summary);
}

bool run_averaging(const char* path) {
  const examples::PoseGraph graph = examples::read_pose_graph(path);
  std::cout << graph.count() << " rotations, " << graph.edges.size() << " measurements: ";
  return describe(examples::average_rotations(graph.count(), graph.edges).summary);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string_view job = argc == 3 ? argv[1] : "";
  if (argc == 1) return run_planted() ? 0 : 3;
  if (job == "sparse-pca") return run_sparse_pca(argv[2]) ? 0 : 3;
  if (job == "average") return run_averaging(argv[2]) ? 0 : 3;
  if (job == "synchronise") return run_synchronisation(argv[2]) ? 0 : 3;
  std::cerr
      << "Usage: madmm_examples                    every example, on data with a planted answer\n"
         "       madmm_examples sparse-pca FILE    six sparse components of a covariance table\n"
         "       madmm_examples average FILE       the rotations of a g2o pose graph, by least squares\n"
         "       madmm_examples synchronise FILE   the same where some measurements are wrong\n";
  return 2;
} catch (const madmm::InputError& error) {
  std::cerr << error.what() << '\n';
  return 2;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
