#include "output/summary_files.hpp"

#include <omp.h>

#include <madmm/version.h>

#include "io/csv.hpp"
#include "io/output_file.hpp"

namespace madmm::app {

double RunRecord::total_seconds() const {
  double total = 0;
  for (const Phase& phase : phases) total += phase.seconds;
  return total;
}

Json summary_json(const RunRecord& run, const std::vector<std::string>& files) {
  constexpr int format_version = 1;
  const Summary& summary = run.summary;
  const Iteration last = summary.history.empty() ? Iteration{} : summary.history.back();
  Json json = {{"format_version", format_version},
               {"program", "madmm"},
               {"version", version()},
               {"command", run.command},
               {"inputs", std::vector<std::string>(run.inputs.begin(), run.inputs.end())},
               {"converged", summary.converged()},
               {"stop_reason", to_string(summary.stop_reason)},
               {"objective", summary.objective},
               {"iterations", summary.iterations()},
               {"resumed_from_iteration", summary.resumed_from_iteration},
               {"primal_residual", last.primal_residual},
               {"dual_residual", last.dual_residual},
               {"seconds", Json::object()},
               {"ranks", run.ranks},
               {"threads", omp_get_max_threads()},
               {"settings", run.settings},
               {"inferred", run.inferred},
               {"repairs", run.repairs},
               {"warnings", run.warnings}};
  for (const Phase& phase : run.phases) json["seconds"][phase.name] = phase.seconds;
  json["seconds"]["total"] = run.total_seconds();
  json.update(run.findings);
  json["files"] = files;
  return json;
}

void write_history(const std::filesystem::path& path, const std::vector<Iteration>& history) {
  io::OutputFile file(path);
  file.write("iteration,seconds,objective,primal_residual,dual_residual,rho\n");
  file.write_rows(std::ssize(history), 6, [&](std::string& text, Index row) {
    const Iteration& step = history[row];
    io::append_integer(text, step.number);
    for (const double value :
         {step.seconds, step.objective, step.primal_residual, step.dual_residual, step.rho}) {
      io::append_number(text += ',', value);
    }
    text += '\n';
  });
  file.commit();
}

}  // namespace madmm::app
