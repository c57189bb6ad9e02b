#include "problems/correspondence/warnings.hpp"

#include <algorithm>
#include <set>

#include "base/require.hpp"

namespace madmm {
namespace {

// docs/match.md says on which collections these were chosen, and on which they were checked.
constexpr double suspect_ratio = 1.6;       // Of a residual, against that of the median shape.
constexpr double suspect_floor = 0.15;      // No residual below this is worth a warning,
constexpr double unrelated_residual = 0.3;  // and one above this always is.
constexpr double most_reversed = 0.2;
constexpr double coarse_allowance =
    0.15;  // Added to the last two for coarse maps, where good ones reach 0.3.
constexpr double least_margin = 1.1;
constexpr double long_boundary = 0.1;  // About the girth of a wrist, on a person of unit area.
constexpr Index fewest_landmarks = 6;

template <class Holds>
std::vector<Index> shapes_where(const Collection& collection, const Holds& holds) {
  std::vector<Index> shapes = numbers_below<Index>(std::ssize(collection.names));
  std::erase_if(shapes, [&](Index shape) { return !holds(shape); });
  return shapes;
}

/// Those with far more open edges than most, or in more pieces.
std::vector<Index> broken_shapes(const CoupledProblem& problem, const Collection& collection) {
  Matrix table = Matrix::Zero(problem.network.shapes(), 2);
  for (const Index shape : problem.network.own())
    table.row(shape) << problem.shapes[shape].boundary, problem.shapes[shape].pieces;
  problem.network.complete(table);
  const double boundary = median(std::vector<double>(table.col(0).begin(), table.col(0).end()));
  const double pieces = median(std::vector<double>(table.col(1).begin(), table.col(1).end()));
  return shapes_where(collection, [&](Index shape) {
    return table(shape, 0) > 2 * boundary + long_boundary || table(shape, 1) > pieces;
  });
}

}  // namespace

void warn_of_shapes(const CoupledProblem& problem, const Collection& collection,
                    const Arrangement& arrangement, MatchResult& result) {
  const auto name = [&](const std::vector<Index>& shapes, const char* one, const char* several,
                        const char* rest) {
    if (shapes.empty()) return;
    result.summary.warnings.push_back(
        concat(list_of_names(collection, shapes), shapes.size() == 1 ? one : several, rest));
  };
  const auto suspect = [&](const std::vector<Index>& shapes) {
    for (const Index shape : shapes) result.shapes[shape].suspect = true;
    return shapes;
  };
  const auto where = [&](const auto& holds) { return shapes_where(collection, holds); };

  const double allowance = arrangement.coarse ? coarse_allowance : 0;
  std::vector<double> residuals;
  residuals.reserve(result.shapes.size());
  for (const MatchedShape& shape : result.shapes) residuals.push_back(shape.residual);
  const double bound = std::max(suspect_ratio * median(std::vector(residuals)), suspect_floor);
  name(suspect(where([&](Index shape) { return residuals[shape] > bound; })), " fits", " fit",
       " far worse than the other shapes, as does a partial or unrelated shape, or one with mostly wrong "
       "landmarks.");
  name(suspect(where([&](Index shape) {
         return residuals[shape] > unrelated_residual + allowance && residuals[shape] <= bound;
       })),
       " fits", " fit", " badly, as do shapes that differ too much to be matched.");
  name(suspect(where([&](Index shape) { return result.shapes[shape].reversed > most_reversed + allowance; })),
       " is", " are", " mapped inside out on over a fifth of the area, so those maps are wrong in parts.");
  name(suspect(broken_shapes(problem, collection)), " has", " have",
       " holes, cuts or loose pieces that most shapes lack. Maps are wrong where a part is missing.");
  if (!arrangement.margins.empty()) {
    name(suspect(where([&](Index shape) { return arrangement.margins[shape] < least_margin; })), " fits",
         " fit", " nearly as well by another map, so parts may be swapped. A few more landmarks settle it.");
  }
  name(where([&](Index shape) { return result.shapes[shape].mirrored; }), " is matched as a mirror image",
       " are matched as mirror images", " of the other shapes.");
}

void warn_of_landmarks(const Collection& collection, bool searched, MatchResult& result) {
  std::vector<std::string>& warnings = result.summary.warnings;
  if (collection.landmarks.empty()) {
    warnings.emplace_back(searched
                              ? "There are no landmarks, so left and right rest on the orientation of the "
                                "surfaces: a mirror image of a symmetric shape has them swapped."
                              : "There are no landmarks, so left and right may swap on a symmetric shape. A "
                                "few landmarks settle it.");
    return;
  }
  std::vector<std::set<Index>> accepted(collection.names.size());
  std::vector<bool> slipped(collection.names.size());
  for (std::size_t i = 0; i < collection.landmarks.size(); ++i) {
    if (result.landmarks[i].misplaced_on >= 0) slipped[result.landmarks[i].misplaced_on] = true;
    if (result.landmarks[i].rejected) continue;
    accepted[collection.landmarks[i].shape_a].insert(collection.landmarks[i].vertex_a);
    accepted[collection.landmarks[i].shape_b].insert(collection.landmarks[i].vertex_b);
  }
  if (2 * std::ranges::count(result.landmarks, true, &MatchedLandmark::rejected) >
      std::ssize(result.landmarks)) {
    warnings.emplace_back(
        "Most landmarks were rejected, so the maps may be wrong. Check that vertices are numbered from 0, "
        "and as "
        "in the mesh files.");
  }
  if (searched) {
    const std::vector<Index> shapes = shapes_where(collection, [&](Index shape) { return slipped[shape]; });
    if (shapes.empty()) return;
    warnings.push_back(concat("Landmarks on ", list_of_names(collection, shapes),
                              " contradict the maps and the other shapes, as when two are swapped. They were "
                              "rejected; if they are right, the maps are wrong there."));
    return;
  }
  const std::vector<Index> weak =
      shapes_where(collection, [&](Index shape) { return std::ssize(accepted[shape]) < fewest_landmarks; });
  if (weak.empty()) return;
  warnings.push_back(concat("Fewer than ", fewest_landmarks, " landmarks were accepted on ",
                            list_of_names(collection, weak),
                            ", so parts may be swapped. Add landmarks or descriptors."));
}

}  // namespace madmm
