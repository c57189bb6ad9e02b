#include <iostream>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "commands.hpp"
#include "domain.hpp"
#include "io/distance_file.hpp"
#include "io/input_file.hpp"
#include "io/mesh_file.hpp"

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

/// Nothing if embed would not read the file either.
std::optional<Findings> inspect_distances(const std::filesystem::path& path, const DomainFlags& flags) {
  const std::string format = io::format_of(path);
  if (!flags.as.empty() || io::is_mesh_format(path) || format == "mtx" || format == "xyz")
    return std::nullopt;
  try {
    const io::DistanceFile file = io::read_distances(path, {.mark = flags.table.mark()});
    return Findings{.facts = {{"kind", "distances"}, {"rows", file.points()}, {"columns", file.points()}},
                    .description = concat("a table of distances between ", file.points(), " points"),
                    .repairs = file.asymmetry.repairs(),
                    .warnings = file.warnings};
  } catch (const InputError&) {
    return std::nullopt;
  }
}

class InfoCommand final : public Command {
 public:
  Usage usage() override {
    return {"info", "Say what a file holds and what would be repaired, and solve nothing",
            "madmm info horse.obj",
            Flags{{.names = "FILE", .target = &input_, .help = "Any input of the jobs", .required = true},
                  {"--json", &json_, "Print JSON"}} +
                domain_flags_.flags()};
  }

  ExitStatus run(const Launch& launch) override {
    if (launch.ranks().rank() != 0) return ExitStatus::success;
    const Findings findings = inspect();
    if (!(std::cout << (json_ ? as_json(findings) : as_prose(findings)) << std::flush)) {
      throw std::runtime_error("cannot write to the standard output");
    }
    return ExitStatus::success;
  }

 private:
  Findings inspect() const {
    try {
      return inspect_domain(read_domain_file(input_, domain_flags_.as, domain_flags_.table.mark()),
                            domain_flags_);
    } catch (const AmbiguousInput& question) {
      if (question.size.rows == question.size.columns) {
        if (auto distances = inspect_distances(input_, domain_flags_)) return *distances;
      }
      return {.facts = {{"kind", "table"}, {"rows", question.size.rows}, {"columns", question.size.columns}},
              .description =
                  concat("a table of ", question.size.rows, " rows and ", question.size.columns, " columns"),
              .warnings = {concat("modes would ask: ", question.what(), '.')}};
    } catch (const InputError&) {
      if (auto distances = inspect_distances(input_, domain_flags_)) return *distances;
      throw;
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
