#include <iostream>

#include <madmm/madmm.hpp>

int main() {
  using madmm::Matrix;

  // 600 points, of which only a third lie in the plane z = 0.
  Matrix points = madmm::Oblique{600, 3}.random_point(/*seed=*/1);
  points.topRows(200).col(2).setZero();

  // Minimise ‖Px‖₁ over unit vectors x.
  const madmm::Problem problem{madmm::Sphere{3}, madmm::ZeroCost{}, madmm::L1Norm{}, madmm::DenseMap{points}};
  const madmm::Result result = madmm::solve(problem);

  std::cout << to_string(result.summary.stop_reason) << ": normal " << result.x(0) << ' ' << result.x(1)
            << ' ' << result.x(2) << ", " << (result.z.array() == 0).count() << " points in the plane\n";
  return result.summary.converged() ? 0 : 1;
}
