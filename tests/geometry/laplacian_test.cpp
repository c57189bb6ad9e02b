#include <madmm/laplacian.hpp>

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "base/random.hpp"
#include "geometry/orientation.hpp"
#include "geometry/repair.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

/// The unit square with `side` × `side` vertices, and those inside moved at random by up to `jitter` cells.
Mesh square_grid(int side, double jitter = 0) {
  Random random(1);
  Mesh mesh;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) {
      const double shift = i % (side - 1) != 0 && j % (side - 1) != 0 ? jitter : 0;
      mesh.vertices.push_back(
          {(i + shift * random.uniform()) / (side - 1), (j + shift * random.uniform()) / (side - 1), 0});
      const int v = i * side + j;
      if (i > 0 && j > 0)
        mesh.triangles.insert(mesh.triangles.end(), {{v, v - side, v - side - 1}, {v, v - side - 1, v - 1}});
    }
  }
  return mesh;
}

void add_tetrahedron(Mesh& mesh, double x, double size) {
  const int v = static_cast<int>(mesh.vertices.size());
  mesh.vertices.insert(mesh.vertices.end(), {{x, 0, 2}, {x + size, 0, 2}, {x, size, 2}, {x, 0, 2 + size}});
  mesh.triangles.insert(mesh.triangles.end(),
                        {{v, v + 2, v + 1}, {v, v + 1, v + 3}, {v + 1, v + 2, v + 3}, {v, v + 3, v + 2}});
}

/// Each triangle with its own vertices, moved at random by up to `noise`.
Mesh soup_of(const Mesh& mesh, double noise) {
  Random random(2);
  Mesh soup;
  for (const auto& triangle : mesh.triangles) {
    const int first = static_cast<int>(soup.vertices.size());
    soup.triangles.push_back({first, first + 1, first + 2});
    for (const int v : triangle) soup.vertices.emplace_back(mesh.vertices[v])[0] += noise * random.uniform();
  }
  return soup;
}

Index count_of(const Laplacian& laplacian, std::string_view kind) {
  for (const Repair& repair : laplacian.repairs) {
    if (repair.kind == kind) return repair.count;
  }
  return 0;
}

/// The Dirichlet energy of 3x − 4y, which over the unit square is 25 on any triangulation.
double energy_of_plane(const Mesh& mesh, const Laplacian& laplacian) {
  Vector f = Vector::Zero(laplacian.mass.size());
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
    if (const int row = laplacian.row_of_vertex[v]; row >= 0)
      f[row] = 3 * mesh.vertices[v][0] - 4 * mesh.vertices[v][1];
  }
  return f.dot(laplacian.stiffness * f);
}

SparseMatrix sparse_of(const Matrix& dense) { return dense.sparseView(); }

TEST(MeshLaplacian, IsTheFivePointStencilOnARegularGrid) {
  const Laplacian laplacian = mesh_laplacian(square_grid(3));
  EXPECT_EQ(Matrix(laplacian.stiffness).row(4), (Matrix{{0, -1, 0, -1, 4, -1, 0, -1, 0}}));
  EXPECT_DOUBLE_EQ(laplacian.mass[4], 0.25);
}

TEST(MeshLaplacian, IsExactForLinearFunctionsAndSymmetric) {
  const Mesh mesh = square_grid(40, 0.4);
  const Laplacian laplacian = test::on_threads(3, [&] { return mesh_laplacian(mesh); });
  EXPECT_NEAR(energy_of_plane(mesh, laplacian), 25, 1e-10);
  EXPECT_LT((laplacian.stiffness * Vector::Ones(1600)).norm(), 1e-12);
  EXPECT_EQ((laplacian.stiffness - SparseMatrix(laplacian.stiffness.transpose())).norm(), 0);
  EXPECT_NEAR(laplacian.mass.sum(), 1, 1e-14);
  EXPECT_EQ(
      (laplacian.stiffness - test::on_threads(1, [&] { return mesh_laplacian(mesh); }).stiffness).norm(), 0);
}

