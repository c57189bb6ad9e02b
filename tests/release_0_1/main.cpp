// A program written against release 0.1, which uses every entry point of the libraries.
//
//     release_0_1 STORED SCRATCH     as one process
//     mpirun -np 2 release_0_1       on ranks

#include <array>
#include <exception>

#ifdef WITH_MPI
#include <madmm/madmm_mpi.h>
#include <madmm/mpi.hpp>
#endif

#include <madmm/madmm.h>

#include "release.hpp"

extern "C" void release_c_problems();
extern "C" void release_c_jobs(const madmm_ranks* ranks, int is_first);

namespace {

/// One rank, as a host with a transport of its own would write it.
class OwnRanks final : public madmm::Communicator {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  void sum(std::span<double> /*values*/) const override {}
  void max(std::span<double> /*values*/) const override {}
  void broadcast(std::span<std::byte> /*bytes*/, int root) const override { EXPECT(root == 0); }
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override {
    EXPECT(outgoing.empty() && incoming.empty());
  }
};

#ifdef WITH_MPI
void on_two_ranks() {
  const madmm::MpiCommunicator world(MPI_COMM_WORLD);
  EXPECT(world.size() == 2);
  const std::array own{1.0 * world.rank()};
  std::array other{-1.0};
  const std::array outgoing{
      madmm::Communicator::Outgoing{.rank = 1 - world.rank(), .bytes = std::as_bytes(std::span(own))}};
  const std::array incoming{madmm::Communicator::Incoming{.rank = 1 - world.rank(),
                                                          .bytes = std::as_writable_bytes(std::span(other))}};
  world.exchange(outgoing, incoming);
  EXPECT(own[0] + other[0] == 1);
  world.broadcast(std::as_writable_bytes(std::span(other)), 1);
  EXPECT(other[0] == 0);
  other = own;
  world.max(other);
  EXPECT(other[0] == 1);

  const madmm::Problem spread{madmm::Sphere{2, world}, madmm::ZeroCost{}, madmm::L1Norm{1}};
  EXPECT_NEAR(madmm::solve(spread, {.tolerance = 1e-6}).summary.objective, 1, 1e-4);
  release::jobs(world);
  for (madmm_ranks* ranks :
       {madmm_ranks_create(MPI_COMM_WORLD), madmm_ranks_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD))}) {
    EXPECT(ranks != nullptr);
    release_c_jobs(ranks, world.rank() == 0);
    madmm_ranks_destroy(ranks);
  }
}
#endif

}  // namespace

int main(int argc, char** argv) try {
#ifdef WITH_MPI
  if (argc == 1) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    on_two_ranks();
    return MPI_Finalize();
  }
#endif
  EXPECT(argc == 3);
  release::generic_problems();
  release::jobs(OwnRanks());
  release::stored_checkpoints(argv[1], argv[2]);
  release_c_problems();
  release_c_jobs(nullptr, 1);
  return 0;
} catch (const std::exception& error) {
  fprintf(stderr, "%s\n", error.what());
  return 1;
}
