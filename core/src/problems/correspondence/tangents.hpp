#pragma once

#include <array>
#include <span>
#include <vector>

#include "geometry/surface.hpp"

namespace madmm {

/// Returns unit normals, each the mean of those of a vertex's triangles by their areas. They are zero where
/// those cancel.
Matrix vertex_normals(const Matrix& positions, std::span<const std::array<int, 3>> triangles);

/// Differentiates functions at some rows of a surface, along unit tangents u and v with u × v outwards.
class Tangents {
 public:
  Tangents() = default;
  Tangents(const Surface& surface, std::span<const int> rows);

  /// Returns the derivatives along u and along v of the first `cols` functions, at the first `count` of the
  /// rows.
  template <class Functions>
  std::array<Matrix, 2> derivatives(const Functions& functions, Index count, Index cols) const {
    std::array<Matrix, 2> result{Matrix::Zero(count, cols), Matrix::Zero(count, cols)};
    for (Index place = 0; place < count; ++place) {
      const Index stencil = stencil_of_place_[place];
      for (const Term& term :
           std::span(terms_).subspan(starts_[stencil], starts_[stencil + 1] - starts_[stencil])) {
        const auto values = functions.row(term.row).head(cols).template cast<double>();
        result[0].row(place) += static_cast<double>(term.along_u) * values;
        result[1].row(place) += static_cast<double>(term.along_v) * values;
      }
    }
    return result;
  }

 private:
  struct Term {
    int row;
    float along_u;
    float along_v;
  };

  std::vector<int> stencil_of_place_;  // A row that is named twice has one stencil.
  std::vector<int> starts_{0};
  std::vector<Term> terms_;
};

}  // namespace madmm
