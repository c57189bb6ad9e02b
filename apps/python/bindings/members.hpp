#pragma once

#include <tuple>

#include <madmm/io.hpp>
#include <madmm/madmm.hpp>

#include "results/domain.hpp"
#include "results/names.hpp"

// Structs pass to and from Python as dictionaries, and enumerators as their names. Each member is listed
// once, for both directions.

namespace madmm::app {

template <>
inline constexpr std::array enumerator_names<Preset>{"tuned", "paper"};
template <>
inline constexpr std::array enumerator_names<Penalty::Rule>{"automatic", "fixed", "balanced"};
template <>
inline constexpr std::array enumerator_names<StopReason>{"converged",   "iteration_limit", "time_limit",
                                                         "interrupted", "diverged",        "stalled"};
template <>
inline constexpr std::array enumerator_names<Solver>{"lbfgs", "conjugate_gradients", "gradient_descent",
                                                     "trust_regions"};
template <>
inline constexpr std::array enumerator_names<io::DecimalMark>{"", "point", "comma"};
template <>
inline constexpr std::array enumerator_names<Groups>{"rows", "columns"};
template <>
inline constexpr std::array enumerator_names<Fragments>{"drop", "keep"};
template <>
inline constexpr std::array enumerator_names<Scalars>{"real", "complex"};

}  // namespace madmm::app

namespace madmm::python {

template <class Struct, class Value>
struct Member {
  using Type = Value;
  const char* name;
  Value Struct::*pointer;
};
template <class Struct, class Value>
Member(const char*, Value Struct::*) -> Member<Struct, Value>;

/// Specialisations have a tuple `list` of the members that Python sees.
template <class Struct>
struct Members;

template <class T>
concept Listed = requires {
  Members<T>::list;
};

// A macro, so that no key can differ from the name of its member.
#define MADMM_MEMBERS(Struct, ...)                 \
  template <>                                      \
  struct Members<Struct> {                         \
    using Self = Struct;                           \
    static constexpr std::tuple list{__VA_ARGS__}; \
  }
#define M(name) \
  Member { #name, &Self::name }

// clang-format off
MADMM_MEMBERS(Penalty, M(rule), M(rho));
MADMM_MEMBERS(Checkpoint, M(file), M(every), M(resume));
MADMM_MEMBERS(Options, M(tolerance), M(max_iterations), M(time_limit), M(penalty), M(seed), M(checkpoint));
MADMM_MEMBERS(Iteration, M(number), M(seconds), M(objective), M(primal_residual), M(dual_residual), M(rho));
MADMM_MEMBERS(Phase, M(name), M(seconds));
MADMM_MEMBERS(Summary, M(stop_reason), M(objective), M(history), M(phases), M(warnings),
              M(resumed_from_iteration), M(has_result));
MADMM_MEMBERS(Repair, M(kind), M(count), M(description));

MADMM_MEMBERS(Shape, M(rows), M(cols));
MADMM_MEMBERS(Start, M(x), M(multipliers));
MADMM_MEMBERS(Method, M(start), M(solver), M(steps), M(eliminate_z), M(starts));
MADMM_MEMBERS(TermResult, M(z), M(multiplier));
MADMM_MEMBERS(Result, M(x), M(terms), M(summary));
MADMM_MEMBERS(CheckSettings, M(x), M(seed));
MADMM_MEMBERS(Verdict, M(passed), M(message));

MADMM_MEMBERS(Mesh, M(vertices), M(triangles));
MADMM_MEMBERS(TetrahedralMesh, M(vertices), M(tetrahedra));
MADMM_MEMBERS(Laplacian, M(stiffness), M(mass), M(row_of_vertex), M(repairs));
MADMM_MEMBERS(io::Reading, M(as), M(mark), M(header), M(columns), M(missing));
MADMM_MEMBERS(io::MeshFile, M(mesh), M(repairs), M(warnings), M(guess));
MADMM_MEMBERS(io::DomainFile, M(kind), M(mesh), M(solid), M(matrix), M(points), M(mass), M(faces), M(names),
              M(repairs), M(warnings), M(guess));
MADMM_MEMBERS(io::OperatorFile, M(matrix), M(guess), M(warnings));
MADMM_MEMBERS(app::Domain, M(laplacian), M(mesh), M(tetrahedra), M(points), M(names), M(facts), M(description));

MADMM_MEMBERS(ModesSettings, M(count), M(mu), M(support), M(starts), M(preset), M(dense), M(start),
              M(energy_error), M(price), M(complex_start));
MADMM_MEMBERS(Price, M(eigenvalue_sum), M(energy_excess), M(leakage), M(gap));
MADMM_MEMBERS(ModesResult, M(energies), M(supports), M(mu), M(summary), M(stationarity), M(sparse_modes),
              M(complex_modes), M(price));
MADMM_MEMBERS(Hamiltonian, M(matrix), M(overlap), M(mass));
MADMM_MEMBERS(LocaliseSettings, M(overlap), M(positions), M(second_moment), M(coordinates), M(starts));
MADMM_MEMBERS(LocaliseResult, M(modes), M(complex_modes), M(l1_norms), M(spreads), M(centres), M(summary));

MADMM_MEMBERS(Distance, M(a), M(b), M(value));
MADMM_MEMBERS(Bounds, M(lower), M(upper));
MADMM_MEMBERS(io::Asymmetry, M(pairs), M(a), M(b), M(low), M(high));
MADMM_MEMBERS(io::DistanceFile, M(labels), M(labelled), M(has_weight_column), M(absent_is_zero), M(is_list),
              M(list), M(table), M(bounds), M(asymmetry), M(warnings), M(guess));
MADMM_MEMBERS(EmbeddingSettings, M(dimension), M(preset), M(loss), M(missing), M(anchors), M(start),
              M(loss_only));
MADMM_MEMBERS(RejectedPair, M(a), M(b), M(given), M(fitted));
MADMM_MEMBERS(PointError, M(pairs), M(rejected), M(median_error));
MADMM_MEMBERS(Stress, M(all), M(kept), M(rms_error), M(median_relative_error));
MADMM_MEMBERS(EmbeddingResult, M(points), M(outliers), M(loose_points), M(summary), M(point_errors),
              M(stress), M(methods));

MADMM_MEMBERS(Landmark, M(shape_a), M(vertex_a), M(shape_b), M(vertex_b));
MADMM_MEMBERS(io::LandmarkFile, M(landmarks), M(warnings), M(guess), M(names));
MADMM_MEMBERS(ShapeData, M(mesh), M(functions));
MADMM_MEMBERS(MatchSettings, M(basis_size), M(refined_size), M(mu), M(descriptors), M(preset));
MADMM_MEMBERS(JointCoordinates, M(rows), M(row_of_vertex), M(vertex_of_row));
MADMM_MEMBERS(MatchedShape, M(owner), M(residual), M(suspect), M(rotation), M(coordinates), M(repairs),
              M(reversed), M(mirrored));
MADMM_MEMBERS(MatchedLink, M(shape_a), M(shape_b), M(residual));
MADMM_MEMBERS(MatchedLandmark, M(residual), M(rejected), M(misplaced_on));
MADMM_MEMBERS(MatchResult, M(shapes), M(links), M(landmarks), M(descriptors), M(summary));
// clang-format on

#undef M
#undef MADMM_MEMBERS

}  // namespace madmm::python
