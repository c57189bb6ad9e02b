#include <cstdio>
#include <ctime>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>

#include "generic_suite/kinds.hpp"

// Solves each kind of problem at three scales with the default options, and counts the right answers and the
// false claims of convergence.

namespace madmm::suite {
namespace {

constexpr double most_seconds = 5;

struct Settings {
  std::string only;  // A part of the names to run.
  int seeds = 3;
  double scale = 1e8;
  std::filesystem::path folder;  // For the statements, which against_pymanopt.py reads.
};

/// A line of facts, the entries of A as "row column value", and then the rows of B.
void write_statement(const std::filesystem::path& path, const Instance& instance, const Result& result,
                     double seconds) {
  const auto& [manifold, a, b, minimum] = instance.statement;
  std::ofstream file(path);
  file.precision(17);
  file << manifold << ' ' << a.rows() << ' ' << a.cols() << ' ' << result.x.cols() << ' ' << a.nonZeros()
       << ' ' << minimum << ' ' << result.summary.objective << ' ' << seconds << '\n';
  for (Index j = 0; j < a.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(a, j); entry; ++entry)
      file << entry.row() << ' ' << j << ' ' << entry.value() << '\n';
  }
  file << b << '\n';
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

/// Returns the number of false claims.
int run(const Settings& settings) {
  std::vector<Kind> kinds = smooth_kinds();
  for (const Kind& kind : nonsmooth_kinds()) kinds.push_back(kind);
  int runs = 0;
  int solved = 0;
  int false_claims = 0;
  for (const Kind& kind : kinds) {
    if (std::string(kind.name).find(settings.only) == std::string::npos) continue;
    for (const double scale : {1 / settings.scale, 1.0, settings.scale}) {
      for (std::uint64_t seed = 0; std::cmp_less(seed, settings.seeds); ++seed, ++runs) {
        const Instance instance = kind.make(scale, seed);
        const std::clock_t begin = std::clock();
        const Result result =
            solve(instance.problem, {.time_limit = most_seconds, .seed = seed}, {.start = instance.start});
        const double seconds = static_cast<double>(std::clock() - begin) / CLOCKS_PER_SEC;
        const double error = instance.error(result);
        const bool converged = result.summary.converged();
        if (converged) ++(error <= bearable_error ? solved : false_claims);
        std::printf("%-6s %-28s scale %-6g seed %d  %-15s %5d iterations %8.4f s  error %.2g\n",
                    !converged                ? "missed"
                    : error <= bearable_error ? "solved"
                                              : "FALSE",
                    kind.name, scale, static_cast<int>(seed),
                    std::string(to_string(result.summary.stop_reason)).c_str(), result.summary.iterations(),
                    seconds, error);
        if (!settings.folder.empty() && !instance.statement.manifold.empty() && scale == 1 && seed == 0) {
          write_statement(settings.folder / (kind.name + std::string(".txt")), instance, result, seconds);
        }
      }
    }
  }
  std::printf("Of %d runs, %d were solved, and %d were falsely reported as converged.\n", runs, solved,
              false_claims);
  return false_claims;
}

}  // namespace
}  // namespace madmm::suite

int main(int argc, char** argv) try {
  madmm::suite::Settings settings;
  for (int i = 1; i < argc; i += 2) {
    const std::string flag = i + 1 < argc ? argv[i] : "";
    if (flag == "--only") {
      settings.only = argv[i + 1];
    } else if (flag == "--seeds") {
      settings.seeds = std::stoi(argv[i + 1]);
    } else if (flag == "--scale") {
      settings.scale = std::stod(argv[i + 1]);
    } else if (flag == "--statements") {
      std::filesystem::create_directories(settings.folder = argv[i + 1]);
    } else {
      std::cerr << "Usage: bench_generic_suite [--only NAME] [--seeds N] [--scale S] [--statements FOLDER]\n";
      return 2;
    }
  }
  return madmm::suite::run(settings) == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
