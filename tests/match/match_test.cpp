#include <madmm/match.hpp>

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <numeric>

#include <madmm/solve.hpp>

#include "base/random.hpp"
#include "base/ring_pairs.hpp"
#include "figure/level_set.hpp"
#include "match/posed.hpp"
#include "problems/correspondence/coupled_splitting.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "solvers/loop.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

using test::Posed;

bool warns_of(const MatchResult& result, std::string_view words) {
  return std::any_of(result.summary.warnings.begin(), result.summary.warnings.end(),
                     [&](const std::string& warning) { return warning.find(words) != std::string::npos; });
}

TEST(Match, FindsTheMapsAndTheWrongLandmarks) {
  const Posed posed(4, 0.4);
  const MatchResult result = posed.match({});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT(posed.mean_error(result), 0.008);
  EXPECT_EQ(result.summary.warnings, std::vector<std::string>{});
  int right = 0;
  int right_rejected = 0;
  for (std::size_t i = 0; i < posed.landmarks.size(); ++i) {
    const Landmark& landmark = posed.landmarks[i];
    const std::vector<int>& truth = posed.truths[landmark.shape_a];
    const auto point = std::find(truth.begin(), truth.end(), landmark.vertex_a) - truth.begin();
    const double error = ErrorGauge(posed.shapes[landmark.shape_b].mesh)
                             .error(landmark.vertex_b, posed.truths[landmark.shape_b][point]);
    EXPECT_TRUE(error <= 0.1 || result.landmarks[i].rejected) << "landmark " << i;
    right += error == 0 ? 1 : 0;
    right_rejected += error == 0 && result.landmarks[i].rejected ? 1 : 0;
  }
  EXPECT_LT(right_rejected, 0.05 * right);
  for (const MatchedShape& shape : result.shapes) {
    EXPECT_TRUE((shape.rotation.transpose() * shape.rotation).isIdentity(1e-9));
  }
  EXPECT_LT(posed.mean_error(result), 0.6 * posed.mean_error(posed.match({.refined_size = 0})));
}

/// The same problem as Problem{Product(Stiefel), off, L21Norm, SparseMap}, solved from the same start.
TEST(Match, AgreesWithItsGenericStatement) {
  constexpr Index shapes = 3;
  constexpr Index k = 8;
  const Posed posed(shapes, 0.2, 600);
  RunContext run;
  const Options defaults;
  Checkpointer none(defaults, run);
  const CoupledProblem coupled =
      make_coupled_problem(posed.collection(), {.basis_size = k, .refined_size = 0}, run, none);
  const Blocks start = synchronised_rotations(coupled);
  CoupledSplitting fused(coupled, start, Preset::tuned);
  const Summary summary = run_madmm(fused, {.tolerance = 1e-6}, run);

  Matrix differences = Matrix::Zero(std::ssize(posed.landmarks), shapes * k);
  Index top = 0;
  for (Index link = 0; link < std::ssize(coupled.network.links());
       top += coupled.data[slot_a(link++)].rows()) {
    const Index rows = coupled.data[slot_a(link)].rows();
    differences.block(top, coupled.network.links()[link].a * k, rows, k) = coupled.data[slot_a(link)];
    differences.block(top, coupled.network.links()[link].b * k, rows, k) = -coupled.data[slot_b(link)];
  }
  const CostFunction off_diagonal([&](const Matrix& x, Matrix& gradient) {
    double sum = 0;
    for (Index shape = 0; shape < shapes; ++shape) {
      const Matrix scaled = coupled.spectra.row(shape).asDiagonal() * x.middleRows(shape * k, k);
      Matrix off = x.middleRows(shape * k, k).transpose() * scaled;
      off.diagonal().setZero();
      sum += coupled.mu * off.squaredNorm();
      gradient.middleRows(shape * k, k) = 4 * coupled.mu * scaled * off;
    }
    return sum;
  });
  Matrix stacked(shapes * k, k);
  stacked << start[0], start[1], start[2];
  const Problem problem(Product(Stiefel(k, k), shapes), off_diagonal, L21Norm(), DenseMap(differences));
  const Result generic = solve(problem, {.tolerance = 1e-6}, {.start = stacked});

  ASSERT_TRUE(summary.converged() && generic.summary.converged());
  EXPECT_NEAR(summary.objective, generic.summary.objective, 1e-5 * summary.objective);
  stacked << fused.rotations()[0], fused.rotations()[1], fused.rotations()[2];
  EXPECT_LT((stacked - generic.x).norm(), 1e-2);
}

