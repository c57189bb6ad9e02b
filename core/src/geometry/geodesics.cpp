#include "geometry/geodesics.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <queue>

namespace madmm {
namespace {

constexpr double unreached = std::numeric_limits<double>::infinity();

}  // namespace

Geodesics::Geodesics(const Surface& surface)
    : positions_(surface.positions.data(), surface.positions.rows(), 3),
      first_edge_(positions_.rows() + 1),
      distances_(positions_.rows(), unreached) {
  std::vector<int> ends(positions_.rows() + 1);
  for (const auto& corners : surface.triangles) {
    for (const int corner : corners) ends[corner] += 2;
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<int> neighbours(ends.back());
  for (const auto& corners : surface.triangles) {
    for (int i = 0; i < 3; ++i) {
      neighbours[--ends[corners[i]]] = corners[(i + 1) % 3];
      neighbours[--ends[corners[i]]] = corners[(i + 2) % 3];
    }
  }
  for (int row = 0; row < positions_.rows(); ++row) {
    const auto begin = neighbours.begin() + ends[row];
    const auto end = neighbours.begin() + ends[row + 1];
    std::sort(begin, end);
    std::for_each(begin, std::unique(begin, end),
                  [&](int other) { edges_.emplace_back(other, straight(row, other)); });
    first_edge_[row + 1] = static_cast<int>(edges_.size());
  }
}

/// Lowers the distances wherever the source is nearer than they say, or only until it reaches a goal.
void Geodesics::spread(int source, int goal) {
  const auto estimate = [&](int row) { return distances_[row] + (goal < 0 ? 0 : straight(row, goal)); };
  const auto reach = [&](int row, double distance) {
    if (distances_[row] == unreached) reached_.push_back(row);
    distances_[row] = distance;
    queue_.emplace_back(estimate(row), row);
    std::push_heap(queue_.begin(), queue_.end(), std::greater<>());
  };
  queue_.clear();
  reach(source, 0);
  while (!queue_.empty()) {
    std::pop_heap(queue_.begin(), queue_.end(), std::greater<>());
    const auto [priority, row] = queue_.back();
    queue_.pop_back();
    if (row == goal) return;
    if (priority > estimate(row)) continue;
    for (int edge = first_edge_[row]; edge < first_edge_[row + 1]; ++edge) {
      const auto [other, length] = edges_[edge];
      if (distances_[row] + length < distances_[other]) reach(other, distances_[row] + length);
    }
  }
}

void Geodesics::forget() {
  for (const int row : reached_) distances_[row] = unreached;
  reached_.clear();
}

/// A start that depends on the geometry and not on the numbering.
int Geodesics::outermost() const {
  int row = 0;
  positions_.rowwise().squaredNorm().maxCoeff(&row);
  return row;
}

double Geodesics::distance(int from, int to) {
  forget();
  spread(from, to);
  return distances_[to];
}

double Geodesics::diameter() {
  constexpr Index tips = 5;
  double longest = 0;
  int far_end = 0;
  const auto sweep = [&](int source) {
    forget();
    spread(source);
    for (const int row : reached_) {
      if (distances_[row] <= longest) continue;
      longest = distances_[row];
      far_end = row;
    }
  };
  for (const int tip : farthest_points(tips)) sweep(tip);
  sweep(far_end);
  return longest;
}

std::vector<int> Geodesics::farthest_points(Index count) {
  forget();
  std::vector<int> points{outermost()};
  spread(points[0]);
  // Distances only fall, so an entry is an upper bound, and is brought up to date when it comes to the top.
  std::vector<std::pair<double, int>> entries;
  entries.reserve(distances_.size());
  for (int row = 0; row < positions_.rows(); ++row) entries.emplace_back(distances_[row], row);
  std::priority_queue farthest(std::less<>(), std::move(entries));
  while (std::ssize(points) < count && !farthest.empty()) {
    const auto [bound, row] = farthest.top();
    farthest.pop();
    if (bound > distances_[row]) {
      farthest.emplace(distances_[row], row);
    } else if (row != points[0]) {
      points.push_back(row);
      spread(row);
    }
  }
  return points;
}

}  // namespace madmm
