#pragma once

#include <mpi.h>

#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>

namespace madmm {

/// The ranks of the caller's MPI communicator. The caller initialises MPI, with MPI_THREAD_FUNNELED or more:
/// only the thread that calls a solve communicates. One object serves one solve at a time.
class MADMM_EXPORT MpiCommunicator final : public Communicator {
 public:
  /// Duplicates `comm`, so that no message of the library meets one of the host. All its ranks call this.
  /// Before MPI_Init and after MPI_Finalize, this and every operation throw an InputError.
  explicit MpiCommunicator(MPI_Comm comm);
  ~MpiCommunicator() override;
  MpiCommunicator(const MpiCommunicator&) = delete;
  MpiCommunicator& operator=(const MpiCommunicator&) = delete;

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  void sum(std::span<double> values) const override;
  void max(std::span<double> values) const override;
  void broadcast(std::span<std::byte> bytes, int root) const override;
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override;
  void exchange_during(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming,
                       const std::function<void()>& work) const override;

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  mutable std::vector<MPI_Request> requests_;  // Kept, so that an exchange allocates nothing.
};

}  // namespace madmm
