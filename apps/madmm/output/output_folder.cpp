#include "output/output_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <functional>
#include <iterator>
#include <random>
#include <stdexcept>
#include <system_error>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "output/json.hpp"

namespace madmm::app {
namespace {

namespace fs = std::filesystem;

constexpr const char* hidden_name = ".madmm-partial";
constexpr const char* lock_name = "lock";

/// Whether a path leads straight down from the folder, through no link.
bool stays_inside(const fs::path& folder, const fs::path& name) {
  if (!name.is_relative() || !name.has_filename() || name != name.lexically_normal()) return false;
  if (*name.begin() == ".." || *name.begin() == hidden_name) return false;
  fs::path parent = folder;
  for (const fs::path& part : name.parent_path()) {
    if (!fs::is_directory(fs::symlink_status(parent /= part))) return false;
  }
  return true;
}

bool has_name(int file, const fs::path& path) {
  struct stat opened {};
  struct stat named {};
  return fstat(file, &opened) == 0 && stat(path.c_str(), &named) == 0 && opened.st_ino == named.st_ino &&
         opened.st_dev == named.st_dev;
}

Changeover changeover_of(const fs::path& folder, const fs::path& run) {
  return {folder, hidden_name / run, OutputFolder::summary_name};
}

std::string new_run_name() {
  std::random_device entropy;
  return concat(std::hex, entropy(), entropy());
}

/// A list of a result's files, or null if madmm did not write this.
Json own_list(const fs::path& path) {
  if (!fs::is_regular_file(path)) return {};
  const Json json = Json::parse(std::ifstream(path), nullptr, /*allow_exceptions=*/false);
  return json.is_object() && json.contains("files") && json.value("program", Json()) == "madmm" ? json
                                                                                                : Json();
}

}  // namespace

OutputFolder::OutputFolder(fs::path folder, const std::vector<std::string>& names,
                           const std::vector<fs::path>& inputs)
    : folder_(std::move(folder)), changeover_(changeover_of(folder_, new_run_name())) {
  for (const fs::path& input : inputs) {
    if (struct stat file{}; stat(input.c_str(), &file) == 0) inputs_.emplace(file.st_dev, file.st_ino);
  }
  try {
    refuse_to_replace_input(folder_ / hidden_name);
    open();
    for (const std::string& name : names) check_place(folder_ / name);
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
  lock();
  for (const auto& left : fs::directory_iterator(folder_ / hidden_name)) {  // By runs that were killed.
    if (left.path().filename() == lock_name) continue;
    if (left.is_symlink()) fs::remove(left);
    changeover_of(folder_, left.path().filename()).settle();
  }
  fs::create_directories(staging());
}

// A lock on a file reaches the other nodes of a shared file system, unlike one on a folder, and ends with its
// process. Its holder removes the file, so a lock counts only if the file still has its name.
void OutputFolder::lock() {
  const fs::path hidden = folder_ / hidden_name;
  const fs::path path = hidden / lock_name;
  if (fs::is_symlink(hidden)) fs::remove(hidden);
  constexpr int most_attempts = 10;
  bool taken = false;
  for (int attempt = 0; attempt < most_attempts && !taken; ++attempt) {
    fs::create_directories(hidden);
    const int file = ::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (file < 0 && errno == ENOENT) continue;
    if (file < 0) throw std::system_error(errno, std::generic_category());
    // A file system without locks gives another error, and is let be.
    taken = flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (!taken && has_name(file, path)) {
      lock_ = file;
      return;
    }
    ::close(file);
  }
  refuse("another run of madmm is writing to ", folder_.string(), ". Choose another folder with -o");
}

void OutputFolder::close() noexcept {
  if (lock_ < 0) return;
  const fs::path hidden = folder_ / hidden_name;
  try {
    changeover_.settle();
  } catch (const std::exception&) {  // The next run settles what is left.
  }
  const bool still_ours = has_name(lock_, hidden / lock_name);
  if (still_ours) unlink((hidden / lock_name).c_str());
  ::close(std::exchange(lock_, -1));
  if (still_ours) rmdir(hidden.c_str());  // Only if they are empty.
  if (still_ours && created_) rmdir(folder_.c_str());
}

bool OutputFolder::holds_result() const { return !own_list(folder_ / summary_name).is_null(); }

void OutputFolder::reclaim() {
  if (fs::exists(staging())) return;
  if (fs::exists(folder_) && !fs::is_empty(folder_)) {
    throw std::runtime_error(concat("the output folder ", folder_.string(),
                                    " was replaced while this run was going, so its result is not written"));
  }
  close();
  open();
}

bool OutputFolder::is_input(const fs::path& path) const {
  struct stat file {};
  return stat(path.c_str(), &file) == 0 && inputs_.contains({file.st_dev, file.st_ino});
}

void OutputFolder::refuse_to_replace_input(const fs::path& path) const {
  require(!is_input(path), "the result would overwrite the input ", path.string(),
          ". Choose another folder with -o");
  if (!fs::is_directory(path)) return;
  for (const auto& entry : fs::directory_iterator(path)) {
    require(!is_input(entry), "the result could overwrite the input ", entry.path().string(),
            ". Choose another folder with -o");
  }
}

// What would fail in the end is refused before the solve.
void OutputFolder::check_place(const fs::path& path) const {
  refuse_to_replace_input(path);
  const fs::file_status status = fs::symlink_status(path);
  constexpr const char* remedy = ". Remove it, or choose another folder with -o";
  if (path.has_extension()) {
    require(!fs::is_directory(path), path.string(), " is a folder, where the result has a file", remedy);
  } else if (fs::exists(status)) {
    require(
        !fs::is_symlink(status), path.string(),
        " is a link, through which a result cannot be replaced as a whole. Link the output folder itself");
    require(fs::is_directory(status), path.string(), " is a file, where the result has a folder", remedy);
    require(access(path.c_str(), W_OK | X_OK) == 0, path.string(), " cannot be written", remedy);
  }
}

std::set<std::string> OutputFolder::earlier_files() const {
  std::set<std::string> names;
  const Json summary = own_list(folder_ / summary_name);
  if (summary.is_null()) return names;
  for (const Json& name : summary["files"]) {
    if (name.is_string() && stays_inside(folder_, name.get<std::string>())) names.insert(name);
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
  for (const std::string& name : files_under(staging())) refuse_to_replace_input(folder_ / name);
  std::set<std::string> earlier = earlier_files();
  std::erase_if(earlier, [&](const std::string& name) {
    const fs::file_status status = fs::symlink_status(folder_ / name);
    return !fs::exists(status) || fs::is_directory(status) || is_input(folder_ / name);
  });
  changeover_.turn(earlier);
  changeover_.settle();
  close();
}

}  // namespace madmm::app
