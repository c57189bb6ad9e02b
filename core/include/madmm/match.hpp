#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/export.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// The claim that two vertices correspond, which may be wrong. Shapes and vertices are numbered from 0.
struct Landmark {
  Index shape_a = 0;
  Index vertex_a = 0;
  Index shape_b = 0;
  Index vertex_b = 0;
};

/// One shape of a collection, as it is loaded.
struct ShapeData {
  Mesh mesh;
  /// Optional: a row per vertex and a column per function. Equal columns correspond across all shapes.
  Matrix functions{};
};

/// The shapes to match. Every rank passes the same collection, and loads only the shapes dealt to it.
struct Collection {
  std::vector<std::string> names;  ///< One per shape, for messages.
  /// Called once for each of this rank's shapes, on the calling thread. If it throws, all ranks do.
  std::function<ShapeData(Index shape)> load;
  std::vector<Landmark> landmarks{};  ///< They link the pairs of shapes that they name.
  /// The work that each shape takes, in any unit: its vertex count, say. Equal if empty.
  std::vector<double> costs{};
};

/// Functions that are computed on each shape to serve as data.
enum class Descriptors {
  automatic,  ///< `wave` if there are no functions and few or no landmarks, and otherwise `none`.
  none,
  wave,  ///< Wave kernel signatures.
  heat,  ///< Heat kernel signatures.
  both,
};

/// How match_shapes() states and refines its problem.
struct MatchSettings {
  Index basis_size = 25;     ///< k: the eigenfunctions per shape that MADMM couples.
  Index refined_size = 100;  ///< The eigenfunctions that refinement ends with. Zero turns it off.
  double mu = 10;            ///< The weight μ of keeping the Laplacians diagonal.
  Descriptors descriptors = Descriptors::automatic;
  Preset preset = Preset::tuned;

  /// Throws an InputError that names the first setting out of range. The solve calls it.
  MADMM_EXPORT void validate() const;
};

/// Where a shape lies in the space that its collection shares: corresponding vertices are close there.
/// This is all that a map needs, so storing it lets any map be made later.
struct JointCoordinates {
  /// A row for each vertex that was kept, in single precision.
  Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign> rows;
  std::vector<int> row_of_vertex;  ///< A vertex that was left out has the row of the nearest one kept.
  std::vector<int> vertex_of_row;
};

/// The result for one shape. Only its owner knows the rotation, the coordinates and the repairs.
struct MatchedShape {
  int owner = 0;         ///< The rank that it was dealt to.
  double residual = 0;   ///< The median of the residuals of its links.
  bool suspect = false;  ///< Whether its maps are likely to be wrong. A warning says why.
  Matrix rotation;       ///< Xᵢ, k × k.
  JointCoordinates coordinates;
  std::vector<Repair> repairs;
  double reversed = 0;    ///< The share of its area that is mapped inside out: the median over its links.
  bool mirrored = false;  ///< Whether it was matched as a mirror image of most other shapes.
};

/// A pair of shapes with data, a < b.
struct MatchedLink {
  Index shape_a = 0;
  Index shape_b = 0;
  /// The gap between the two surfaces in joint coordinates, as a part of their extent there.
  double residual = 0;
};

/// The verdict on one landmark.
struct MatchedLandmark {
  /// How far along the surface the maps land from the landmark's vertices, as a part of the diameter.
  double residual = 0;
  bool rejected = false;
  /// Of a rejected landmark, the shape whose vertex is misplaced, if the other landmarks there tell; else −1.
  Index misplaced_on = -1;
};

/// What match_shapes() returns. Its coordinates are all that for_each_map() needs.
struct MatchResult {
  std::vector<MatchedShape> shapes;
  std::vector<MatchedLink> links;
  std::vector<MatchedLandmark> landmarks;       ///< In the collection's order.
  Descriptors descriptors = Descriptors::none;  ///< As given, or as picked.
  Summary summary;
};

/// Coupled diagonalisation: with Φᵢ, Λᵢ the eigenpairs of shape i and F, G the data of a link (i, j),
/// minimises Σ ‖FᵀΦᵢXᵢ − GᵀΦⱼXⱼ‖₂,₁ + μ Σᵢ off(XᵢᵀΛᵢXᵢ) over orthogonal Xᵢ, and then refines all bases
/// together. All ranks call it. No bit of the result depends on the number of ranks or threads.
MADMM_EXPORT MatchResult match_shapes(const Collection& collection, const MatchSettings& settings = {},
                                      const Options& options = {},
                                      const Communicator& ranks = single_process());

/// For each vertex of one shape, the vertex of another that corresponds to it.
MADMM_EXPORT std::vector<int> vertex_map(const JointCoordinates& from, const JointCoordinates& to);

/// The two shapes of a map, numbered as in their collection.
struct ShapePair {
  Index from = 0;
  Index to = 0;
};

/// Makes the map of each pair on the rank that owns `to`, and hands it to `use` there, on the calling thread.
/// All ranks call it with the same pairs. A rank holds only a few shapes of other ranks at a time.
MADMM_EXPORT void for_each_map(const MatchResult& result, std::span<const ShapePair> pairs,
                               const std::function<void(ShapePair, const std::vector<int>& map)>& use,
                               const Communicator& ranks = single_process());

/// The same, with the time limit, the interrupt and the progress of `options`. It throws Stopped if they end
/// it.
MADMM_EXPORT void for_each_map(const MatchResult& result, std::span<const ShapePair> pairs,
                               const std::function<void(ShapePair, const std::vector<int>& map)>& use,
                               const Communicator& ranks, const Options& options);

}  // namespace madmm
