#include <map>
#include <optional>

#include <madmm/io.hpp>
#include <madmm/match.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "io/file_names.hpp"
#include "io/inspection.hpp"
#include "io/words.hpp"
#include "match/evaluation.hpp"
#include "output/gather.hpp"
#include "results/match_output.hpp"
#include "results/shape_files.hpp"
#include "shell/job_flags.hpp"
#include "table_flags.hpp"

namespace madmm::app {
namespace {

struct MatchFlags {
  std::vector<std::filesystem::path> meshes;
  std::filesystem::path landmarks;
  std::filesystem::path functions;
  bool one_based = false;
  MatchSettings settings;
  std::string descriptors = "auto";
  std::string maps = "linked";
  std::string truth;
  std::string remesh;
  TableFlags table;
  JobFlags job;

  /// --header and --columns are for the landmarks, if there are any.
  io::Reading function_reading() const { return landmarks.empty() ? table.reading() : table.side_reading(); }
  int first_vertex() const { return one_based ? 1 : 0; }
};

MatchSettings checked_settings(const MatchFlags& flags) {
  MatchSettings settings = flags.settings;
  settings.descriptors = named<Descriptors>(flags.descriptors, "--descriptors");
  settings.preset = flags.job.preset();
  require(settings.refined_size >= 0, "--refine must be zero or more, not ", settings.refined_size);
  require(flags.truth.empty() || flags.maps != "none",
          "--truth scores maps, so it cannot go with --maps none");
  settings.validate();
  return settings;
}

/// The files that `match` reads, other than ground truth, and those that it may write.
Job::Plan plan_of(const MatchFlags& flags, const ShapeFiles& files) {
  Job::Plan plan{"match", files.paths, match_file_names(flags.maps, !flags.remesh.empty())};
  if (!flags.remesh.empty()) files.number_of(flags.remesh, "--remesh");
  if (!flags.landmarks.empty()) plan.inputs.push_back(flags.landmarks);
  if (!flags.functions.empty()) {
    for (const auto& mesh : files.paths) plan.inputs.push_back(functions_file(flags.functions, mesh));
  }
  return plan;
}

/// One run of the command on one rank.
class MatchRun {
 public:
  MatchRun(const MatchFlags& flags, const ShapeFiles& files, Job& job)
      : flags_(flags), files_(files), job_(job), ranks_(job.ranks()), meshes_(files.names.size()) {}

  ExitStatus run(const MatchSettings& settings) {
    job_.together(
        [&] { within_run(job_.context(), [&](const Options& options) { describe_collection(options); }); });
    if (!flags_.landmarks.empty()) read_landmarks();
    job_.say(concat("Matching ", files_.names.size(), " shapes with ",
                    io::counted(std::ssize(collection_.landmarks), "landmark"), " on ",
                    io::counted(ranks_.size(), "rank"), '.'));
    result_ = match_shapes(collection_, settings, job_.options(), ranks_);
    if (result_.summary.has_result) report_repairs();

    MatchOutput output{collection_, meshes_, landmark_file_.names, flags_.first_vertex(), flags_.maps};
    if (!flags_.remesh.empty()) output.remesh = files_.number_of(flags_.remesh, "--remesh");
    if (truth_) output.score = [&](std::span<const ShapePair> pairs) { return evaluate(*truth_, pairs); };
    return write_match(job_, output, settings, result_, input_settings());
  }

 private:
  Json input_settings() const {
    Json json = {{"landmarks", unless_empty(flags_.landmarks.string())},
                 {"one_based", flags_.one_based},
                 {"functions", unless_empty(flags_.functions.string())},
                 {"truth", unless_empty(flags_.truth)},
                 {"remesh", unless_empty(flags_.remesh)}};
    json.update(flags_.table.settings());
    return json;
  }

  void describe_collection(const Options& options) {
    for (std::size_t shape = 0; shape < files_.names.size(); ++shape) {
      if (files_.names[shape] == io::stem_of(files_.paths[shape])) continue;
      job_.say(concat("The name of a file is not UTF-8. Read as Windows-1252, its shape is ",
                      files_.names[shape], '.'));
    }
    if (!flags_.truth.empty()) truth_.emplace(files_, flags_.truth);
    collection_ = {.names = files_.names,
                   .load =
                       [this](Index shape) {
                         return within_run(job_.context(),
                                           [&](const Options& asks) { return load(shape, asks); });
                       },
                   .costs = files_.costs()};
    if (!flags_.functions.empty()) {
      function_names_ = io::read_function_names(functions_file(flags_.functions, files_.paths.front()),
                                                flags_.function_reading(), options);
    }
  }

  /// All ranks call it. Positions need the meshes, before the match has dealt them.
  void read_landmarks() {
    landmark_file_ = within_run(job_.context(), [&](const Options& options) {
      const auto load = [&](Index shape) { return io::read_mesh(files_.paths[shape], options).mesh; };
      return io::read_landmarks(flags_.landmarks, files_.names, load, flags_.first_vertex(),
                                flags_.table.reading(), options, ranks_);
    });
    job_.note_guess(landmark_file_.guess);
    collection_.landmarks = landmark_file_.landmarks;
    for (const std::string& warning : landmark_file_.warnings) job_.warn(warning);
  }

