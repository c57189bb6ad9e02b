#include <madmm/tetrahedra.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <Eigen/Geometry>
#include <madmm/spectral.hpp>

#include "support/expect.hpp"

namespace madmm {
namespace {

/// A cube of this length, whose cells are each cut into the six tetrahedra around a diagonal. Half face
/// inwards.
TetrahedralMesh cube_of_tetrahedra(int cells, double length) {
  TetrahedralMesh cube;
  const int side = cells + 1;
  const double step = length / cells;
  for (int v = 0; v < side * side * side; ++v) {
    const std::array place{v % side, v / side % side, v / side / side};
    cube.vertices.push_back({step * place[0], step * place[1], step * place[2]});
    if (std::ranges::max(place) == cells) continue;
    std::array strides{1, side, side * side};
    do {
      cube.tetrahedra.push_back({v, v + strides[0], v + strides[0] + strides[1], v + 1 + side + side * side});
    } while (std::ranges::next_permutation(strides).found);
  }
  return cube;
}

TEST(TetrahedralLaplacian, IsScaledToUnitVolume) {
  for (const double length : {1.0, 1e-150, 70.0}) {
    const TetrahedralMesh cube = cube_of_tetrahedra(3, length);
    const Laplacian laplacian = tetrahedral_laplacian(cube);
    EXPECT_TRUE(laplacian.repairs.empty());
    EXPECT_NEAR(laplacian.mass.sum(), 1, 1e-12);
    // Linear elements hold x exactly, and ∫ |∇x|² is the volume.
    Vector x(cube.vertices.size());
    for (Index v = 0; v < x.size(); ++v) x[v] = cube.vertices[v][0] / length;
    EXPECT_NEAR(x.dot(laplacian.stiffness * x), 1, 1e-12);
  }
}

TEST(TetrahedralLaplacian, NearsTheSpectrumOfTheCubeAtSecondOrder) {
  const auto error = [](int cells) {
    const Vector values = eigenpairs(tetrahedral_laplacian(cube_of_tetrahedra(cells, 2)), 4).values;
    EXPECT_NEAR(values[0], 0, 1e-9);
    return (values.tail(3).array() / (std::numbers::pi * std::numbers::pi) - 1).abs().maxCoeff();
  };
  const double fine = error(16);
  EXPECT_LT(fine, 0.01);
  EXPECT_GT(error(8) / fine, 3.5);
}

TEST(TetrahedralLaplacian, LeavesOutCopiesFlatOnesAndUnusedVertices) {
  const TetrahedralMesh clean = cube_of_tetrahedra(2, 1);
  TetrahedralMesh faulty = clean;
  faulty.vertices.push_back({5, 5, 5});
  const auto [a, b, c, d] = clean.tetrahedra[3];
  faulty.tetrahedra.insert(faulty.tetrahedra.end(), {{b, a, d, c}, {0, 1, 3, 4}});
  const Laplacian laplacian = tetrahedral_laplacian(faulty);
  EXPECT_EQ(laplacian.repairs.size(), 3);
  EXPECT_EQ(laplacian.row_of_vertex.back(), -1);
  EXPECT_LT((laplacian.stiffness - tetrahedral_laplacian(clean).stiffness).norm(), 1e-14);
  faulty.tetrahedra.push_back({0, 1, 2, 99});
  EXPECT_TRUE(test::refuses([&] { tetrahedral_laplacian(faulty); }, "vertex 99, which is out of range"));
}

TEST(TetrahedralLaplacian, WeldsASolidThatWasSavedCellByCell) {
  const TetrahedralMesh clean = cube_of_tetrahedra(2, 1);
  TetrahedralMesh soup = clean;
  for (auto& corners : soup.tetrahedra) {
    for (int& v : corners) {
      soup.vertices.push_back(clean.vertices[v]);
      v = static_cast<int>(soup.vertices.size()) - 1;
    }
  }
  const Laplacian laplacian = tetrahedral_laplacian(soup);
  EXPECT_EQ(laplacian.components, 1);
  EXPECT_EQ(std::ranges::count(laplacian.row_of_vertex, -1), clean.vertices.size());
  EXPECT_LT((eigenpairs(laplacian, 4).values - eigenpairs(tetrahedral_laplacian(clean), 4).values).norm(),
            1e-7);
  EXPECT_EQ(boundary_of(soup).triangles.size(), 6 * 4 * 2);
}

TEST(BoundaryOfTetrahedra, EnclosesTheirVolume) {
  const Mesh boundary = boundary_of(cube_of_tetrahedra(3, 2));
  EXPECT_EQ(boundary.triangles.size(), 6 * 9 * 2);
  double volume = 0;
  for (const auto& corners : boundary.triangles) {
    const auto at = [&](int i) { return Eigen::Vector3d(boundary.vertices[corners[i]].data()); };
    volume += at(0).dot(at(1).cross(at(2))) / 6;
  }
  EXPECT_NEAR(volume, 8, 1e-12);
}

}  // namespace
}  // namespace madmm
