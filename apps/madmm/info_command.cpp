#include <utility>

#include <madmm/io.hpp>

#include "base/require.hpp"
#include "commands.hpp"
#include "domain_input.hpp"
#include "io/inspection.hpp"
#include "io/words.hpp"
#include "output/console.hpp"

namespace madmm::app {
namespace {

struct Findings {
  Json facts;
  std::string description;
  std::vector<Repair> repairs{};
  std::vector<std::string> warnings{};
  std::string guess{};
};

/// A file that reads well is described even if it cannot be solved, with the reason as a warning.
Findings inspect_domain(io::DomainFile file, const DomainFlags& flags) {
  add_row_files(file, flags);
  Findings findings{facts_of(file), description_of(file), file.repairs, file.warnings, file.guess};
  try {
    const Domain domain = build_domain(std::move(file), flags.fragments(), flags.neighbours);
    findings.facts = domain.facts;
    findings.facts["unknowns"] = domain.laplacian.mass.size();
    findings.repairs = domain.laplacian.repairs;
  } catch (const InputError& error) {
    findings.warnings.push_back(concat("modes would refuse it: ", error.what(), '.'));
  }
  return findings;
}

/// Likewise.
Findings inspect_distances(const io::DistanceFile& file) {
  const Index pairs = file.known_pairs();
  Findings findings{
      .facts = {{"kind", "distances"}, {"rows", file.points()}, {"columns", file.points()}, {"pairs", pairs}},
      .description = concat("a table of ", io::counted(pairs, "distance"), " between ",
                            io::counted(file.points(), "point")),
      .repairs = file.asymmetry.repairs(),
      .warnings = file.warnings,
      .guess = file.guess};
  try {
    file.view({}, [&](const auto& distances) { check_distances(distances, {.labels = file.labels}); });
  } catch (const InputError& error) {
    findings.warnings.push_back(concat("embed would refuse it: ", error.what(), '.'));
  }
  return findings;
}

Findings inspect_complex(const io::OperatorFile& file) {
  const Index rows = file.matrix.rows();
  const Index columns = file.matrix.cols();
  return {.facts = {{"kind", rows == columns ? "operator" : "orbitals"},
                    {"rows", rows},
                    {"columns", columns},
                    {"complex", true}},
          .description = concat("a complex matrix of ", rows, " x ", columns),
          .warnings = file.warnings,
          .guess = file.guess};
}

Findings inspect_open_table(const io::AmbiguousInput& question) {
  const bool landmarks = question.seems_landmarks;
  const Json facts = {
      {"kind", landmarks ? "landmarks" : "table"}, {"rows", question.rows}, {"columns", question.columns}};
  if (landmarks)
    return {facts, concat("a list of ", io::counted(question.rows, "landmark"), ", for madmm match")};
  Findings findings{.facts = facts,
                    .description = concat("a table of ", io::counted(question.rows, "row"), " and ",
                                          io::counted(question.columns, "column")),
                    .warnings = {concat("modes would ask: ", question.what(), '.')}};
  if (!question.no_distances.empty())
    findings.warnings.push_back(concat("embed would refuse it: ", question.no_distances, '.'));
  return findings;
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

  ExitStatus run(const Launch& /*launch*/) override {
    const Findings findings = inspect();
    print_result(json_ ? as_json(findings) : as_prose(findings));
    return ExitStatus::success;
  }

 private:
  Findings inspect() const {
    if (io::is_complex_file(input_)) return inspect_complex(io::read_operator(input_));
    try {
      auto file = io::read_any(input_, domain_flags_.table.reading(domain_flags_.as));
      if (const auto* distances = std::get_if<io::DistanceFile>(&file)) return inspect_distances(*distances);
      return inspect_domain(std::get<io::DomainFile>(std::move(file)), domain_flags_);
    } catch (const io::AmbiguousInput& question) {
      return inspect_open_table(question);
    }
  }

  static std::string as_json(const Findings& findings) {
    Json json = findings.facts;
    json["inferred"] = findings.guess.empty() ? Json::array() : Json::array({findings.guess});
    json["repairs"] = Json::array();
    for (const Repair& repair : findings.repairs) json["repairs"].push_back(to_json(repair));
    json["warnings"] = findings.warnings;
    return to_text(json);
  }

  std::string as_prose(const Findings& findings) const {
    std::string text = concat(input_.string(), " is ", findings.description, ".\n");
    if (!findings.guess.empty()) text += findings.guess + '\n';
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
