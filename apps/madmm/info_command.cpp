#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "commands.hpp"
#include "distance_layout.hpp"
#include "domain.hpp"
#include "io/distance_file.hpp"
#include "io/input_file.hpp"
#include "io/mesh_file.hpp"
#include "io/npy.hpp"
#include "problems/embedding/survey.hpp"
#include "shell/console.hpp"

namespace madmm::app {
namespace {

struct Findings {
  Json facts;
  std::string description;
  std::vector<Repair> repairs{};
  std::vector<std::string> warnings{};
};

/// A file that reads well is described even if it cannot be solved, with the reason as a warning.
Findings inspect_domain(DomainFile file, const DomainFlags& flags) {
  Findings findings{facts_of(file), description_of(file), file.repairs, file.warnings};
  try {
    const Domain domain = build_domain(std::move(file), flags);
    findings.facts = domain.facts;
    findings.facts["unknowns"] = domain.laplacian.mass.size();
    findings.repairs = domain.laplacian.repairs;
  } catch (const InputError& error) {
    findings.warnings.push_back(concat("modes would refuse it: ", error.what(), '.'));
  }
  return findings;
}

/// Likewise.
Findings inspect_distances(const std::filesystem::path& path, const DomainFlags& flags) {
  const io::DistanceFile file =
      io::read_distances(path, {.layout = layout_named(flags.as), .mark = flags.table.mark()});
  const Index pairs = file.known_pairs();
  Findings findings{
      .facts = {{"kind", "distances"}, {"rows", file.points()}, {"columns", file.points()}, {"pairs", pairs}},
      .description = concat("a table of ", io::counted(pairs, "distance"), " between ",
                            io::counted(file.points(), "point")),
      .repairs = file.asymmetry.repairs(),
      .warnings = file.warnings};
  try {
    file.view({}, [&](const auto& distances) {
      embedding::survey_pairs(embedding::KnownPairs(distances, file.labels, {}));
    });
  } catch (const InputError& error) {
    findings.warnings.push_back(concat("embed would refuse it: ", error.what(), '.'));
  }
  return findings;
}

Findings inspect_open_table(const AmbiguousInput& question) {
  const auto [rows, columns] = question.size;
  const Json facts = {{"kind", question.kind}, {"rows", rows}, {"columns", columns}};
  if (question.kind == "landmarks")
    return {facts, concat("a list of ", io::counted(rows, "landmark"), ", for madmm match")};
  return {
      .facts = facts,
      .description = concat("a table of ", io::counted(rows, "row"), " and ", io::counted(columns, "column")),
      .warnings = {concat("modes would ask: ", question.what(), '.')}};
}

class InfoCommand final : public Command {
 public:
  Usage usage() override {
    Flags flags =
        Flags{{.names = "FILE", .target = &input_, .help = "Any input of the jobs", .required = true},
              {"--json", &json_, "Print JSON"}} +
        domain_flags_.flags();
    for (Flag& flag : flags) {
      if (flag.names != "--as") continue;
      for (const std::string& layout : layout_names()) flag.choices.push_back(layout);
    }
    return {"info", "Say what a file holds and what would be repaired, and solve nothing",
            "madmm info horse.obj", flags};
  }

  ExitStatus run(const Launch& launch) override {
    if (launch.ranks().rank() != 0) return ExitStatus::success;
    const Findings findings = inspect();
    print_result(json_ ? as_json(findings) : as_prose(findings));
    return ExitStatus::success;
  }

 private:
  Findings inspect() const {
    if (layout_named(domain_flags_.as) != io::DistanceReading::Layout::unknown || shows_distances())
      return inspect_distances(input_, domain_flags_);
    try {
      return inspect_domain(read_domain_file(input_, domain_flags_.as, domain_flags_.table.mark()),
                            domain_flags_);
    } catch (const AmbiguousInput& question) {
      Findings findings = inspect_open_table(question);
      if (question.kind != "table" || question.size.rows != question.size.columns || !may_be_distances())
        return findings;
      try {
        return inspect_distances(input_, domain_flags_);
      } catch (const InputError& error) {
        findings.warnings.push_back(concat("embed would refuse it: ", error.what(), '.'));
        return findings;
      }
    } catch (const InputError& error) {
      if (!may_be_distances()) throw;
      try {
        return inspect_distances(input_, domain_flags_);
      } catch (const InputError&) {
        refuse(error.what());
      }
    }
  }

  /// Asking takes a reading of its own, which a pipe does not allow.
  bool may_be_distances() const {
    const std::string format = io::format_of(input_);
    std::error_code ignored;
    return domain_flags_.as.empty() && !io::is_mesh_format(input_) && format != "mtx" && format != "xyz" &&
           std::filesystem::is_regular_file(input_, ignored);
  }

  /// By its header, or by being a vector with an entry for each pair of some points, as SciPy's pdist gives
  /// it.
  bool shows_distances() const {
    if (!may_be_distances()) return false;
    if (io::format_of(input_) == "npy") {
      const io::NpyFile array(input_);
      return array.is_vector() && io::to_whole(std::sqrt(8.0 * array.rows() + 1));
    }
    try {
      return io::has_distance_header(io::Table(input_, domain_flags_.table.mark()));
    } catch (const InputError&) {
      return false;
    }
  }

  static std::string as_json(const Findings& findings) {
    Json json = findings.facts;
    json["repairs"] = Json::array();
    for (const Repair& repair : findings.repairs) json["repairs"].push_back(to_json(repair));
    json["warnings"] = findings.warnings;
    return to_text(json);
  }

  std::string as_prose(const Findings& findings) const {
    std::string text = concat(input_.string(), " is ", findings.description, ".\n");
    if (findings.facts.value("boundary_edges", 0) > 0) {
      text += concat("It has a boundary of ", findings.facts["boundary_edges"].get<Index>(), " edges.\n");
    }
    if (findings.repairs.empty() && findings.warnings.empty()) text += "It needs no repair.\n";
    for (const Repair& repair : findings.repairs) text += repair.description + '\n';
    for (const std::string& warning : findings.warnings) text += "Warning: " + warning + '\n';
    return text;
  }

  std::filesystem::path input_;
  bool json_ = false;
  DomainFlags domain_flags_;
};

}  // namespace

std::unique_ptr<Command> info_command() { return std::make_unique<InfoCommand>(); }

}  // namespace madmm::app
