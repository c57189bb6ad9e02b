#include "c_api/call.hpp"

#include <limits>
#include <new>
#include <string>

#include "base/callback_failure.hpp"
#include "base/collective.hpp"
#include "base/stopwatch.hpp"

namespace madmm::c_api {
namespace {

Call call_from(int layout, const madmm_options* given) {
  const madmm_options c = given == nullptr ? madmm_options{} : adopt(given, "options");
  Options options{.seed = c.seed};
  if (c.tolerance != 0) options.tolerance = c.tolerance;
  if (c.max_iterations != 0) {
    options.max_iterations = std::clamp<std::int64_t>(c.max_iterations, -1, std::numeric_limits<int>::max());
  }
  if (c.time_limit != 0) options.time_limit = c.time_limit;
  if (c.rho != 0) options.penalty = Penalty::fixed(c.rho);
  if (c.checkpoint != nullptr) options.checkpoint.file = c.checkpoint;
  if (c.checkpoint_every != 0) options.checkpoint.every = c.checkpoint_every;
  options.checkpoint.resume = c.resume != 0;
  if (c.monitor != nullptr) {
    options.callback = [c](const Iteration& now) {
      const madmm_iteration iteration{sizeof iteration,    now.number,        now.seconds, now.objective,
                                      now.primal_residual, now.dual_residual, now.rho};
      return c.monitor(c.user, &iteration) == 0 ? Control::proceed : Control::stop;
    };
  }
  const Communicator& ranks =
      c.ranks == nullptr ? single_process() : *reinterpret_cast<const Communicator*>(c.ranks);
  return fail_together(ranks, [&] {
    options.validate();
    return Call{Layout(layout), options, c.paper_preset != 0 ? Preset::paper : Preset::tuned, ranks};
  });
}

madmm_stop_reason code_of(StopReason reason) {
  switch (reason) {
    case StopReason::converged:
      return MADMM_STOP_CONVERGED;
    case StopReason::iteration_limit:
      return MADMM_STOP_ITERATION_LIMIT;
    case StopReason::time_limit:
      return MADMM_STOP_TIME_LIMIT;
    case StopReason::interrupted:
      return MADMM_STOP_INTERRUPTED;
    case StopReason::diverged:
      return MADMM_STOP_DIVERGED;
    case StopReason::stalled:
      return MADMM_STOP_STALLED;
  }
  return MADMM_STOP_ERROR;
}

/// Cuts off whole characters, and allocates nothing.
void set_message(madmm_report& report, std::string_view text) {
  std::size_t length = std::min(text.size(), sizeof report.message - 1);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;
  report.message[text.copy(report.message, length)] = '\0';
}

void describe(const Summary& summary, madmm_report& report) {
  report.stop_reason = code_of(summary.stop_reason);
  report.iterations = summary.iterations();
  report.resumed_from_iteration = summary.resumed_from_iteration;
  report.objective = summary.objective;
  if (!summary.history.empty()) {
    report.primal_residual = summary.history.back().primal_residual;
    report.dual_residual = summary.history.back().dual_residual;
  }
  std::string lines;
  for (const std::string& warning : summary.warnings) lines += (lines.empty() ? "" : "\n") + warning;
  set_message(report, lines);
}

}  // namespace

int checked_count(std::int64_t count, std::string_view name) {
  require(count >= 0 && count < std::numeric_limits<int>::max(), name, " must be from 0 to 2 billion, not ",
          count);
  return static_cast<int>(count);
}

Layout::Layout(int layout) : row_major_(layout == MADMM_ROW_MAJOR) {
  require(row_major_ || layout == MADMM_COLUMN_MAJOR,
          "the layout must be MADMM_ROW_MAJOR or MADMM_COLUMN_MAJOR, not ", layout);
}

Mesh mesh_from(Layout layout, const double* coordinates, std::int64_t vertices, const std::int32_t* triangles,
               std::int64_t triangle_count) {
  const auto points = layout.view(coordinates, checked_count(vertices, "vertex_count"), 3, "coordinates");
  const auto corners =
      layout.view(triangles, checked_count(triangle_count, "triangle_count"), 3, "triangles");
  Mesh mesh;
  mesh.vertices.reserve(vertices);
  mesh.triangles.reserve(triangle_count);
  for (Index v = 0; v < vertices; ++v) mesh.vertices.push_back({points(v, 0), points(v, 1), points(v, 2)});
  for (Index t = 0; t < triangle_count; ++t)
    mesh.triangles.push_back({corners(t, 0), corners(t, 1), corners(t, 2)});
  return mesh;
}

int run_call(int layout, const madmm_options* options, madmm_report* report,
             const std::function<Summary(const Call&)>& body) noexcept {
  const Stopwatch clock;
  madmm_report own{};
  const auto fail = [&](madmm_status status, const char* message) {
    set_message(own, message);
    return status;
  };
  madmm_status status = MADMM_FAILED;
  try {
    const Summary summary = body(call_from(layout, options));
    describe(summary, own);
    status = summary.converged() ? MADMM_CONVERGED : MADMM_NOT_CONVERGED;
  } catch (const InputError& error) {
    status = fail(MADMM_BAD_INPUT, error.what());
  } catch (const CallbackFailure& error) {
    status = fail(MADMM_CALLBACK_FAILED, error.what());
  } catch (const std::bad_alloc&) {
    status = fail(MADMM_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    status = fail(MADMM_FAILED, error.what());
  } catch (...) {
    status = fail(MADMM_FAILED, "a callback threw an exception of an unknown type");
  }
  if (report != nullptr) {
    own.size = report->size;
    own.seconds = clock.seconds();
    std::memcpy(report, &own, std::clamp<std::int64_t>(own.size, 0, sizeof own));
  }
  return status;
}

}  // namespace madmm::c_api
