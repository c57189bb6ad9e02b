#include <gtest/gtest.h>
#include <sys/stat.h>

#include <atomic>
#include <fstream>
#include <functional>
#include <thread>

#include <madmm/io.hpp>

#include "base/random.hpp"
#include "base/require.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::io {
namespace {

/// Counts the questions of some work, and then stops it at several of them. Returns their number.
int expect_to_stop_at_any_question(const std::function<void(const Options&)>& work) {
  int asked = 0;
  int last = -1;
  const Options options{.progress_callback = [&](const Activity& activity) {
    EXPECT_FALSE(activity.done < 0 || activity.done > 1);
    return ++asked == last ? Control::stop : Control::proceed;
  }};
  const auto count_questions = [&] {
    asked = 0;
    work(options);
    return asked;
  };
  const int questions = test::on_threads(1, count_questions);
  for (const int question : {2, (questions + 2) / 2, questions}) {
    last = question;
    EXPECT_THROW(test::on_threads(1, count_questions), Stopped);
    EXPECT_EQ(asked, question);
  }
  return questions;
}

TEST(Stopping, MeshesAreAskedAboutWhileTheyAreParsedAndRepaired) {
  const test::TemporaryFolder folder;
  const Mesh mesh = test::rectangle(270, 270);
  for (const char* name : {"a.off", "a.ply"}) {
    write_mesh(folder / name, mesh);
    EXPECT_GE(expect_to_stop_at_any_question([&](const Options& asks) { read_mesh(folder / name, asks); }),
              8);
  }
  const DomainFile file = read_domain(folder / "a.ply");
  EXPECT_GE(expect_to_stop_at_any_question(
                [&](const Options& asks) { laplacian_of(file, Fragments::drop, 10, asks); }),
            8);
}

TEST(Stopping, SoAreTablesArraysAndNeighbours) {
  const test::TemporaryFolder folder;
  auto table = Random(1).normal<Matrix>(500, 500).cwiseAbs().eval();
  table.diagonal().setZero();
  for (const char* name : {"a.csv", "a.npy"}) {
    write_matrix(folder / name, table);
    EXPECT_GE(
        expect_to_stop_at_any_question([&](const Options& asks) { read_distances(folder / name, {}, asks); }),
        12);
  }
  const Matrix cloud = table.leftCols(3);
  EXPECT_GE(expect_to_stop_at_any_question(
                [&](const Options& asks) { point_laplacian(cloud, 10, Fragments::drop, asks); }),
            12);
}

TEST(Stopping, APipeIsReadWhenItsWriterComesAndLeftWhenNoneDoes) {
  const test::TemporaryFolder folder;
  const std::filesystem::path pipe = folder / "a.edges";
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  int asked = 0;
  const auto third = [&](const Activity&) { return ++asked == 3 ? Control::stop : Control::proceed; };
  EXPECT_THROW(read_domain(pipe, {}, {.progress_callback = third}), Stopped);

  const std::jthread writer([&] {
    std::ofstream edges(pipe);
    for (int node = 0; node < 30'000; ++node) edges << node << ' ' << node + 1 << '\n';
  });
  EXPECT_EQ(read_domain(pipe).matrix.nonZeros(), 60'000);
}

TEST(Writers, RefuseWhatTheirFormatCannotHold) {
  const test::TemporaryFolder folder;
  const Mesh mesh = test::rectangle(1, 1);
  const Matrix field = Matrix::Ones(4, 1);
  const std::vector<std::string> name{"two words"};
  EXPECT_TRUE(test::refuses([&] { write_mesh(folder / "a.stl", mesh); }, ".ply, .vtk or .off"));
  EXPECT_TRUE(test::refuses([&] { write_mesh(folder / "a.ply", mesh, field); }, "a name for each column"));
  EXPECT_TRUE(test::refuses([&] { write_mesh(folder / "a.ply", mesh, field, name); }, "one word"));
  EXPECT_TRUE(test::refuses([&] { write_matrix(folder / "a.csv", field, {}, name); }, "1 labels for 4 rows"));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

}  // namespace
}  // namespace madmm::io
