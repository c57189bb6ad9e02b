// A result's save(): the program's output folder, by the program's own code.

#include "call.hpp"
#include "module.hpp"
#include "results/embed_output.hpp"
#include "results/match_output.hpp"
#include "results/modes_output.hpp"
#include "results/orbital_output.hpp"
#include "results/shape_files.hpp"

namespace madmm::python {
namespace {

/// Writes the folder of a command by write(job, input_settings), with the notes of the run that Python kept.
/// Returns the warnings of what it has replaced.
nb::object save(nb::handle run, const std::string& command, std::vector<std::string> outputs,
                const std::function<void(app::Job&, const app::Json&)>& write) {
  Call call(run["settings"]);
  app::Job::Plan plan{command, item<std::vector<std::filesystem::path>>(run, "inputs"), std::move(outputs)};
  app::Job::Setup setup{.folder = item<std::filesystem::path>(run, "folder"),
                        .options = from_python<Options>(run["settings"], "options"),
                        .preset = item<Preset>(run, "preset"),
                        .report = item<bool>(run, "report"),
                        .solved_on_ranks = item<int>(run, "ranks")};
  setup.options.checkpoint = {};
  const auto inferred = item<std::vector<std::string>>(run, "inferred");
  const auto warnings = item<std::vector<std::string>>(run, "warnings");
  const auto repairs = item<std::vector<Repair>>(run, "repairs");
  const auto repaired = item<std::vector<std::string>>(run, "repaired");
  const auto input_settings = item<app::Json>(run, "input_settings");
  return to_python(call.run([&] {
    app::Job job(std::move(plan), std::move(setup));
    for (const std::string& sentence : inferred) job.note_guess(sentence);
    for (const std::string& sentence : warnings) job.warn(sentence);
    for (std::size_t i = 0; i < repairs.size(); ++i) job.note_repairs({&repairs[i], 1}, repaired[i]);
    write(job, input_settings);
    return job.losses();
  }));
}

std::string format_of(nb::handle run) {
  auto format = item<std::string>(run, "format");
  require(std::ranges::count(app::modes_formats(), format) > 0,
          "format must be csv, npy, npz or mtx, and not ", format);
  return format;
}

nb::object save_modes(nb::handle run, nb::handle given, nb::handle wanted, nb::handle found) {
  const auto domain = from_python<app::Domain>(given, "the domain");
  const auto settings = from_python<ModesSettings>(wanted, "the settings");
  const auto result = from_python<ModesResult>(found, "the result");
  const std::string format = format_of(run);
  return save(run, "modes", app::modes_file_names(), [&](app::Job& job, const app::Json& input_settings) {
    app::foresee_size(job, domain, settings.count, format);
    app::write_modes(job, domain, settings, result, format, input_settings);
  });
}

nb::object save_localised(nb::handle run, nb::handle wanted, nb::handle found) {
  const auto settings = from_python<LocaliseSettings>(wanted, "the settings");
  const auto result = from_python<LocaliseResult>(found, "the result");
  const std::string format = format_of(run);
  return save(run, "localise", app::modes_file_names(), [&](app::Job& job, const app::Json& input_settings) {
    app::write_localised(job, settings, result, format, input_settings);
  });
}

nb::object save_embedding(nb::handle run, nb::handle pairs, nb::handle wanted, nb::handle found) {
  app::GivenDistances given{from_python<io::DistanceFile>(pairs, "the distances"),
                            item<Vector>(pairs, "weights")};
  const auto settings = from_python<EmbeddingSettings>(wanted, "the settings");
  const auto result = from_python<EmbeddingResult>(found, "the result");
  if (settings.missing) std::ranges::replace(given.file.table, *settings.missing, std::nan(""));
  return save(run, "embed", app::embedding_file_names(), [&](app::Job& job, const app::Json& input_settings) {
    app::write_embedding(job, given, settings, result, input_settings);
  });
}

nb::object save_match(nb::handle run, nb::handle given, nb::handle wanted, nb::handle found) {
  const Collection collection{.names = item<std::vector<std::string>>(given, "names"),
                              .load = {},
                              .landmarks = item<std::vector<Landmark>>(given, "landmarks")};
  app::check_shape_names(collection.names);
  const auto meshes = item<std::vector<io::MeshFile>>(given, "shapes");
  const auto landmark_names = item<std::vector<std::string>>(given, "landmark_names");
  const app::MatchOutput output{.collection = collection,
                                .meshes = meshes,
                                .landmark_names = landmark_names,
                                .maps = item<std::string>(run, "maps"),
                                .remesh = item<std::optional<Index>>(run, "remesh")};
  require(output.maps == "linked" || output.maps == "all" || output.maps == "none",
          "maps must be linked, all or none, and not ", output.maps);
  const auto settings = from_python<MatchSettings>(wanted, "the settings");
  auto result = from_python<MatchResult>(found, "the result");
  for (MatchedShape& shape : result.shapes) shape.owner = 0;  // This process writes them all.
  return save(run, "match", app::match_file_names(output.maps, output.remesh.has_value()),
              [&](app::Job& job, const app::Json& input_settings) {
                app::write_match(job, output, settings, result, input_settings);
              });
}

/// A generic solve has no command. Its folder has the common files, and arrays that write(folder) saves.
nb::object save_solution(nb::handle run, nb::handle found, nb::handle files, nb::handle write) {
  const auto summary = from_python<Summary>(found, "the summary");
  return save(run, "solve", from_python<std::vector<std::string>>(files, "a file"),
              [&](app::Job& job, const app::Json& input_settings) {
                job.solved(summary);
                {
                  const nb::gil_scoped_acquire gil;
                  write(to_python(job.output({})));
                }
                job.finish(input_settings, app::Json::object(), [] { return app::Json(); });
              });
}

}  // namespace

void define_saving(nb::module_& core) {
  core.def("save_modes", save_modes);
  core.def("save_localised", save_localised);
  core.def("save_embedding", save_embedding);
  core.def("save_match", save_match);
  core.def("save_solution", save_solution);
}

}  // namespace madmm::python