TEST(Match, GivesTheSameBitsOnAnyNumberOfThreads) {
  const Posed posed(3);
  const MatchResult one = test::on_threads(1, [&] { return posed.match(); });
  const MatchResult three = test::on_threads(3, [&] { return posed.match(); });
  EXPECT_EQ(one.summary.objective, three.summary.objective);
  for (std::size_t shape = 0; shape < one.shapes.size(); ++shape) {
    EXPECT_TRUE(one.shapes[shape].coordinates.rows == three.shapes[shape].coordinates.rows);
    EXPECT_EQ(one.shapes[shape].residual, three.shapes[shape].residual);
  }
}

TEST(Match, IgnoresPlaceSizeAndNumbering) {
  Posed posed(3);
  const double before = posed.mean_error(posed.match());
  const Eigen::Affine3d motion = Eigen::Translation3d(4e6, -1e6, 0) * Eigen::Scaling(1e4) *
                                 Eigen::AngleAxisd(2, Eigen::Vector3d(1, 2, 3).normalized());
  Mesh& mesh = posed.shapes[1].mesh;
  for (auto& vertex : mesh.vertices)
    Eigen::Vector3d::Map(vertex.data()) = motion * Eigen::Vector3d(vertex.data());
  std::reverse(mesh.vertices.begin(), mesh.vertices.end());
  const auto renumber = [&](auto& vertex) { vertex = std::ssize(mesh.vertices) - 1 - vertex; };
  for (auto& corners : mesh.triangles) std::for_each(corners.begin(), corners.end(), renumber);
  std::for_each(posed.truths[1].begin(), posed.truths[1].end(), renumber);
  for (Landmark& landmark : posed.landmarks) {
    if (landmark.shape_a == 1) renumber(landmark.vertex_a);
    if (landmark.shape_b == 1) renumber(landmark.vertex_b);
  }
  EXPECT_NEAR(posed.mean_error(posed.match()), before, 0.02 * before);
}

TEST(Match, PointsOutAnUnrelatedShapeWhichSpoilsNoOther) {
  Posed posed(4);
  const double without = posed.mean_error(posed.match());
  const auto ring = [](const Eigen::Vector3d& p) { return std::hypot(p.head<2>().norm() - 1, p[2]) - 0.4; };
  posed.shapes.push_back({figure::mesh_level_set(ring, {1, 0, 0}, 0.14)});
  Random random(1);
  for (Index i = 0; i < 100; ++i) {
    posed.landmarks.push_back(
        {4, random.below(std::ssize(posed.shapes[4].mesh.vertices)), i % 4, random.below(1000)});
  }
  const MatchResult result = posed.match();
  EXPECT_LT(posed.mean_error(result), 1.15 * without);
  for (Index shape = 0; shape < 5; ++shape) EXPECT_EQ(result.shapes[shape].suspect, shape == 4);
  EXPECT_TRUE(warns_of(result, "pose4 fits far worse"));
}

TEST(Match, MapsAlongAChainOfLinks) {
  Posed posed(5);
  std::erase_if(posed.landmarks, [](const Landmark& l) { return l.shape_b != l.shape_a + 1; });
  const MatchResult result = posed.match();
  EXPECT_EQ(result.links.size(), 4);
  EXPECT_LT(posed.mean_error(result), 0.015);
}

