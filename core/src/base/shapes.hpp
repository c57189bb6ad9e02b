#pragma once

#include <ostream>

#include <madmm/part.hpp>

namespace madmm {

/// Writes a shape for a message.
inline std::ostream& operator<<(std::ostream& text, Shape shape) {
  return text << shape.rows << " x " << shape.cols;
}

}  // namespace madmm
