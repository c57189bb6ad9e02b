#include "shell/output_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <functional>
#include <iterator>
#include <system_error>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "io/output_file.hpp"
#include "shell/json.hpp"

namespace madmm::app {
namespace {

namespace fs = std::filesystem;

/// Lists the files of both results while one replaces the other, for the next run to clear up after a kill.
constexpr const char* changeover_name = ".madmm-changeover.json";

/// Whether a relative path stays in the folder, links followed.
bool stays_inside(const fs::path& folder, const fs::path& name) {
  std::error_code failed;
  const fs::path parent = fs::weakly_canonical((folder / name).parent_path(), failed);
  if (failed) return false;
  const fs::path relative = parent.lexically_relative(fs::canonical(folder));
  return name.is_relative() && !relative.empty() && *relative.begin() != "..";
}

/// A list of a result's files, or null if madmm did not write this.
Json own_list(const fs::path& path) {
  if (!fs::is_regular_file(path)) return {};
  const Json json = Json::parse(std::ifstream(path), nullptr, /*allow_exceptions=*/false);
  return json.is_object() && json.contains("files") && json.value("program", Json()) == "madmm" ? json
                                                                                                : Json();
}

}  // namespace

fs::path OutputFolder::staging_in(const fs::path& folder) { return folder / ".madmm-partial"; }

OutputFolder::OutputFolder(fs::path folder, const std::vector<std::string>& names,
                           const std::vector<fs::path>& inputs)
    : folder_(std::move(folder)), staging_(staging_in(folder_)) {
  for (const fs::path& input : inputs) {
    if (struct stat file{}; stat(input.c_str(), &file) == 0) inputs_.emplace(file.st_dev, file.st_ino);
  }
  try {
    for (const std::string& name : names) refuse_to_replace_input(folder_ / name);
    refuse_to_replace_input(staging_);
    open();
  } catch (const std::system_error& error) {
    close();
    refuse("the output folder ", folder_.string(), " cannot be written: ", error.code().message(),
           ". Choose another with -o");
  } catch (...) {
    close();
    throw;
  }
}

OutputFolder::~OutputFolder() { close(); }

void OutputFolder::open() {
  created_ = fs::create_directories(folder_);
  // The lock ends with the process. A file system without locks gives another error, and is let be.
  lock_ = ::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const bool taken = lock_ >= 0 && flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  require(!taken, "another run of madmm is writing to ", folder_.string(), ". Choose another folder with -o");
  staging_is_ours_ = true;
  fs::remove_all(staging_);  // Left by a run that was killed.
  fs::create_directory(staging_);
}

void OutputFolder::close() noexcept {
  std::error_code ignored;
  if (staging_is_ours_) fs::remove_all(staging_, ignored);
  if (staging_is_ours_ && created_) fs::remove(folder_, ignored);  // Only if it is empty.
  if (lock_ >= 0) ::close(lock_);
}

bool OutputFolder::is_input(const fs::path& path) const {
  struct stat file {};
  return stat(path.c_str(), &file) == 0 && inputs_.contains({file.st_dev, file.st_ino});
}

void OutputFolder::refuse_to_replace_input(const fs::path& path) const {
  require(!is_input(path), "the result would overwrite the input ", path.string(),
          ". Choose another folder with -o");
  if (!fs::is_directory(path)) return;
  require(!path.has_extension(), path.string(),
          " is a folder, where the result has a file. Choose another folder with -o");
  for (const auto& entry : fs::directory_iterator(path)) {
    require(!is_input(entry), "the result could overwrite the input ", entry.path().string(),
            ". Choose another folder with -o");
  }
}

std::vector<std::string> OutputFolder::staged_files() const {
  std::vector<std::string> names;
  for (const auto& entry : fs::recursive_directory_iterator(staging_)) {
    if (entry.is_regular_file()) names.push_back(entry.path().lexically_relative(staging_).string());
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::set<std::string> OutputFolder::earlier_files() const {
  std::set<std::string> names;
  for (const char* list : {summary_name, changeover_name}) {
    const Json json = own_list(folder_ / list);
    if (json.is_null()) continue;
    for (const Json& name : json["files"]) {
      if (name.is_string() && stays_inside(folder_, name.get<std::string>())) names.insert(name);
    }
  }
  return names;
}

std::vector<std::string> OutputFolder::losses(const std::string& command,
                                              const std::vector<std::string>& names) const {
  std::vector<std::string> sentences;
  std::set<std::string> ours;
  for (const std::string& name : earlier_files()) ours.insert(name.substr(0, name.find('/')));
  if (const Json summary = own_list(folder_ / summary_name); !summary.is_null()) {
    ours.insert(summary_name);
    if (const Json earlier = summary.value("command", Json()); earlier.is_string() && earlier != command) {
      sentences.push_back(concat(folder_.string(), " holds a result of madmm ", earlier.get<std::string>(),
                                 ", which this run replaces. Give each job its own folder with -o."));
    }
  }
  std::vector<std::string> foreign;
  std::copy_if(names.begin(), names.end(), std::back_inserter(foreign), [&](const std::string& name) {
    std::error_code failed;
    return !ours.contains(name) && !fs::is_empty(folder_ / name, failed) && !failed;
  });
  if (!foreign.empty()) {
    sentences.push_back(concat("This run may overwrite ", listed(foreign, std::identity()), " in ",
                               folder_.string(),
                               ", which madmm did not write. Give it a folder of its own with -o."));
  }
  return sentences;
}

void OutputFolder::commit() {
  std::vector<std::string> staged = staged_files();
  for (const std::string& name : staged) refuse_to_replace_input(folder_ / name);
  std::erase(staged, summary_name);
  std::set<std::string> replaced = earlier_files();
  replaced.insert(staged.begin(), staged.end());
  io::write_file(staging_ / changeover_name, to_text({{"program", "madmm"}, {"files", replaced}}));
  fs::rename(staging_ / changeover_name, folder_ / changeover_name);

  fs::remove(folder_ / summary_name);
  for (const fs::path name : replaced) {
    if (is_input(folder_ / name) || fs::is_directory(fs::symlink_status(folder_ / name))) continue;
    fs::remove(folder_ / name);
    if (name.has_parent_path()) rmdir((folder_ / name.parent_path()).c_str());  // Only if it is empty.
  }
  for (const std::string& name : staged) {
    fs::create_directories((folder_ / name).parent_path());
    fs::rename(staging_ / name, folder_ / name);
  }
  fs::rename(staging_ / summary_name, folder_ / summary_name);
  fs::remove(folder_ / changeover_name);
}

}  // namespace madmm::app
