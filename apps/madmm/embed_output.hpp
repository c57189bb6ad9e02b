#pragma once

#include <span>
#include <string>

#include <madmm/embedding.hpp>

#include "shell/job.hpp"

namespace madmm::app {

constexpr const char* embedded_points_name = "points.csv";
constexpr const char* rejected_pairs_name = "outliers.csv";
constexpr const char* point_errors_name = "point_errors.csv";

void write_points(const Job& job, const Matrix& points, std::span<const std::string> labels);

void write_point_errors(const Job& job, std::span<const PointError> errors,
                        std::span<const std::string> labels);

/// Rank 0 writes the pairs of each rank in turn, and holds only a piece of another's. All ranks call it. It
/// throws Stopped once the run is overdue.
void write_rejected_pairs(const Job& job, std::span<const RejectedPair> own,
                          std::span<const std::string> labels, bool squared);

}  // namespace madmm::app