TEST(MeshRepair, LeavesACleanMeshAsItIs) {
  const Mesh mesh = square_grid(9, 0.4);
  const RepairedMesh repaired = repair_mesh(mesh, Fragments::drop);
  EXPECT_EQ(repaired.mesh.vertices, mesh.vertices);
  EXPECT_EQ(repaired.mesh.triangles, mesh.triangles);
  EXPECT_TRUE(repaired.repairs.empty());
  EXPECT_EQ(repaired.boundary_edges, 32);
}

TEST(MeshRepair, WeldsASoupEvenWithRoundedCoordinates) {
  for (const double noise : {0.0, 1e-7}) {
    const Mesh soup = soup_of(square_grid(6, 0.4), noise);
    const Laplacian laplacian = mesh_laplacian(soup);
    EXPECT_EQ(laplacian.mass.size(), 36);
    EXPECT_EQ(count_of(laplacian, "duplicate_vertices"), 150 - 36);
    EXPECT_NEAR(energy_of_plane(soup, laplacian), 25, 1e-4);
  }
}

TEST(MeshRepair, KeepsApartClosedSurfacesThatTouch) {
  Mesh mesh;
  add_tetrahedron(mesh, 0, 1);
  add_tetrahedron(mesh, 1, 1);
  EXPECT_EQ(count_of(mesh_laplacian(mesh), "separate_components"), 2);
}

TEST(MeshRepair, WeldsTheBackOfADoubleSidedSurfaceToItsFront) {
  Mesh closed;
  add_tetrahedron(closed, 0, 1);
  for (const Mesh& front : {closed, square_grid(5, 0.4)}) {
    Mesh mesh = front;
    const int last = 2 * static_cast<int>(front.vertices.size()) - 1;
    mesh.vertices.insert(mesh.vertices.end(), front.vertices.rbegin(), front.vertices.rend());
    for (const auto& [a, b, c] : front.triangles) mesh.triangles.push_back({last - c, last - b, last - a});
    const RepairedMesh repaired = repair_mesh(mesh, Fragments::drop);
    EXPECT_EQ(repaired.mesh.vertices, front.vertices);
    EXPECT_EQ(repaired.mesh.triangles, front.triangles);
  }
}

TEST(MeshRepair, DropsTheBackOfQuadsThatWasCutAlongOtherDiagonals) {
  const Mesh front = square_grid(5, 0.2);
  for (const int first_vertex : {0, 25}) {
    Mesh mesh = front;
    mesh.vertices.insert(mesh.vertices.end(), front.vertices.begin(), front.vertices.begin() + first_vertex);
    for (int v = first_vertex; v < first_vertex + 20; ++v) {
      if (v % 5 < 4) mesh.triangles.insert(mesh.triangles.end(), {{v + 5, v + 6, v + 1}, {v + 5, v + 1, v}});
    }
    EXPECT_EQ(repair_mesh(mesh, Fragments::drop).mesh.triangles, front.triangles);
  }
}

/// Two solids far from the origin that share an edge, with their triangles flipped in every way.
TEST(Orientation, TurnsEachPieceOutwards) {
  const Mesh outward{
      {{0, 0, 1e6}, {1, 0, 1e6}, {0, 1, 1e6}, {0, 0, 1e6 + 1}, {-1, 0, 1e6}, {0, -1, 1e6}},
      {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}, {0, 5, 4}, {0, 4, 3}, {0, 3, 5}, {4, 5, 3}}};
  for (int flips = 0; flips < 256; ++flips) {
    Mesh mesh = outward;
    for (int t = 0; t < 8; ++t) {
      if ((flips >> t) % 2 == 1) std::swap(mesh.triangles[t][1], mesh.triangles[t][2]);
    }
    orient_outwards(mesh);
    ASSERT_EQ(mesh.triangles, outward.triangles) << flips;
  }
}

