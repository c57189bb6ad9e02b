#include "support/scoreboard.hpp"

#include <cstdio>
#include <fstream>
#include <nlohmann/json.hpp>

namespace madmm::bench {

void Scoreboard::add(const Figure& figure) {
  std::printf("%-78s %10.5g", figure.what.c_str(), figure.measured);
  if (!figure.relation.empty()) {
    std::printf("   target %s %-6g %s", figure.relation.c_str(), figure.target,
                figure.met() ? "met" : "MISSED");
  }
  std::printf("\n");
  std::fflush(stdout);
  figures_.push_back(figure);
}

void Scoreboard::write_json(const std::filesystem::path& path) const {
  auto list = nlohmann::ordered_json::array();
  for (const Figure& figure : figures_) {
    auto& entry =
        list.emplace_back(nlohmann::ordered_json{{"what", figure.what}, {"measured", figure.measured}});
    if (figure.relation.empty()) continue;
    entry.update({{"relation", figure.relation}, {"target", figure.target}, {"met", figure.met()}});
  }
  std::ofstream file;
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file.open(path);
  file << list.dump(2) << '\n';
}

}  // namespace madmm::bench