  ShapeData load(Index shape, const Options& options) {
    own_.push_back(shape);
    meshes_[shape] = io::read_mesh(files_.paths[shape], options);
    ShapeData data{meshes_[shape].mesh};
    const Index vertices = std::ssize(data.mesh.vertices);
    if (landmark_file_.check_vertices) landmark_file_.check_vertices(shape, vertices);
    if (truth_) truth_->of(shape, vertices);  // To fail before the solve.
    if (!flags_.functions.empty()) {
      io::FunctionFile functions =
          io::read_functions(functions_file(flags_.functions, files_.paths[shape]), vertices, function_names_,
                             flags_.function_reading(), options);
      meshes_[shape].guess += ' ' + functions.guess;
      data.functions = std::move(functions.values);
      for (std::string& warning : functions.warnings) meshes_[shape].warnings.push_back(std::move(warning));
    }
    job_.note_reading();
    return data;
  }

  /// Tells rank 0 what each rank mended in its meshes, in the order of the shapes.
  void report_repairs() {
    Json own = Json::array();
    for (const Index shape : own_) {
      for (const auto* repairs : {&meshes_[shape].repairs, &result_.shapes[shape].repairs}) {
        for (const Repair& repair : *repairs)
          own.push_back({shape, repair.kind, repair.count, repair.description});
      }
      for (const std::string& warning : meshes_[shape].warnings) own.push_back({shape, warning});
      own.push_back({shape, meshes_[shape].guess, "inferred"});
    }
    std::multimap<Index, Json> notes;
    for (const Json& note : gather_lists(ranks_, std::move(own))) notes.emplace(note[0], note);
    for (const auto& [shape, note] : notes) {
      if (note.size() == 2) {
        job_.warn(note[1]);
      } else if (note.size() == 3) {
        job_.note_guess(note[1]);
      } else {
        job_.note_repairs(std::array{Repair{note[1], note[2], note[3]}}, files_.paths[shape]);
      }
    }
  }

  Json evaluate(const GroundTruth& truth, std::span<const ShapePair> pairs) {
    job_.begin("evaluate", "Scoring the maps");
    std::vector<double> counts(files_.names.size());
    for (const Index shape : own_) counts[shape] = std::ssize(meshes_[shape].mesh.vertices);
    ranks_.sum(counts);
    Evaluation evaluation(files_, {counts.begin(), counts.end()}, truth);
    const Evaluation::Maps maps{job_.output("maps"), pairs};
    for_own_shapes(job_, result_, [&](Index shape) {
      evaluation.score(shape, meshes_[shape].mesh, maps, collection_.landmarks, result_.landmarks);
    });
    evaluation.gather(ranks_);
    job_.on_root([&] { evaluation.write_curve(job_.output("accuracy.csv")); });
    for (const std::string& sentence : evaluation.sentences()) job_.say(sentence);
    return evaluation.json();
  }

  const MatchFlags& flags_;
  const ShapeFiles& files_;
  Job& job_;
  const Communicator& ranks_;
  io::LandmarkFile landmark_file_;
  std::vector<std::string> function_names_;  // As the first shape has them.
  std::optional<GroundTruth> truth_;
  Collection collection_;
  std::vector<Index> own_;
  std::vector<io::MeshFile> meshes_;
  MatchResult result_;
};

class MatchCommand final : public Command {
 public:
  Usage usage() override {
    const Flags own{
        {"MESH",
         &flags_.meshes,
         "Two or more meshes, a folder of them, or a .txt file that lists them",
         "",
         {},
         true},
        {"--landmarks", &flags_.landmarks,
         "Rows of shape_a,vertex_a,shape_b,vertex_b, a column per shape, rows of shape,landmark,x,y,z, or a "
         "folder of files from 3D Slicer. Some may be wrong",
         "FILE"},
        {"--one-based", &flags_.one_based, "The landmark file numbers vertices from 1"},
        {"--functions", &flags_.functions,
         "A folder with NAME.npy or NAME.csv for each shape: functions that correspond", "DIR"},
        {"--descriptors", &flags_.descriptors,
         "Kernel signatures as data (default: wave if there is little or no other data)", "",
         names_of<Descriptors>()},
        {"-k", &flags_.settings.basis_size, "Eigenfunctions that are coupled (default: 25)", "K"},
        {"--refine", &flags_.settings.refined_size,
         "Refine up to this many eigenfunctions; 0 turns it off (default: 100)", "K"},
        {"--mu", &flags_.settings.mu, "The weight of keeping the Laplacians diagonal (default: 10)", "MU"},
        {"--maps",
         &flags_.maps,
         "The maps to write (default: linked, both ways between shapes that share data)",
         "",
         {"linked", "all", "none"}},
        {"--remesh", &flags_.remesh,
         "Write all shapes with the triangles of this one, their mean and their principal components",
         "SHAPE"},
        truth_flag(flags_.truth)};
    return {"match", "Find corresponding points on a collection of shapes",
            "mpirun -np 8 madmm match poses/*.off --landmarks landmarks.csv -o out/match",
            own + flags_.table.flags() + flags_.job.flags(),
            "maps/A_to_B.txt, outliers.csv, links.csv, shapes.csv, the folders meshes, rotations and "
            "coordinates,\n"
            "  summary.json, history.csv and report.html"};
  }

  bool uses_ranks() const override { return true; }

  ExitStatus run(const Launch& launch) override {
    const MatchSettings settings = checked_settings(flags_);
    std::optional<ShapeFiles> files;
    Job::Plan plan;
    fail_together(launch.ranks(), [&] { plan = plan_of(flags_, files.emplace(flags_.meshes)); });
    return MatchRun(flags_, *files, *flags_.job.begin(std::move(plan), launch)).run(settings);
  }

 private:
  MatchFlags flags_;
};

}  // namespace

std::unique_ptr<Command> match_command() { return std::make_unique<MatchCommand>(); }

}  // namespace madmm::app
