#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace madmm::app {

/// The folder of a result. Files are written to a hidden folder inside it and moved into place together, with
/// summary.json, which lists them, last. So a folder with a summary.json holds one whole result, and a run
/// that fails leaves the earlier one as it was.
class OutputFolder {
 public:
  static constexpr const char* summary_name = "summary.json";

  /// Where the files of a result in `folder` are written, by any rank.
  static std::filesystem::path staging_in(const std::filesystem::path& folder);

  /// Creates the folder and locks it. It is an InputError if it cannot be written, or if one of `names`, the
  /// files and folders that the result may have, is or holds one of the inputs.
  OutputFolder(std::filesystem::path folder, const std::vector<std::string>& names,
               const std::vector<std::filesystem::path>& inputs);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// A warning for what a result of this command would replace, unless that is an earlier result of the same.
  std::vector<std::string> losses(const std::string& command, const std::vector<std::string>& names) const;

  /// Sorted, and relative to the folder.
  std::vector<std::string> staged_files() const;

  /// Removes the files of the earlier result, and moves the staged ones into place.
  void commit();

 private:
  using FileId = std::pair<unsigned long long, unsigned long long>;  // Device and inode.

  void open();
  void close() noexcept;
  bool is_input(const std::filesystem::path& path) const;
  void refuse_to_replace_input(const std::filesystem::path& path) const;
  std::set<std::string> earlier_files() const;

  std::filesystem::path folder_;
  std::filesystem::path staging_;
  std::set<FileId> inputs_;
  bool created_ = false;
  bool staging_is_ours_ = false;
  int lock_ = -1;
};

}  // namespace madmm::app
