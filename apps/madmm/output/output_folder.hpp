#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "output/changeover.hpp"

namespace madmm::app {

/// The folder of a result, which one run has at a time. Files are written to a hidden folder inside it, and
/// replace the earlier result all at once. summary.json lists them.
class OutputFolder {
 public:
  static constexpr const char* summary_name = "summary.json";

  /// Creates the folder and locks it. It is an InputError if it cannot be written, or if one of `names`, the
  /// files and folders that the result may have, cannot be replaced or is or holds one of the inputs.
  OutputFolder(std::filesystem::path folder, const std::vector<std::string>& names,
               const std::vector<std::filesystem::path>& inputs);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// A warning for what a result of this command would replace, unless that is an earlier result of the same.
  std::vector<std::string> losses(const std::string& command, const std::vector<std::string>& names) const;

  bool holds_result() const;

  /// Where any rank writes the files of the result. No other run has this name, so neither a cache of names
  /// on a shared file system nor a folder that was removed and made again can mix two runs.
  std::filesystem::path staging() const { return changeover_.new_files(); }

  /// Makes the folder again if it has been removed or emptied, and throws if something else has taken it.
  void reclaim();

  /// Replaces the earlier result by the staged files. Even if it throws, one of the two is left whole.
  void commit();

 private:
  using FileId = std::pair<unsigned long long, unsigned long long>;  // Device and inode.

  void open();
  void lock();
  void close() noexcept;
  bool is_input(const std::filesystem::path& path) const;
  void refuse_to_replace_input(const std::filesystem::path& path) const;
  void check_place(const std::filesystem::path& path) const;
  std::set<std::string> earlier_files() const;

  std::filesystem::path folder_;
  Changeover changeover_;
  std::set<FileId> inputs_;
  bool created_ = false;
  int lock_ = -1;  // Open while the folder is ours.
};

}  // namespace madmm::app
