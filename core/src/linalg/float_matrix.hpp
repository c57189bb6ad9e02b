#pragma once

#include <Eigen/Core>

namespace madmm {

/// A Matrix in single precision.
using FloatMatrix = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;

}  // namespace madmm
