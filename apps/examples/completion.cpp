#include "examples.hpp"

namespace examples {

Result complete(madmm::Shape shape, Index rank, const std::vector<Entry>& known, const Options& options) {
  Matrix values(std::ssize(known), 1);
  for (Index e = 0; const Entry& entry : known) values(e++) = entry.value;

  // A point is L on top of R. So entry (i, j) of LRᵀ is the product of its rows i and m + j.
  const Index m = shape.rows;
  const auto apply = [&](const Matrix& x, Matrix& out) {
    for (Index e = 0; const auto& [i, j, value] : known) out(e++) = x.row(i).dot(x.row(m + j));
  };
  const auto adjoint = [&](const Matrix& x, const Matrix& w, Matrix& out) {
    for (Index e = 0; const auto& [i, j, value] : known) {
      out.row(i) += w(e) * x.row(m + j);
      out.row(m + j) += w(e++) * x.row(i);
    }
  };
  const madmm::Problem problem{madmm::FixedRank{m, shape.cols, rank}, madmm::ZeroCost{},
                               madmm::Offset{madmm::L1Norm{}, values},
                               madmm::NonlinearMap{madmm::shape_of(values), apply, adjoint}};
  return madmm::solve(problem, options);
}

}  // namespace examples
