#include "scotch.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>  // Scotch's headers need these two first.
#include <cstdio>
#include <memory>
#include <numeric>

#include <ptscotch.h>

namespace madmm::app {
namespace {

/// Scotch takes a null pointer for an array that is not given, so none may be empty.
template <class Value>
std::vector<SCOTCH_Num> as_numbers(std::span<const Value> values, double factor = 1) {
  std::vector<SCOTCH_Num> numbers(values.size() + 1);
  std::ranges::transform(values, numbers.begin(), [=](Value value) {
    return static_cast<SCOTCH_Num>(std::ceil(factor * static_cast<double>(value)));
  });
  return numbers;
}

/// Weights whose sum over all ranks fits Scotch's integers.
std::vector<SCOTCH_Num> as_weights(std::span<const double> values, MPI_Comm comm) {
  constexpr double most_weight = 1e8;
  double total = std::reduce(values.begin(), values.end());
  MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, comm);
  return as_numbers(values, std::min(1.0, most_weight / total));
}

/// One of Scotch's objects.
template <class Object, void (*End)(Object*)>
struct Owned : Object {
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { End(this); }
};

}  // namespace

std::optional<std::vector<int>> scotch_partition(const OperatorRows& graph, MPI_Comm comm) {
  constexpr double imbalance = 0.01;
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  const auto nodes = static_cast<SCOTCH_Num>(graph.size());
  const auto edges = static_cast<SCOTCH_Num>(graph.columns.size());
  std::vector<SCOTCH_Num> starts = as_numbers(graph.starts);
  std::vector<SCOTCH_Num> columns = as_numbers(graph.columns);
  std::vector<SCOTCH_Num> node_weights = as_weights(graph.mass, comm);
  std::vector<SCOTCH_Num> edge_weights = as_weights(graph.values, comm);
  std::vector<SCOTCH_Num> parts(nodes + 1);

  // On one thread and with a fixed seed, so that a run can be repeated and resumed to the bit.
  Owned<SCOTCH_Context, SCOTCH_contextExit> context;
  SCOTCH_contextInit(&context);
  SCOTCH_contextOptionSetNum(&context, SCOTCH_OPTIONNUMDETERMINISTIC, 1);
  SCOTCH_contextOptionSetNum(&context, SCOTCH_OPTIONNUMRANDOMFIXEDSEED, 1);
  SCOTCH_contextThreadSpawn(&context, 1, nullptr);
  Owned<SCOTCH_Strat, SCOTCH_stratExit> strategy;
  SCOTCH_stratInit(&strategy);
  Owned<SCOTCH_Dgraph, SCOTCH_dgraphExit> given;
  Owned<SCOTCH_Dgraph, SCOTCH_dgraphExit> bound;
  SCOTCH_dgraphInit(&given, comm);
  SCOTCH_dgraphInit(&bound, comm);
  if (SCOTCH_dgraphBuild(&given, 0, nodes, nodes, starts.data(), nullptr, node_weights.data(), nullptr, edges,
                         edges, columns.data(), nullptr, edge_weights.data()) != 0 ||
      SCOTCH_contextBindDgraph(&context, &given, &bound) != 0 ||
      SCOTCH_stratDgraphMapBuild(&strategy, SCOTCH_STRATBALANCE, ranks, ranks, imbalance) != 0 ||
      SCOTCH_dgraphPart(&bound, ranks, &strategy, parts.data()) != 0) {
    return {};
  }
  return std::vector<int>(parts.begin(), parts.end() - 1);
}

}  // namespace madmm::app
