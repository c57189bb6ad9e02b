#include "problems/orbitals/first_rank.hpp"

#include <span>

namespace madmm {
namespace {

/// Copies values from the first rank to the others.
class Herald {
 public:
  explicit Herald(const Communicator& ranks) : ranks_(ranks) {}

  template <class... Plain>
  void values(Plain&... each) const {
    (array(&each, 1), ...);
  }

  template <class... Dense>
  void matrices(Dense&... each) const {
    (matrix(each), ...);
  }

  void sparse(SparseModes& modes) const {
    Index rows = modes.rows();
    Index cols = modes.cols();
    Index entries = modes.nonZeros();
    values(rows, cols, entries);
    if (ranks_.rank() > 0) {
      modes.resize(rows, cols);
      modes.resizeNonZeros(entries);
    }
    array(modes.outerIndexPtr(), rows + 1);
    array(modes.innerIndexPtr(), entries);
    array(modes.valuePtr(), entries);
  }

  void summary(Summary& summary) const {
    values(summary.stop_reason, summary.objective, summary.resumed_from_iteration, summary.has_result);
    list(summary.history, [&](Iteration& iteration) { values(iteration); });
    list(summary.warnings, [&](std::string& warning) { broadcast_text(ranks_, warning, 0); });
    list(summary.phases, [&](Phase& phase) {
      broadcast_text(ranks_, phase.name, 0);
      values(phase.seconds);
    });
  }

 private:
  template <class Plain>
  void array(Plain* first, Index count) const {
    ranks_.broadcast(std::as_writable_bytes(std::span(first, count)), 0);
  }

  template <class Dense>
  void matrix(Dense& dense) const {
    Index rows = dense.rows();
    Index cols = dense.cols();
    values(rows, cols);
    dense.resize(rows, cols);
    array(dense.data(), dense.size());
  }

  template <class Item, class Send>
  void list(std::vector<Item>& items, const Send& send) const {
    std::size_t size = items.size();
    values(size);
    items.resize(size);
    for (Item& item : items) send(item);
  }

  const Communicator& ranks_;
};

}  // namespace

void broadcast_from_first(const Communicator& ranks, ModesResult& result) {
  const Herald herald(ranks);
  herald.values(result.mu, result.stationarity, result.price);
  herald.matrices(result.modes, result.complex_modes, result.energies, result.supports);
  herald.sparse(result.sparse_modes);
  herald.summary(result.summary);
}

void broadcast_from_first(const Communicator& ranks, LocaliseResult& result) {
  const Herald herald(ranks);
  herald.matrices(result.modes, result.complex_modes, result.l1_norms, result.spreads, result.centres);
  herald.summary(result.summary);
}

}  // namespace madmm
