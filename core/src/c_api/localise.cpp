#include <algorithm>
#include <utility>

#include <madmm/orbitals.hpp>

#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

/// The matrix at this place in an array of them. It is empty if the array is NULL.
Operator operator_from(const madmm_localise_job& c, Layout layout, const double* data, Index cols,
                       Index place = 0) {
  if (data == nullptr) return {};
  const Index offset = place * c.rows * cols;
  if (c.is_complex == 0) return layout.view(data + offset, c.rows, cols, "a matrix");
  return layout.view(reinterpret_cast<const Complex*>(data) + offset, c.rows, cols, "a matrix");
}

LocaliseSettings localise_settings_from(const madmm_localise_job& c, Layout layout) {
  const Index dimension = c.dimension == 0 ? 3 : c.dimension;
  require(dimension >= 1 && dimension <= 3, "the dimension must be 1, 2 or 3, not ", dimension);
  require(c.overlap == nullptr || c.sparse_overlap == nullptr, "give overlap or sparse_overlap, not both");
  LocaliseSettings settings{.overlap = operator_from(c, layout, c.overlap, c.rows),
                            .second_moment = operator_from(c, layout, c.second_moment, c.rows)};
  if (c.sparse_overlap != nullptr) settings.overlap = sparse_from(c.sparse_overlap, "sparse_overlap");
  for (Index axis = 0; axis < dimension && c.positions != nullptr; ++axis)
    settings.positions.push_back(operator_from(c, layout, c.positions, c.rows, axis));
  if (c.coordinates != nullptr)
    settings.coordinates = layout.view(c.coordinates, c.rows, dimension, "coordinates");
  if (c.starts != 0) settings.starts = checked_count(c.starts, "starts");
  return settings;
}

Summary localise_from_c(const madmm_localise_job* given, const Call& call) {
  const Layout layout = call.layout;
  madmm_localise_job c{};
  Operator orbitals;
  LocaliseSettings settings;
  fail_together(call.ranks, [&] {
    c = adopt(given, "job");
    require(c.orbitals != nullptr, "orbitals is NULL");
    require(c.modes != nullptr, "modes is NULL");
    checked_count(c.rows, "rows");
    orbitals = operator_from(c, layout, c.orbitals, checked_count(c.count, "count"));
    settings = localise_settings_from(c, layout);
  });

  LocaliseResult result = localise(orbitals, settings, call.options, call.ranks);
  // The caller's orbitals may lie where the modes go, and must not be lost.
  if (!result.summary.has_result) return std::move(result.summary);
  if (c.is_complex != 0) {
    layout.view(reinterpret_cast<Complex*>(c.modes), c.rows, c.count, "modes") = result.complex_modes;
  } else {
    layout.view(c.modes, c.rows, c.count, "modes") = result.modes;
  }
  const Vector& measures = result.spreads.size() > 0 ? result.spreads : result.l1_norms;
  if (c.measures != nullptr) std::copy(measures.begin(), measures.end(), c.measures);
  if (c.centres != nullptr && result.centres.size() > 0)
    layout.view(c.centres, c.count, result.centres.cols(), "centres") = result.centres;
  return std::move(result.summary);
}

}  // namespace
}  // namespace madmm::c_api

int madmm_localise(int layout, const madmm_localise_job* job, const madmm_options* options,
                   madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return localise_from_c(job, call); });
}
