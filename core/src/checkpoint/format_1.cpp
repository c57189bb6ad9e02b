#include "checkpoint/format_1.hpp"

#include <array>
#include <string_view>

namespace madmm {
namespace {

/// A name with at most one '#', which stands for the number of a shape or a term.
struct Renaming {
  std::string_view from;
  std::string_view to;
};

constexpr std::array renamings{
    Renaming{"loop/seconds", "stable/history/seconds"},
    Renaming{"loop/objective", "stable/history/objective"},
    Renaming{"loop/primal_residual", "stable/history/primal_residual"},
    Renaming{"loop/dual_residual", "stable/history/dual_residual"},
    Renaming{"loop/rho", "stable/history/rho"},
    // Modes were dense, and in the solver's order of rows. Their job converts them.
    Renaming{"loop/iterates/mu", "stable/iterate/mu"},
    Renaming{"loop/iterates/lambda", "stable/iterate/lambda"},
    Renaming{"loop/iterates/rho", "stable/iterate/dense/rho"},
    Renaming{"loop/iterates/v", "stable/iterate/dense/v"},
    Renaming{"loop/iterates/y", "stable/iterate/points"},
    Renaming{"loop/iterates/shape #/rotation", "stable/iterate/shape #/rotation"},
    Renaming{"loop/iterates/point/x", "stable/iterate/x"},
    Renaming{"loop/iterates/lagrangian/term #/estimate", "stable/iterate/multiplier #"},
};

std::optional<std::string> renamed(const std::string& name, const Renaming& rule) {
  const std::size_t mark = rule.from.find('#');
  if (mark == std::string_view::npos)
    return name == rule.from ? std::optional(std::string(rule.to)) : std::nullopt;
  const std::string_view tail = rule.from.substr(mark + 1);
  if (name.size() <= mark + tail.size() || !name.starts_with(rule.from.substr(0, mark)) ||
      !name.ends_with(tail)) {
    return std::nullopt;
  }
  return std::string(rule.to).replace(rule.to.find('#'), 1, name, mark, name.size() - mark - tail.size());
}

}  // namespace

std::optional<std::string> section_from_format_1(const std::string& name) {
  if (name.starts_with("input/")) return name;
  if (name.starts_with("bases/")) return "stable/" + name;

  // The share of one rank among several, "loop/iterates/rank 3/point/x", keeps its rank.
  constexpr std::string_view old_part = "loop/iterates/";
  constexpr std::string_view new_part = "stable/iterate/";
  std::string plain = name;
  std::string rank;
  if (name.starts_with(std::string(old_part) + "rank ")) {
    rank = name.substr(old_part.size(), name.find('/', old_part.size()) + 1 - old_part.size());
    plain.erase(old_part.size(), rank.size());
  }
  for (const Renaming& rule : renamings) {
    if (std::optional<std::string> today = renamed(plain, rule)) return today->insert(new_part.size(), rank);
  }
  return std::nullopt;
}

}  // namespace madmm
