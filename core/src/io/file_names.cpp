#include "io/file_names.hpp"

#include "io/text/encoding.hpp"
#include "io/text/text_file.hpp"

namespace madmm::io {
namespace {

std::filesystem::path without_gz(const std::filesystem::path& path) {
  return lower_case(path.extension().string()) == ".gz" ? path.stem() : path.filename();
}

}  // namespace

std::string format_of(const std::filesystem::path& path) {
  const std::string extension = without_gz(path).extension().string();
  return extension.empty() ? extension : lower_case(extension.substr(1));
}

std::string name_as_utf8(const std::string& name) {
  return decode_text(name, "the name " + name, unstoppable_run()).text;
}

std::string stem_of(const std::filesystem::path& path) { return without_gz(path).stem().string(); }

std::vector<std::filesystem::path> meshes_in_list(const std::filesystem::path& list) {
  const TextFile file(list);
  std::vector<std::filesystem::path> paths;
  for (std::string_view text = file.text(); !text.empty();) {
    std::string_view line = trim(take_line(text));
    if (line.empty() || line.starts_with('#')) continue;
    if (line.size() > 2 && line.starts_with('"') && line.ends_with('"'))
      line = line.substr(1, line.size() - 2);
    std::error_code ignored;
    const std::filesystem::path beside = list.parent_path() / line;
    paths.push_back(std::filesystem::exists(beside, ignored) ? beside : std::filesystem::path(line));
    if (!std::filesystem::exists(paths.back(), ignored)) {
      file.fail(line, "there is no file ", excerpt(line), ". A list holds the path of a mesh on each line");
    }
  }
  return paths;
}

}  // namespace madmm::io
