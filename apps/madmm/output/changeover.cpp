#include "output/changeover.hpp"

#include <unistd.h>

#include <algorithm>
#include <system_error>
#include <utility>

namespace madmm::app {
namespace {

namespace fs = std::filesystem;

bool is_present(const fs::path& path) { return fs::exists(fs::symlink_status(path)); }

}  // namespace

std::vector<std::string> files_under(const fs::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_symlink() || !entry.is_directory()) names.push_back(entry.path().lexically_relative(folder));
  }
  std::sort(names.begin(), names.end());
  return names;
}

Changeover::Changeover(fs::path folder, fs::path work, std::string last)
    : folder_(std::move(folder)), work_(std::move(work)), last_(std::move(last)) {}

// It is relative, so that the folder may be moved, or mounted elsewhere.
fs::path Changeover::link_target(const fs::path& name) const {
  return (work_ / "shown" / name).lexically_relative(name.parent_path());
}

bool Changeover::is_our_link(const std::string& name) const {
  std::error_code no_link;
  return fs::read_symlink(folder_ / name, no_link) == link_target(name);
}

void Changeover::set_aside(const std::string& name, bool with_links) const {
  const fs::path place = folder_ / name;
  if (fs::is_directory(fs::symlink_status(place))) {
    throw std::system_error(std::make_error_code(std::errc::is_a_directory),
                            "cannot write " + place.string());
  }
  fs::create_directories(place.parent_path());
  if (is_present(place)) {
    const fs::path aside = in_work("old") / name;
    fs::create_directories(aside.parent_path());
    if (!with_links || link(place.c_str(), aside.c_str()) != 0) fs::rename(place, aside);
  }
  if (!with_links) return;
  fs::create_symlink(link_target(name), in_work("link"));
  fs::rename(in_work("link"), place);
}

// The changeover has begun once "shown" exists, and has turned once "next" has taken its place.
void Changeover::turn(const std::set<std::string>& old_names) const {
  const std::vector<std::string> new_names = files_under(new_files());
  std::set<std::string> names = old_names;
  names.insert(new_names.begin(), new_names.end());
  names.erase(last_);

  fs::create_directory(in_work("old"));
  const bool with_links = symlink("new", in_work("next").c_str()) == 0;
  if (with_links) {
    fs::create_symlink("old", in_work("shown"));
  } else {
    fs::create_directory(in_work("next"));
    fs::create_directory(in_work("shown"));
  }
  set_aside(last_, with_links);
  for (const std::string& name : names) set_aside(name, with_links);
  fs::rename(in_work("next"), in_work("shown"));
}

void Changeover::settle() const {
  if (is_present(in_work("shown"))) {
    const bool turned = !is_present(in_work("next"));
    const fs::path kept = in_work(turned ? "new" : "old");
    std::vector<std::string> names = files_under(kept);
    if (std::erase(names, last_) > 0) names.push_back(last_);
    for (const std::string& name : names) {
      fs::create_directories((folder_ / name).parent_path());
      // What the user has put there since a kill is left alone.
      if (is_our_link(name) || !is_present(folder_ / name)) fs::rename(kept / name, folder_ / name);
    }
    for (const fs::path name : files_under(in_work(turned ? "old" : "new"))) {
      if (is_our_link(name)) fs::remove(folder_ / name);
      if (name.has_parent_path()) rmdir((folder_ / name.parent_path()).c_str());  // Only if it is empty.
    }
    fs::remove(in_work("shown"));
  }
  fs::remove_all(folder_ / work_);
}

}  // namespace madmm::app