TEST(Match, WorksFromDescriptorsAloneAndSaysWhatMaySwap) {
  Posed posed(3);
  posed.landmarks.clear();
  for (const Descriptors kind : {Descriptors::automatic, Descriptors::heat}) {
    const MatchResult result = posed.match({.descriptors = kind});
    EXPECT_LT(posed.mean_error(result), 0.015);
    EXPECT_TRUE(warns_of(result, "left and right"));
  }
}

TEST(Match, IsAsGoodOnDoubleSidedAndFlippedMeshes) {
  Posed clean(2);
  clean.landmarks.clear();
  const auto match_with = [&](const std::function<void(Mesh&)>& change) {
    Posed posed = clean;
    change(posed.shapes[1].mesh);
    return posed.match();
  };
  const MatchResult expected = clean.match();
  const auto flip_a_side = [](Mesh& mesh) {
    for (auto& [a, b, c] : mesh.triangles) {
      if (mesh.vertices[a][0] > 0) std::swap(b, c);
    }
  };
  const auto add_back = [&](Mesh& mesh, int first_vertex) {
    for (const auto& [a, b, c] : clean.shapes[1].mesh.triangles) {
      mesh.triangles.push_back({first_vertex + c, first_vertex + b, first_vertex + a});
    }
  };
  const auto add_back_with_own_vertices = [&](Mesh& mesh) {
    const auto& vertices = clean.shapes[1].mesh.vertices;
    add_back(mesh, static_cast<int>(vertices.size()));
    mesh.vertices.insert(mesh.vertices.end(), vertices.begin(), vertices.end());
  };
  for (const MatchResult& result :
       {match_with(flip_a_side), match_with([&](Mesh& mesh) { add_back(mesh, 0); }),
        match_with(add_back_with_own_vertices)}) {
    EXPECT_NEAR(result.summary.objective, expected.summary.objective, 1e-4 * expected.summary.objective);
    EXPECT_LT(clean.mean_error(result), 1.05 * clean.mean_error(expected));
  }

  Mesh doubled = clean.shapes[1].mesh;
  add_back(doubled, 0);
  EXPECT_EQ(ErrorGauge(doubled).diameter(), ErrorGauge(clean.shapes[1].mesh).diameter());
}

TEST(Match, EkesOutFewLandmarksWithDescriptorsEvenInAMirror) {
  Posed posed(2, 0);
  posed.landmarks.resize(6);
  EXPECT_LT(posed.mean_error(posed.match({})), 0.01);
  for (auto& vertex : posed.shapes[1].mesh.vertices) vertex[0] = -vertex[0];
  EXPECT_LT(posed.mean_error(posed.match({})), 0.01);
}

TEST(Match, WorksFromTheUsersFunctions) {
  Posed posed(3);
  posed.landmarks.clear();
  const Matrix waves = 4 * Random(2).normal<Matrix>(3, 40);
  for (std::size_t shape = 0; shape < 3; ++shape) {
    Matrix& functions = posed.shapes[shape].functions = Matrix(posed.truths[0].size(), waves.cols());
    for (std::size_t point = 0; point < posed.truths[0].size(); ++point) {
      const Eigen::RowVector3d at_rest(posed.shapes[0].mesh.vertices[posed.truths[0][point]].data());
      functions.row(posed.truths[shape][point]) = (at_rest * waves).array().sin();
    }
  }
  EXPECT_LT(posed.mean_error(posed.match()), 0.015);
  posed.shapes[2].functions.resize(0, 0);
  EXPECT_TRUE(test::refuses([&] { posed.match(); }, "pose2 has 0 functions"));
}

