#pragma once

#include <numeric>
#include <vector>

#include <madmm/matrix.hpp>

namespace madmm {

/// An undirected graph with lengths, in compressed rows. An edge stands in the rows of both of its ends.
struct Adjacency {
  Adjacency() = default;

  /// for_each_edge(add) must call add(a, b, length) for every edge, and is called twice. A row keeps the
  /// order of the calls.
  template <class ForEachEdge>
  Adjacency(Index node_count, const ForEachEdge& for_each_edge) : starts(node_count + 2) {
    for_each_edge([&](int a, int b, double /*length*/) { ++starts[a + 2], ++starts[b + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    neighbours.resize(starts.back());
    lengths.resize(starts.back());
    starts.pop_back();
    // Until its row is full, starts[node + 1] is the row's next free entry.
    const auto append = [&](int node, int neighbour, double length) {
      neighbours[starts[node + 1]] = neighbour;
      lengths[starts[node + 1]++] = length;
    };
    for_each_edge([&](int a, int b, double length) { append(a, b, length), append(b, a, length); });
  }

  Index nodes() const { return std::ssize(starts) - 1; }

  std::vector<Index> starts{0};  // There is one more than there are nodes.
  std::vector<int> neighbours;
  std::vector<double> lengths;
};

/// Calls add(a, b, value) for each entry below the diagonal of a symmetric matrix that is not zero.
template <class Add>
void for_each_coupling(const SparseMatrix& symmetric, const Add& add) {
  for (int a = 0; a < symmetric.outerSize(); ++a) {
    for (SparseMatrix::InnerIterator entry(symmetric, a); entry; ++entry) {
      if (entry.index() > a && entry.value() != 0) add(a, entry.index(), entry.value());
    }
  }
}

}  // namespace madmm
