#include <madmm/mpi.hpp>

#include <gtest/gtest.h>

#include <array>
#include <new>
#include <vector>

#include "base/collective.hpp"
#include "base/memory.hpp"
#include "base/node_memory.hpp"
#include "base/require.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

class Ranks : public ::testing::Test {
 protected:
  const MpiCommunicator world{MPI_COMM_WORLD};
  const int rank = world.rank();
  const int size = world.size();
  const int last = size - 1;
};

TEST_F(Ranks, ShareTheMemoryOfTheirNode) {
  EXPECT_NO_THROW(require_memory_together(0.9 * memory_limit() / size, "this", world));
  EXPECT_THROW(require_memory_together(1.1 * memory_limit() / size, "this", world), InputError);
}

TEST_F(Ranks, SumAndMaxReachEveryRank) {
  std::array sums{1.0, rank + 1.0};
  world.sum(sums);
  EXPECT_EQ(sums, (std::array<double, 2>{1.0 * size, size * (size + 1) / 2.0}));
  std::array largest{1.0 * rank, -1.0 * rank};
  world.max(largest);
  EXPECT_EQ(largest, (std::array<double, 2>{1.0 * last, 0}));
  world.sum({});
}

TEST_F(Ranks, TextIsBroadcastFromAnyRoot) {
  for (int root = 0; root < size; ++root) {
    std::string text(rank, static_cast<char>('a' + rank));
    broadcast_text(world, text, root);
    EXPECT_EQ(text, std::string(root, static_cast<char>('a' + root)));
  }
}

TEST_F(Ranks, MessagesBetweenTwoRanksPairUpInOrder) {
  const int next = (rank + 1) % size;
  const int previous = (rank + last) % size;
  // Too long to be buffered, so that a blocking send would hang.
  const std::vector<int> long_out(1 << 18, rank);
  const std::vector<int> short_out{-rank};
  std::vector<int> long_in(long_out.size(), -1);
  std::vector<int> short_in{1};
  const std::array<Communicator::Outgoing, 2> outgoing{
      {{next, std::as_bytes(std::span(long_out))}, {next, std::as_bytes(std::span(short_out))}}};
  const std::array<Communicator::Incoming, 2> incoming{
      {{previous, std::as_writable_bytes(std::span(long_in))},
       {previous, std::as_writable_bytes(std::span(short_in))}}};
  world.exchange(outgoing, incoming);
  EXPECT_EQ(long_in, std::vector<int>(long_in.size(), previous));
  EXPECT_EQ(short_in[0], -previous);
}

TEST_F(Ranks, TheHostsMessagesAreNotTouched) {
  const int next = (rank + 1) % size;
  const int previous = (rank + last) % size;
  int of_host = -1;
  MPI_Request waiting = MPI_REQUEST_NULL;
  MPI_Irecv(&of_host, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting);

  int of_library = -1;
  world.exchange(
      std::array{Communicator::Outgoing{next, std::as_bytes(std::span(&rank, 1))}},
      std::array{Communicator::Incoming{previous, std::as_writable_bytes(std::span(&of_library, 1))}});
  const int greeting = 1000;
  MPI_Send(&greeting, 1, MPI_INT, next, 0, MPI_COMM_WORLD);
  MPI_Wait(&waiting, MPI_STATUS_IGNORE);
  EXPECT_EQ(of_library, previous);
  EXPECT_EQ(of_host, greeting);
}

TEST_F(Ranks, SubCommunicatorsWorkApart) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  const MpiCommunicator part(half);
  MPI_Comm_free(&half);
  std::array members{1.0};
  part.sum(members);
  EXPECT_EQ(members[0], (size + 1 - rank % 2) / 2);
  EXPECT_EQ(part.rank(), rank / 2);
}

TEST_F(Ranks, TheNullCommunicatorIsRefused) {
  EXPECT_TRUE(test::refuses([] { MpiCommunicator{MPI_COMM_NULL}; }, "MPI_COMM_NULL"));
}

TEST_F(Ranks, AllRanksGetTheErrorOfTheFirstThatFails) {
  const auto all_but_first = [&] { require(rank == 0, "fault on rank ", rank); };
  EXPECT_TRUE(test::refuses([&] { fail_together(world, all_but_first); }, "fault on rank 1"));
  EXPECT_NO_THROW(fail_together(world, [] {}));
}

TEST_F(Ranks, TheKindOfAnErrorSurvivesTheTrip) {
  const auto last_throws = [&](const auto& error) {
    fail_together(world, [&] {
      if (rank == last) throw error;
    });
  };
  EXPECT_THROW(last_throws(std::bad_alloc()), std::bad_alloc);
  EXPECT_THROW(last_throws(std::runtime_error("disk full")), std::runtime_error);
}

}  // namespace
}  // namespace madmm
