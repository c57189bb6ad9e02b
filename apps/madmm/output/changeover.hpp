#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

namespace madmm::app {

/// The files under a folder, sorted and relative to it. Links count as files.
std::vector<std::string> files_under(const std::filesystem::path& folder);

/// Replaces one set of files in a folder by another at a single instant, and touches nothing else there.
///
/// The new files wait in WORK/new, and the old ones get a second name in WORK/old. Each name in the folder
/// then becomes a link through WORK/shown, which is itself a link to "old". One rename turns that to "new".
/// At last the files take the places of their links. So whenever the process dies, the names lead to all of
/// the old files or to all of the new ones.
///
/// Where the file system has no links, the old files are moved out before the new ones are moved in.
class Changeover {
 public:
  /// `work` is relative to the folder. The file `last` vouches for the others: it goes first and comes last.
  Changeover(std::filesystem::path folder, std::filesystem::path work, std::string last);

  std::filesystem::path new_files() const { return in_work("new"); }

  /// Puts the new files in place of `old_names`, and of whatever has their own names. If it throws, the old
  /// files stand. Either way, settle() must follow.
  void turn(const std::set<std::string>& old_names) const;

  /// Completes a changeover that has turned, undoes one that has not, and removes WORK. It may be repeated
  /// after a failure or a kill, by any process.
  void settle() const;

 private:
  std::filesystem::path in_work(const char* name) const { return folder_ / work_ / name; }
  std::filesystem::path link_target(const std::filesystem::path& name) const;
  bool is_our_link(const std::string& name) const;
  void set_aside(const std::string& name, bool with_links) const;

  std::filesystem::path folder_;
  std::filesystem::path work_;
  std::string last_;
};

}  // namespace madmm::app
