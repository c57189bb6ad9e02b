#include "shell/same_input.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <functional>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/require.hpp"

namespace madmm::app {
namespace {

constexpr const char* farm_advice = ". The ranks of a run share one task; for separate tasks add --no-mpi";

/// The words of rank 0.
std::vector<std::string> words_of_root(const std::vector<std::string>& own, const Communicator& ranks) {
  std::string text;
  for (const std::string& word : own) (text += word) += '\0';
  broadcast_text(ranks, text, 0);
  std::vector<std::string> words;
  for (std::size_t at = 0; at < text.size(); at += words.back().size() + 1) words.emplace_back(&text[at]);
  return words;
}

void require_same_words(const std::vector<std::string>& own, std::string_view noun,
                        const Communicator& ranks) {
  const std::vector<std::string> first = words_of_root(own, ranks);
  fail_together(ranks, [&] {
    if (own == first) return;
    const auto at = std::mismatch(own.begin(), own.end(), first.begin(), first.end()).first - own.begin();
    const auto word = [&](const std::vector<std::string>& words) {
      if (at == std::ssize(words)) return std::string("nothing more");
      const bool is_value = at > 0 && words[at - 1].starts_with('-') && !words[at].starts_with('-');
      return '"' + (is_value ? words[at - 1] + ' ' : "") + words[at] + '"';
    };
    refuse("the ranks were given different ", noun, ": rank ", ranks.rank(), " has ", word(own),
           " where rank 0 has ", word(first), farm_advice);
  });
}

/// Equal on ranks that see the very same file. The number of its device differs between the nodes.
std::string identity_of(const std::filesystem::path& path) {
  struct stat file {};
  if (stat(path.c_str(), &file) != 0 || !S_ISREG(file.st_mode)) return {};
  return concat(file.st_ino, ' ', file.st_size, ' ', file.st_ctim.tv_sec, ' ', file.st_ctim.tv_nsec);
}

std::string content_of(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return "no such file";
  std::ifstream file(path, std::ios::binary);
  std::string block(std::size_t{1} << 20, '\0');
  std::uint64_t checksum = 0;
  std::size_t size = 0;
  while (const std::size_t count = file.read(block.data(), std::ssize(block)).gcount()) {
    checksum = scramble(checksum ^ std::hash<std::string_view>()({block.data(), count}));
    size += count;
  }
  return concat(size, " bytes with the checksum ", std::hex, checksum);
}

}  // namespace

void require_same_arguments(std::vector<std::string> arguments, const Communicator& ranks) {
  if (const auto flag = std::find(arguments.begin(), arguments.end(), "--threads");
      arguments.end() - flag >= 2)
    arguments.erase(flag, flag + 2);
  std::erase_if(arguments, [](const std::string& word) { return word.starts_with("--threads="); });
  require_same_words(arguments, "arguments", ranks);
}

void require_same_files(std::span<const std::filesystem::path> paths, const Communicator& ranks) {
  if (ranks.size() == 1) return;
  require_same_words({paths.begin(), paths.end()}, "files", ranks);
  std::vector<std::string> own(paths.size());
  std::transform(paths.begin(), paths.end(), own.begin(), identity_of);
  const std::vector<std::string> identities = words_of_root(own, ranks);
  std::vector<double> doubted(paths.size());
  for (std::size_t i = 0; i < paths.size(); ++i) doubted[i] = vote(own[i] != identities[i]);
  ranks.max(doubted);

  for (std::size_t i = 0; i < paths.size(); ++i) {
    const bool reads = ranks.rank() == 0 ? doubted[i] > 0 : own[i] != identities[i];
    own[i] = reads ? content_of(paths[i]) : "";
  }
  const std::vector<std::string> contents = words_of_root(own, ranks);
  fail_together(ranks, [&] {
    for (std::size_t i = 0; i < paths.size(); ++i) {
      require(own[i].empty() || own[i] == contents[i], paths[i].string(), " differs between the ranks: rank ",
              ranks.rank(), " finds ", own[i], ", and rank 0 ", contents[i], farm_advice);
    }
  });
}

}  // namespace madmm::app