TEST(MeshRepair, FlippedRepeatedAndCollapsedTrianglesChangeNothing) {
  const Mesh clean = square_grid(5, 0.4);
  Mesh mesh = clean;
  std::swap(mesh.triangles[10][0], mesh.triangles[10][1]);
  mesh.triangles.insert(mesh.triangles.end(), {clean.triangles[3], {0, 24, 24}});
  mesh.vertices.push_back({7, 7, 7});
  const Laplacian laplacian = mesh_laplacian(mesh);
  EXPECT_LT((laplacian.stiffness - mesh_laplacian(clean).stiffness).norm(), 1e-13);
  EXPECT_EQ(laplacian.row_of_vertex.back(), -1);
  EXPECT_EQ(count_of(laplacian, "flipped_edges"), 3);
  for (const char* kind : {"duplicate_triangles", "collapsed_triangles", "unused_vertices"}) {
    EXPECT_EQ(count_of(laplacian, kind), 1) << kind;
  }
}

TEST(MeshRepair, WidensFlatTrianglesAndNeedles) {
  for (const double gap : {0.0, 1e-13}) {
    // The centre moves onto the far side of one of its triangles, or next to a neighbour.
    for (const std::array<double, 3> centre :
         {std::array{0.25, gap, 0.0}, std::array{0.5, 1e-13 + gap, 0.0}}) {
      Mesh mesh = square_grid(3);
      mesh.vertices[4] = centre;
      const Laplacian laplacian = mesh_laplacian(mesh);
      EXPECT_GE(count_of(laplacian, "degenerate_triangles"), 1);
      EXPECT_LT(laplacian.stiffness.coeffs().abs().maxCoeff(), 1e6);
      EXPECT_NEAR(energy_of_plane(mesh, laplacian), 25, 0.05);
    }
  }
}

TEST(MeshRepair, KeepsAFinOnAnEdge) {
  Mesh mesh = square_grid(3);
  mesh.vertices.push_back({0.25, 0.25, 1});
  mesh.triangles.push_back({0, 4, 9});
  const Laplacian laplacian = mesh_laplacian(mesh);
  EXPECT_EQ(count_of(laplacian, "non_manifold_edges"), 1);
  EXPECT_EQ(laplacian.mass.size(), 10);
}

TEST(MeshRepair, UnitsDoNotMatter) {
  const Laplacian expected = mesh_laplacian(square_grid(5, 0.4));
  for (const double unit : {1e-200, 1e-9, 1e12, 1e200}) {
    Mesh mesh = square_grid(5, 0.4);
    for (auto& vertex : mesh.vertices) vertex = {vertex[0] * unit, vertex[1] * unit, 0};
    const Laplacian laplacian = mesh_laplacian(mesh);
    EXPECT_LT((laplacian.stiffness - expected.stiffness).norm() + (laplacian.mass - expected.mass).norm(),
              1e-12);
  }
}

TEST(Fragments, AreLeftOutAndBorrowTheNearestRow) {
  Mesh mesh = square_grid(4);
  add_tetrahedron(mesh, 3, 0.05);
  const Laplacian laplacian = mesh_laplacian(mesh);
  EXPECT_EQ(laplacian.mass, mesh_laplacian(square_grid(4)).mass);
  EXPECT_EQ(laplacian.row_of_vertex[16], -1);
  EXPECT_EQ(rows_without_gaps(mesh, repair_mesh(mesh, Fragments::drop))[16], 12);
  EXPECT_EQ(mesh_laplacian(mesh, Fragments::keep).mass.size(), 20);
}

TEST(Fragments, StayIfTogetherTheyHoldOverHalf) {
  const auto rows_of_path_among = [](int length, int vertices) {
    Matrix adjacency = Matrix::Zero(vertices, vertices);
    for (int v = 1; v < length; ++v) adjacency(v, v - 1) = adjacency(v - 1, v) = 1;
    return graph_laplacian(sparse_of(adjacency)).mass.size();
  };
  EXPECT_EQ(rows_of_path_among(60, 120), 60);
  EXPECT_EQ(rows_of_path_among(59, 120), 120);
  EXPECT_EQ(rows_of_path_among(99, 100), 100);  // Exactly 1% is no fragment.
}