TEST(Match, MapsLooseFragmentsButNeverToThem) {
  Posed posed(2);
  Mesh& mesh = posed.shapes[1].mesh;
  const int first = static_cast<int>(mesh.vertices.size());
  const auto [x, y, z] = mesh.vertices[7];
  mesh.vertices.insert(mesh.vertices.end(), {{x, y, z + 1e-3}, {x + 1e-3, y, z}, {x, y + 1e-3, z}});
  mesh.triangles.push_back({first, first + 1, first + 2});
  const MatchResult result = posed.match();
  const std::vector<int> there = vertex_map(result.shapes[0].coordinates, result.shapes[1].coordinates);
  const std::vector<int> back = vertex_map(result.shapes[1].coordinates, result.shapes[0].coordinates);
  EXPECT_LT(*std::max_element(there.begin(), there.end()), first);
  EXPECT_EQ(back.at(first + 2), back[7]);
  EXPECT_FALSE(result.shapes[1].repairs.empty());
}

TEST(Match, KeepsThePapersPenaltyAndLowersTheObjective) {
  const MatchResult result =
      Posed(2).match({.refined_size = 0, .preset = Preset::paper}, {.max_iterations = 120});
  EXPECT_EQ(result.summary.history.back().rho, 1);
  EXPECT_LT(result.summary.objective, 0.7 * result.summary.history.front().objective);
}

TEST(Match, SkipsRefinementWhenItIsCutShort) {
  const MatchResult result = Posed(2).match({.refined_size = 30}, {.time_limit = 0});
  EXPECT_EQ(result.summary.stop_reason, StopReason::time_limit);
  EXPECT_EQ(result.shapes[0].coordinates.rows.cols(), 25);
  EXPECT_TRUE(warns_of(result, "not refined"));
}

TEST(Match, RefusesWhatItCannotSolve) {
  const Posed posed(3, 0, 600);
  const auto refuses = [&](const auto& change, std::string_view cause) {
    Posed changed = posed;
    MatchSettings settings;
    change(changed, settings);
    return test::refuses([&] { changed.match(settings); }, cause);
  };
  EXPECT_TRUE(refuses([](Posed&, MatchSettings& s) { s.basis_size = 5000; }, "k = 5000 is more than"));
  EXPECT_TRUE(refuses([](Posed&, MatchSettings& s) { s.mu = -1; }, "mu must"));
  EXPECT_TRUE(
      refuses([](Posed& p, MatchSettings&) { p.landmarks[3].vertex_b = 9999; }, "vertex 9999 of pose1"));
  EXPECT_TRUE(refuses([](Posed& p, MatchSettings&) { p.landmarks[3].shape_b = 3; }, "names shape 3"));
  EXPECT_TRUE(refuses([](Posed& p, MatchSettings&) { p.landmarks[3].shape_b = 0; }, "to itself"));
  EXPECT_TRUE(refuses([](Posed& p, MatchSettings&) { p.landmarks.resize(25); }, "no landmark links pose2"));
  EXPECT_TRUE(refuses([](Posed& p, MatchSettings&) { p.shapes[0].mesh.vertices[0][0] = NAN; }, "pose0: "));
  EXPECT_TRUE(test::refuses([] { vertex_map({}, {}); }, "empty"));
}

TEST(Links, OnARingAreEightPerShapeOrAll) {
  for (Index places = 2; places < 200; ++places) {
    EXPECT_EQ(ring_pairs(places).size(), places <= 9 ? places * (places - 1) / 2 : 4 * places) << places;
  }
}

TEST(Dealing, BalancesShapesOfVeryDifferentCost) {
  std::vector<double> costs(40, 1.0);
  costs[17] = 20;
  costs[30] = 19;
  std::vector<double> loads(3);
  const std::vector<int> owners = assign_shapes(costs, 3);
  for (std::size_t shape = 0; shape < costs.size(); ++shape) loads[owners[shape]] += costs[shape];
  EXPECT_EQ(*std::max_element(loads.begin(), loads.end()), 26);
}

}  // namespace
}  // namespace madmm
