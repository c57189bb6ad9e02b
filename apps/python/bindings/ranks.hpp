#pragma once

#include <madmm/communicator.hpp>

#include "arrays.hpp"

namespace madmm::python {

/// The ranks of an mpi4py communicator. Going through mpi4py, the module links no MPI of its own, and so
/// works with whichever that was built on. Each operation takes the GIL.
class PythonRanks final : public Communicator {
 public:
  explicit PythonRanks(nb::object comm);

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  void sum(std::span<double> values) const override { reduce(values, "SUM"); }
  void max(std::span<double> values) const override { reduce(values, "MAX"); }
  void broadcast(std::span<std::byte> bytes, int root) const override;
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override;

 private:
  void reduce(std::span<double> values, const char* operation) const;
  template <class Item, class Call>
  void in_pieces(std::span<Item> items, const char* type, const Call& call) const;

  nb::object mpi_;
  nb::object comm_;
  int rank_;
  int size_;
};

/// The ranks that Python passes, or the single process for None.
const Communicator& ranks_from_python(nb::handle ranks);

}  // namespace madmm::python
