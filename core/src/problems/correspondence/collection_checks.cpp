#include "problems/correspondence/collection_checks.hpp"

#include <cmath>

#include "base/require.hpp"

namespace madmm {

void validate_collection(const Collection& collection) {
  require(collection.names.size() >= 2, "matching takes at least two shapes, not ", collection.names.size());
  require(collection.load != nullptr, "the collection has no function that loads its shapes");
  require(collection.costs.empty() || collection.costs.size() == collection.names.size(), "there are ",
          collection.costs.size(), " costs for ", collection.names.size(), " shapes: give one each, or none");
  for (const double cost : collection.costs) {
    require(cost >= 0 && std::isfinite(cost), "the cost of a shape must be zero or more, not ", cost);
  }
}

Index check_against_meshes(const Collection& collection, const Network& network,
                           const std::vector<ShapeData>& loaded) {
  Matrix counts = Matrix::Zero(network.shapes(), 2);
  for (const Index shape : network.own()) {
    counts.row(shape) << std::ssize(loaded[shape].mesh.vertices), loaded[shape].functions.cols();
  }
  network.complete(counts);
  const auto vertices = counts.col(0).cast<Index>();
  const auto functions = counts.col(1).cast<Index>();
  fail_together(network.ranks(), [&] {
    for (Index i = 0; i < std::ssize(collection.landmarks); ++i) {
      const auto check = [&](Index shape, Index vertex) {
        require(vertex >= 0 && vertex < vertices[shape], "landmark ", i, " names vertex ", vertex, " of ",
                collection.names[shape], ", whose ", vertices[shape], " vertices are numbered from 0");
      };
      check(collection.landmarks[i].shape_a, collection.landmarks[i].vertex_a);
      check(collection.landmarks[i].shape_b, collection.landmarks[i].vertex_b);
    }
  });
  for (Index shape = 1; shape < network.shapes(); ++shape) {
    require(functions[shape] == functions[0], collection.names[shape], " has ", functions[shape],
            " functions and ", collection.names[0], " has ", functions[0], ": give all shapes the same ones");
  }
  return functions[0];
}

}  // namespace madmm
