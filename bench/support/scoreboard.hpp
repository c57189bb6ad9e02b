#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace madmm::bench {

/// Figures, printed beside their targets as they come and kept for a JSON file.
class Scoreboard {
 public:
  void at_least(const std::string& what, double measured, double target) {
    add({what, measured, ">=", target});
  }
  void at_most(const std::string& what, double measured, double target) {
    add({what, measured, "<=", target});
  }
  /// A figure without a target.
  void note(const std::string& what, double measured) { add({what, measured, "", 0}); }

  void write_json(const std::filesystem::path& path) const;

 private:
  struct Figure {
    std::string what;
    double measured;
    std::string relation;
    double target;

    bool met() const { return relation == ">=" ? measured >= target : measured <= target; }
  };

  void add(const Figure& figure);

  std::vector<Figure> figures_;
};

}  // namespace madmm::bench
