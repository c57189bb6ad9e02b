#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <concepts>
#include <limits>

#include <madmm/version.h>

#include "base/require.hpp"
#include "io/words.hpp"
#include "shell/command.hpp"
#include "shell/suggestion.hpp"

namespace madmm::app {
namespace {

// Values are converted here, since CLI11 would read 010 as octal and -1 as a large unsigned number.

template <std::integral Integer>
void assign(Integer& target, const std::string& word, const std::string& flag) {
  const char* const end = word.data() + word.size();
  if (const auto parsed = std::from_chars(word.data(), end, target);
      parsed.ec == std::errc{} && parsed.ptr == end) {
    return;
  }
  using Limits = std::numeric_limits<Integer>;
  const std::optional<double> value = io::to_number(word);  // Such as 1e4.
  require(value && *value == std::round(*value), flag, " takes a whole number, not ", io::excerpt(word));
  require(*value >= Limits::min() && *value < static_cast<double>(Limits::max()), flag, ' ', word,
          " is out of range");
  target = static_cast<Integer>(*value);
}

void assign(double& target, const std::string& word, const std::string& flag) {
  const std::optional<double> value = io::to_number(word);
  require(value && !std::isnan(*value), flag, " takes a number such as 0.5 or 1e-3, not ", io::excerpt(word));
  target = *value;
}

void assign(std::string& target, const std::string& word, const std::string& /*flag*/) { target = word; }

void assign(std::filesystem::path& target, const std::string& word, const std::string& flag) {
  require(!word.empty(), flag, " is empty, and must name a file or folder");
  target = word;
}

template <class Value>
void assign(std::optional<Value>& target, const std::string& word, const std::string& flag) {
  assign(target.emplace(), word, flag);
}

template <class Value>
void assign(std::vector<Value>& target, const std::string& word, const std::string& flag) {
  assign(target.emplace_back(), word, flag);
}

// CLI11 reads "[a,b]" as a list, and "{}", "%%" and "++" as marks of its own. Such words pass through it
// behind a zero byte, which no argument can hold.

std::string shielded(const std::string& word) { return word.find_first_of("[{%+") == 0 ? '\0' + word : word; }

std::string unshielded(const std::string& word) { return word.substr(word.starts_with('\0') ? 1 : 0); }

std::string joined(const std::vector<std::string>& words, const std::string& between) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : between) + word;
  return text;
}

void store_value(const Flag& flag, const std::string& word) {
  const std::string name = flag.names.substr(0, flag.names.find(','));
  require(
      flag.choices.empty() || std::find(flag.choices.begin(), flag.choices.end(), word) != flag.choices.end(),
      name, " takes ", joined(flag.choices, " or "), ", not ", io::excerpt(word));
  std::visit(
      [&]<class Value>(Value* target) {
        if constexpr (!std::same_as<Value, bool>) assign(*target, word, name);
      },
      flag.target);
}

void declare_flag(CLI::App& app, const Flag& flag) {
  if (bool* const* target = std::get_if<bool*>(&flag.target)) {
    app.add_flag_callback(
        flag.names, [on = *target] { *on = true; }, flag.help);
    return;
  }
  const auto store = [flag](const CLI::results_t& words) {
    for (const std::string& word : words) store_value(flag, unshielded(word));
    return true;
  };
  CLI::Option* const option = app.add_option(flag.names, store, flag.help)->required(flag.required);
  option->type_name(flag.choices.empty() ? flag.value_name : joined(flag.choices, "|"));
  if (std::holds_alternative<std::vector<std::filesystem::path>*>(flag.target)) {
    option->expected(1, -1)->allow_extra_args();
  } else if (flag.names.starts_with('-')) {
    option->take_last();
  }
}

/// Refuses the first argument that was not understood, naming the flag or command nearest to it.
void refuse_leftovers(const CLI::App& app, const std::string& help) {
  std::vector<std::string> leftovers = app.remaining();
  std::erase(leftovers, "--");
  if (leftovers.empty()) return;
  const std::string word = unshielded(leftovers.front().substr(0, leftovers.front().find('=')));

  std::vector<std::string> known;
  for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
    for (const std::string& name : option->get_snames()) known.push_back("-" + name);
  }
  for (const CLI::App* command : app.get_subcommands()) {
    require(!word.starts_with('-') || command->get_option_no_throw(word) == nullptr,
            "flags go after the command, as in madmm ", command->get_name(), ' ', word);
  }
  const std::optional<std::string> meant = likely_meaning(word, known);
  const char* const kind = word.starts_with('-')         ? "unknown flag "
                           : app.get_parent() == nullptr ? "unknown command "
                                                         : "unexpected argument ";
  refuse(kind, io::excerpt(word), ". ", meant ? "Did you mean " + *meant + "?" : help);
}

}  // namespace

Command* parse_command_line(const Commands& commands, int argc, const char* const* argv, bool speak) {
  CLI::App app("Non-smooth optimisation on manifolds.", "madmm");
  app.set_version_flag("--version", concat("madmm ", version()))->description("Print the version and exit");
  app.allow_extras()->require_subcommand(0, 1);
  app.footer(
      "Example:\n  madmm generate poses && madmm modes poses/pose0.off -k 8 -o out/modes\n\n"
      "madmm COMMAND --help lists the flags of each.\n"
      "Exit status: 0 converged, 2 bad input or usage, 3 stopped by a limit, a signal or a stall, 1 anything "
      "else.");
  // run_main() has heeded this flag already.
  const auto declare_no_mpi = [](CLI::App& parser) {
    parser.add_flag_callback(
        "--no-mpi", [] {}, "Run alone even under mpirun or srun, as one task of many (or MADMM_NO_MPI=1)");
  };
  declare_no_mpi(app);
  std::vector<CLI::App*> parsers;
  for (const auto& command : commands) {
    const Command::Usage usage = command->usage();
    const std::string writes = usage.writes.empty() ? "" : "Writes:\n  " + usage.writes + "\n\n";
    parsers.push_back(
        app.add_subcommand(usage.name, usage.purpose)->footer(writes + "Example:\n  " + usage.example));
    for (const Flag& flag : usage.flags) declare_flag(*parsers.back(), flag);
    declare_no_mpi(*parsers.back());
  }

  std::vector<std::string> last_to_first;
  for (int i = argc - 1; i > 0; --i) last_to_first.push_back(shielded(argv[i]));
  std::string mistake;
  try {
    app.parse(last_to_first);
  } catch (const CLI::Success& request) {
    if (speak) app.exit(request);
    return nullptr;
  } catch (const CLI::ParseError& error) {
    mistake = error.what();
  }
  const auto chosen =
      std::find_if(parsers.begin(), parsers.end(), [](CLI::App* parser) { return parser->parsed(); });
  refuse_leftovers(app, "See madmm --help");
  require(chosen != parsers.end(), "no command is given.\n\n", app.help());
  const std::string help = "See madmm " + (*chosen)->get_name() + " --help";
  refuse_leftovers(**chosen, help);
  require(mistake.empty(), mistake, ". ", help);
  return commands[chosen - parsers.begin()].get();
}

}  // namespace madmm::app
