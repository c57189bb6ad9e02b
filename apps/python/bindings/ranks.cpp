#include "ranks.hpp"

#include <algorithm>
#include <utility>

namespace madmm::python {

PythonRanks::PythonRanks(nb::object comm)
    : mpi_(nb::module_::import_("mpi4py.MPI")),
      comm_(std::move(comm)),
      rank_(nb::cast<int>(comm_.attr("rank"))),
      size_(nb::cast<int>(comm_.attr("size"))) {}

// MPI counts in int, so a longer message goes in pieces. `call` gets each as mpi4py takes a buffer.
template <class Item, class Call>
void PythonRanks::in_pieces(std::span<Item> items, const char* type, const Call& call) const {
  constexpr std::size_t longest = std::size_t{1} << 30;
  for (std::size_t done = 0; done < items.size(); done += longest) {
    const auto bytes = std::as_bytes(items.subspan(done, std::min(longest, items.size() - done)));
    char* const first = const_cast<char*>(reinterpret_cast<const char*>(bytes.data()));
    const nb::object view = nb::steal(
        PyMemoryView_FromMemory(first, std::ssize(bytes), std::is_const_v<Item> ? PyBUF_READ : PyBUF_WRITE));
    call(nb::make_tuple(view, mpi_.attr(type)));
  }
}

void PythonRanks::reduce(std::span<double> values, const char* operation) const {
  const nb::gil_scoped_acquire gil;
  in_pieces(values, "DOUBLE", [&](nb::handle piece) {
    comm_.attr("Allreduce")(mpi_.attr("IN_PLACE"), piece, mpi_.attr(operation));
  });
}

void PythonRanks::broadcast(std::span<std::byte> bytes, int root) const {
  const nb::gil_scoped_acquire gil;
  in_pieces(bytes, "BYTE", [&](nb::handle piece) { comm_.attr("Bcast")(piece, root); });
}

void PythonRanks::exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const {
  const nb::gil_scoped_acquire gil;
  nb::list requests;
  for (const Incoming& message : incoming)
    in_pieces(message.bytes, "BYTE",
              [&](nb::handle piece) { requests.append(comm_.attr("Irecv")(piece, message.rank)); });
  for (const Outgoing& message : outgoing)
    in_pieces(message.bytes, "BYTE",
              [&](nb::handle piece) { requests.append(comm_.attr("Isend")(piece, message.rank)); });
  mpi_.attr("Request").attr("Waitall")(requests);
}

const Communicator& ranks_from_python(nb::handle ranks) {
  return ranks.is_none() ? single_process() : nb::cast<const PythonRanks&>(ranks);
}

}  // namespace madmm::python
