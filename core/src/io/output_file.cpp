#include "io/output_file.hpp"

#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>
#include <vector>

#include "base/parallel_for.hpp"
#include "base/require.hpp"

namespace madmm::io {

OutputFile::OutputFile(std::filesystem::path path, const Communicator& ranks)
    : ranks_(ranks), path_(std::move(path)) {
  fail_together(ranks, [&] {
    if (ranks.rank() > 0) return;
    temporary_ = concat(path_.string(), '.', getpid(), ".part");
    file_ = std::fopen(temporary_.c_str(), "wb");
    if (file_ == nullptr) fail();
  });
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void OutputFile::put(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void OutputFile::write(std::string_view bytes) {
  fail_together(ranks_, [&] {
    if (ranks_.rank() == 0) put(bytes);
  });
}

void OutputFile::write_pieces(const std::function<void(const ByteSink&)>& produce) {
  stream_to_root(ranks_, produce, [this](std::string_view piece) { put(piece); });
}

void OutputFile::report(const ShareWritten& tell, double done) const {
  fail_together(ranks_, [&] {
    if (tell) tell(done);
  });
}

void OutputFile::write_rows(std::ptrdiff_t rows, std::ptrdiff_t row_values,
                            const std::function<void(std::string&, std::ptrdiff_t)>& append_row,
                            const ShareWritten& tell) {
  constexpr std::ptrdiff_t block_values = 1 << 14;
  const std::ptrdiff_t block_rows = block_values / std::clamp<std::ptrdiff_t>(row_values, 1, block_values);
  std::vector<std::string> blocks(std::size_t{4} * omp_get_max_threads());
  const std::ptrdiff_t batch_rows = block_rows * std::ssize(blocks);

  write_pieces([&](const ByteSink& sink) {
    for (std::ptrdiff_t first = 0; first < rows; first += batch_rows) {
      if (tell)
        tell((ranks_.rank() + static_cast<double>(first) / static_cast<double>(rows)) / ranks_.size());
      const std::ptrdiff_t last = std::min(first + batch_rows, rows);
      parallel_for((last - first + block_rows - 1) / block_rows, [&](std::ptrdiff_t block) {
        // The block is on the stack while it grows, as neighbouring strings share a cache line.
        std::string bytes = std::move(blocks[block]);
        const std::ptrdiff_t begin = first + block * block_rows;
        for (std::ptrdiff_t row = begin; row < std::min(begin + block_rows, last); ++row)
          append_row(bytes, row);
        blocks[block] = std::move(bytes);
      });
      for (std::string& bytes : blocks) {
        sink(bytes);
        bytes.clear();
      }
    }
  });
}

void OutputFile::commit() {
  fail_together(ranks_, [&] {
    if (ranks_.rank() > 0) return;
    if (std::fclose(std::exchange(file_, nullptr)) != 0 ||
        std::rename(temporary_.c_str(), path_.c_str()) != 0)
      fail();
  });
  temporary_.clear();
}

void OutputFile::fail() const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot write " + path_.string());
}

void write_file(const std::filesystem::path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace madmm::io