TEST(MeshLaplacian, RefusesWhatIsNoSurface) {
  const auto refused = [](const Mesh& mesh, std::string_view cause) {
    return test::refuses([&] { mesh_laplacian(mesh); }, cause);
  };
  EXPECT_TRUE(refused({}, "no triangles"));
  EXPECT_TRUE(refused({{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}, {{0, 1, 3}}}, "vertex 3, which is out of range"));
  EXPECT_TRUE(refused({{{0, 0, 0}, {1, std::nan(""), 0}, {0, 1, 0}}, {{0, 1, 2}}},
                      "vertex 1 has the coordinate nan"));
  EXPECT_TRUE(refused({{{0, 0, 0}, {1, 0, 0}, {2, 0, 0}}, {{0, 1, 2}}}, "no area"));
  EXPECT_TRUE(refused({{{1, 1, 1}, {1, 1, 1}, {1, 1, 1}}, {{0, 1, 2}}}, "no area"));
}

TEST(GraphLaplacian, IsDegreeMinusAdjacency) {
  const Laplacian laplacian = graph_laplacian(sparse_of(Matrix{{9, 2, 0}, {2, 0, 3}, {0, 3, 0}}));
  EXPECT_EQ(Matrix(laplacian.stiffness), (Matrix{{2, -2, 0}, {-2, 5, -3}, {0, -3, 3}}));
  EXPECT_EQ(laplacian.mass, Vector::Ones(3));
  EXPECT_TRUE(test::refuses([] { graph_laplacian(sparse_of(Matrix{{0, -1}, {-1, 0}})); }, "negative weight"));
}

TEST(OperatorLaplacian, KeepsTheMatrixOrSaysWhatIsWrong) {
  const Matrix indefinite{{-1, 2, 0}, {2, 5, 0}, {0, 0, 0}};
  EXPECT_EQ(Matrix(operator_laplacian(sparse_of(indefinite)).stiffness), indefinite);
  const Matrix rounded(operator_laplacian(sparse_of(Matrix{{1, 2}, {2 + 1e-9, 1}})).stiffness);
  EXPECT_EQ(rounded(0, 1), rounded(1, 0));

  const auto refused = [](const Matrix& matrix, std::string_view cause) {
    return test::refuses([&] { operator_laplacian(sparse_of(matrix)); }, cause);
  };
  EXPECT_TRUE(refused(Matrix{{1, 2}, {0, 1}}, "not symmetric"));
  EXPECT_TRUE(refused(Matrix{{1, 2}}, "square"));
  EXPECT_TRUE(refused(Matrix{{std::nan("")}}, "finite"));
}

TEST(PointLaplacian, IsTheCycleOnACircleInAnyUnits) {
  constexpr int count = 12;
  for (const double radius : {1e-200, 3.0}) {
    Matrix points(count, 2);
    for (int i = 0; i < count; ++i) {
      points.row(i) << radius * std::cos(2 * std::numbers::pi * i / count),
          radius * std::sin(2 * std::numbers::pi * i / count);
    }
    const Matrix expected = std::exp(-1) * Matrix{{2, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0, -1}};
    EXPECT_LT((Matrix(point_laplacian(points, 2).stiffness).row(0) - expected).norm(), 1e-12);
  }
}

TEST(PointLaplacian, HoldsOnToDuplicatesAndOutliers) {
  const Matrix points{{0}, {0}, {0}, {0}, {1e-6}, {1e6}};
  const Vector degrees = point_laplacian(points, 2).stiffness.diagonal();
  EXPECT_GT(degrees.minCoeff(), 0.1);
  EXPECT_TRUE(degrees.allFinite());
  EXPECT_TRUE(point_laplacian(points, 2).repairs.empty());
  EXPECT_TRUE(test::refuses([&] { point_laplacian(points, 0); }, "neighbours"));
}

}  // namespace
}  // namespace madmm
