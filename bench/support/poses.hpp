#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm::bench {

inline constexpr Index pose_count = 6;

struct Poses {
  std::string name;
  std::vector<std::string> names{};
  std::vector<Mesh> meshes{};
  std::vector<std::vector<int>> truths{};
  std::vector<Landmark> landmarks{};

  Collection collection() const {
    return {names, [this](Index shape) { return ShapeData{meshes[shape]}; }, landmarks};
  }
};

/// The problem that MADMM solves for them, without the eigenfunctions of refinement.
CoupledProblem coupled_problem(const Poses& poses);

/// Six of poses/<set> under `data`, with the landmarks of which this many percent are wrong.
Poses read_poses(const std::filesystem::path& data, const std::string& set, int wrong_percent);

/// The generated figure, with 25 landmarks a pair.
Poses generate_poses(Index count, Index vertices, int wrong_percent);

}  // namespace madmm::bench
