#include <iostream>

#include "commands.hpp"
#include "domain.hpp"

namespace madmm::app {
namespace {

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
    const Domain domain = load_domain(input_, domain_flags_);
    std::cout << (json_ ? to_text(domain.facts) : domain.description + '\n');
    return ExitStatus::success;
  }

 private:
  std::filesystem::path input_;
  bool json_ = false;
  DomainFlags domain_flags_;
};

}  // namespace

std::unique_ptr<Command> info_command() { return std::make_unique<InfoCommand>(); }

}  // namespace madmm::app
