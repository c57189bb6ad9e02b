#include <madmm/mpi.hpp>

#include <algorithm>
#include <array>
#include <exception>
#include <stdexcept>
#include <string>

#include <madmm/error.hpp>

namespace madmm {
namespace {

void check(int status) {
  if (status == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(status, text.data(), &length);
  throw std::runtime_error("MPI failed: " + std::string(text.data(), length));
}

/// Outside of MPI_Init and MPI_Finalize, any other call of MPI aborts the process.
void require_running() {
  int initialised = 0;
  int finalised = 0;
  MPI_Initialized(&initialised);
  MPI_Finalized(&finalised);
  if (initialised == 0) throw InputError("MPI is not initialised: call MPI_Init_thread first");
  if (finalised != 0) throw InputError("MPI has been finalised: call MPI_Finalize after the last solve");
}

/// MPI counts in int, so longer messages go in pieces.
template <class T, class Call>
void in_pieces(std::span<T> items, const Call& call) {
  constexpr std::size_t longest = std::size_t{1} << 30;
  for (std::size_t done = 0; done < items.size(); done += longest) {
    check(call(items.data() + done, static_cast<int>(std::min(longest, items.size() - done))));
  }
}

void reduce(std::span<double> values, MPI_Op operation, MPI_Comm comm) {
  require_running();
  in_pieces(values, [&](double* piece, int count) {
    return MPI_Allreduce(MPI_IN_PLACE, piece, count, MPI_DOUBLE, operation, comm);
  });
}

}  // namespace

MpiCommunicator::MpiCommunicator(MPI_Comm comm) {
  require_running();
  if (comm == MPI_COMM_NULL) throw InputError("the MPI communicator is MPI_COMM_NULL");
  check(MPI_Comm_dup(comm, &comm_));
  MPI_Comm_set_errhandler(comm_, MPI_ERRORS_RETURN);
  MPI_Comm_rank(comm_, &rank_);
  MPI_Comm_size(comm_, &size_);
}

MpiCommunicator::~MpiCommunicator() {
  // An object in main() outlives MPI_Finalize.
  int finalised = 0;
  MPI_Finalized(&finalised);
  if (finalised == 0) MPI_Comm_free(&comm_);
}

void MpiCommunicator::sum(std::span<double> values) const { reduce(values, MPI_SUM, comm_); }

void MpiCommunicator::max(std::span<double> values) const { reduce(values, MPI_MAX, comm_); }

void MpiCommunicator::broadcast(std::span<std::byte> bytes, int root) const {
  require_running();
  in_pieces(bytes,
            [&](std::byte* piece, int count) { return MPI_Bcast(piece, count, MPI_BYTE, root, comm_); });
}

void MpiCommunicator::exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const {
  exchange_during(outgoing, incoming, [] {});
}

void MpiCommunicator::exchange_during(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming,
                                      const std::function<void()>& work) const {
  constexpr int tag = 0;
  require_running();
  requests_.clear();
  for (const Incoming& message : incoming) {
    in_pieces(message.bytes, [&](std::byte* piece, int count) {
      return MPI_Irecv(piece, count, MPI_BYTE, message.rank, tag, comm_, &requests_.emplace_back());
    });
  }
  for (const Outgoing& message : outgoing) {
    in_pieces(message.bytes, [&](const std::byte* piece, int count) {
      return MPI_Isend(piece, count, MPI_BYTE, message.rank, tag, comm_, &requests_.emplace_back());
    });
  }
  // The messages must end before an exception frees their memory.
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  check(MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE));
  if (failure) std::rethrow_exception(failure);
}

}  // namespace madmm
