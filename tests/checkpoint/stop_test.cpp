#include <gtest/gtest.h>

#include "checkpoint/fixture.hpp"
#include "match/posed.hpp"
#include "problems/embedding/planted.hpp"
#include "support/stopping.hpp"

namespace madmm::test {
namespace {

class Stops : public Checkpoints {
 protected:
  /// Stops the solve at about `tries` of its questions in turn. It must end within `most_later` more, say so,
  /// and resume to the bits of an undisturbed run. `run` returns its summary and a matrix.
  template <class Run>
  void expect_clean_stops(int tries, int most_later, const Run& run) const {
    int questions = 0;
    const auto on_one_thread = [&](const Options& options) {
      return on_threads(1, [&] { return run(options); });
    };
    const auto [summary, result] = on_one_thread(stopping_at(1 << 30, questions));
    int without_result = 0;
    for (int n = 1; n < questions - most_later; n += questions / tries + 1) {
      std::filesystem::remove(file);
      int asked = 0;
      const Summary stopped = on_one_thread(stopping_at(n, asked, resuming())).first;
      ASSERT_EQ(stopped.stop_reason, StopReason::interrupted) << n;
      EXPECT_LE(asked, n + most_later) << n;
      without_result += stopped.has_result ? 0 : 1;
      const auto [resumed_summary, resumed] = run(resuming());
      EXPECT_TRUE(repeatable(resumed_summary) == repeatable(summary)) << n;
      EXPECT_TRUE(resumed == result) << n;
    }
    EXPECT_GT(without_result, 0);
  }
};

TEST_F(Stops, AnEmbeddingStopsInEveryPhase) {
  const Planted table = Planted(normal_points(200, 2)).blur(0.01).spoil(0.1);
  const Planted network = Planted(normal_points(400, 2)).keep_share(0.2).spoil(0.02);
  for (const bool is_table : {true, false}) {
    expect_clean_stops(is_table ? 16 : 8, 6, [&](const Options& options) {
      const EmbeddingResult result = is_table ? table.embed_table(options) : network.embed_list(options);
      EXPECT_EQ(result.points.allFinite(), result.summary.has_result);
      return std::pair(result.summary, result.points);
    });
  }
}

TEST_F(Stops, AMatchStopsInEveryPhase) {
  const Posed posed(2, 0.2, 500);
  const std::vector<ShapePair> pairs{{0, 1}};
  expect_clean_stops(8, 12, [&](const Options& options) {
    const MatchResult result = posed.match({.basis_size = 10, .refined_size = 20}, options);
    if (!result.summary.has_result) {
      EXPECT_THROW(for_each_map(result, pairs, [](ShapePair, const std::vector<int>&) {}), InputError);
      EXPECT_THROW(vertex_map(result.shapes[0].coordinates, result.shapes[1].coordinates), InputError);
    }
    return std::pair(result.summary, result.shapes[0].coordinates.rows);
  });
}

}  // namespace
}  // namespace madmm::test
