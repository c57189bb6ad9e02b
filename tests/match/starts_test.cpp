// Matches with few landmarks or none, which rest on the search among many starts.

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "match/posed.hpp"
#include "problems/correspondence/tangents.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm {
namespace {

using test::Posed;

bool says(const MatchResult& result, std::string_view words) {
  return std::ranges::any_of(result.summary.warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

/// An open sheet with three cusps of different heights, as on a tooth, turned by some angle.
Mesh crown(double variation, double angle, bool mirrored) {
  constexpr int side = 28;
  const Eigen::AngleAxisd turn(angle, Eigen::Vector3d(1, 2, 3).normalized());
  Mesh mesh;
  for (int i = 0; i < side * side; ++i) {
    const int row = i / side;
    const double x = 1.3 * (i % side) / side;
    const double y = 1.0 * row / side;
    const auto cusp = [&](double a, double b) {
      return std::exp(-40 * ((x - a) * (x - a) + (y - b) * (y - b)));
    };
    const double z =
        (0.5 + variation) * cusp(0.3, 0.3) + (0.3 - variation) * cusp(0.95, 0.3) + 0.2 * cusp(0.35, 0.75);
    const Eigen::Vector3d place = turn * Eigen::Vector3d(mirrored ? -x : x, y, z);
    mesh.vertices.push_back({place[0], place[1], place[2]});
    if (i % side == 0 || row == 0) continue;
    mesh.triangles.push_back({i - side - 1, i - side, i});
    mesh.triangles.push_back({i - side - 1, i, i - 1});
  }
  return mesh;
}

TEST(Tangents, GiveTheDerivativesOfLinearFunctionsInARightHandedFrame) {
  const Surface surface = surface_of(Posed(1).shapes[0].mesh);
  const std::vector<int> rows{5, 300, 5, 700};
  const auto [u, v] = Tangents(surface, rows).derivatives(surface.positions, 4, 3);
  const Matrix normals = vertex_normals(surface.positions, surface.triangles);
  for (int i = 0; i < 4; ++i) {
    const Eigen::RowVector3d normal = Eigen::RowVector3d(u.row(i)).cross(Eigen::RowVector3d(v.row(i)));
    EXPECT_LT((normal - normals.row(rows[i])).norm(), 1e-4);
  }
}

TEST(Starts, FindTheMirrorImageAmongRigidShapes) {
  Posed crowns(0);
  for (int i = 0; i < 3; ++i) {
    crowns.shapes.push_back({crown(0.03 * i, 1.1 * i, i == 1)});
    crowns.truths.push_back(numbers_below(std::ssize(crowns.shapes[0].mesh.vertices)));
  }
  const MatchResult result = crowns.match();
  EXPECT_LT(crowns.mean_error(result), 0.02);
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(result.shapes[i].mirrored, i == 1);
    EXPECT_LT(result.shapes[i].reversed, 0.05);
  }
  EXPECT_TRUE(says(result, "pose1 is matched as a mirror image"));
}

TEST(Starts, OverruleTwoSwappedClicksAndBlameTheirShape) {
  Posed posed(4, 0);
  posed.landmarks = figure::Figure(1200).landmarks(posed.truths, 5, 0);
  const auto first_on_2 = std::ranges::find(posed.landmarks, 2, &Landmark::shape_b);
  const std::array swapped{first_on_2[0].vertex_b, first_on_2[1].vertex_b};
  std::vector<bool> wrong;
  for (Landmark& landmark : posed.landmarks) {
    Index& vertex = landmark.shape_a == 2 ? landmark.vertex_a : landmark.vertex_b;
    wrong.push_back((landmark.shape_a == 2 || landmark.shape_b == 2) &&
                    std::ranges::count(swapped, vertex) > 0);
    if (wrong.back()) vertex = swapped[0] + swapped[1] - vertex;
  }
  ASSERT_EQ(std::ranges::count(wrong, true), 6);
  const MatchResult result = posed.match({});
  EXPECT_LT(posed.mean_error(result), 0.01);
  for (std::size_t i = 0; i < wrong.size(); ++i) {
    EXPECT_EQ(result.landmarks[i].rejected, wrong[i]);
    EXPECT_EQ(result.landmarks[i].misplaced_on, wrong[i] ? 2 : -1);
  }
  EXPECT_TRUE(says(result, "Landmarks on pose2 contradict"));
}

TEST(Starts, WarnOfAPartialShapeWhichSpoilsNoOther) {
  Posed posed(3);
  posed.landmarks.clear();
  Mesh half = posed.shapes[0].mesh;
  std::erase_if(half.triangles, [&](const auto& corners) { return half.vertices[corners[0]][0] > 0.1; });
  posed.shapes.push_back({half});
  const MatchResult result = posed.match();
  EXPECT_LT(posed.mean_error(result), 0.015);
  for (Index shape = 0; shape < 4; ++shape) EXPECT_EQ(result.shapes[shape].suspect, shape == 3);
  EXPECT_TRUE(says(result, "pose3 has holes, cuts"));
}

TEST(Starts, ResumeToTheBitAndGiveWayToAStop) {
  Posed posed(2, 0, 500);
  posed.landmarks.clear();
  const test::TemporaryFolder folder;
  const Checkpoint checkpoint{.file = folder / "state", .every = 0, .resume = true};
  const MatchSettings settings{.basis_size = 10, .refined_size = 12};
  const MatchResult whole = posed.match(settings);

  bool searching = false;
  const auto stop_in_search = [&](const Activity& activity) {
    searching = searching || activity.description == "Searching for the maps";
    return searching ? Control::stop : Control::proceed;
  };
  Options stopping{.checkpoint = checkpoint};
  stopping.progress_callback = stop_in_search;
  const MatchResult stopped = posed.match(settings, stopping);
  EXPECT_EQ(stopped.summary.stop_reason, StopReason::interrupted);
  EXPECT_TRUE(stopped.summary.has_result);

  posed.match(settings, {.max_iterations = 3, .checkpoint = checkpoint});
  const MatchResult resumed = posed.match(settings, {.checkpoint = checkpoint});
  EXPECT_EQ(resumed.summary.resumed_from_iteration, 3);
  EXPECT_TRUE(resumed.shapes[1].coordinates.rows == whole.shapes[1].coordinates.rows);
}

}  // namespace
}  // namespace madmm
