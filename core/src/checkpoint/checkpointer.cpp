#include "checkpoint/checkpointer.hpp"

#include <algorithm>

#include <madmm/version.h>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "checkpoint/reader.hpp"
#include "checkpoint/writer.hpp"

namespace madmm {

namespace {

constexpr const char* release_section = "engine/release";

std::vector<int> this_release() { return {MADMM_VERSION_MAJOR, MADMM_VERSION_MINOR, MADMM_VERSION_PATCH}; }

}  // namespace

Checkpointer::Checkpointer(const Options& options, const RunContext& run)
    : options_(options), run_(run), enabled_(!options.checkpoint.file.empty()) {
  if (!enabled_ || !check_checkpoint_path(options.checkpoint.file, run.ranks()) || !options.checkpoint.resume)
    return;
  resumed_ = std::make_unique<CheckpointReader>(options.checkpoint.file, run.ranks());
  std::vector<int> release;
  if (holds(release_section))
    fail_together(run.ranks(), [&] { Archive(*resumed_).list(release_section, release); });
  if (release != this_release()) forget_engine();
}

Checkpointer::~Checkpointer() = default;

void Checkpointer::identify(std::string_view job, const Describe& describe,
                            const Describe& describe_format_1) {
  if (!enabled_) return;
  fail_together(run_.ranks(), [&] {
    fingerprint_.add_exact("job", std::span(job));
    fingerprint_.add_exact("seed", std::span(&options_.seed, 1));
    fingerprint_.add("penalty rule", static_cast<int>(options_.penalty.rule));
    fingerprint_.add("rho", options_.penalty.rule == Penalty::Rule::fixed ? options_.penalty.rho : 0);
    Fingerprint earlier = fingerprint_;
    describe(fingerprint_);
    if (!resumed_) return;
    const bool is_earlier = is_of_format_1() && describe_format_1;
    if (is_earlier) describe_format_1(earlier);
    if (const auto item =
            (is_earlier ? earlier : fingerprint_).first_difference(Archive(*resumed_).part("input"))) {
      refuse(concat('"', *item, '"'));
    }
  });
}

bool Checkpointer::is_of_format_1() const { return resumed_ && resumed_->version() == 1; }

bool Checkpointer::holds(const std::string& stage) const { return resumed_ && resumed_->has(stage); }

void Checkpointer::add(const std::string& stage, const State& state) {
  if (enabled_) stages_.emplace_back(stage, state);
}

bool Checkpointer::load(const std::string& stage, const State& state) {
  if (!enabled_ || !holds(stage)) return false;
  fail_together(run_.ranks(), [&] { state(Archive(*resumed_).part(stage)); });
  return true;
}

void Checkpointer::forget_engine() {
  if (resumed_) resumed_->forget("engine");
}

void Checkpointer::refuse(std::string_view difference) const {
  resumed_->refuse(concat("belongs to other input or settings: it differs in ", difference));
}

bool Checkpointer::is_due(double least_seconds) const {
  return enabled_ && run_.seconds() - saved_at_ >= std::max(options_.checkpoint.every, least_seconds);
}

void Checkpointer::save() {
  if (!enabled_) return;
  resumed_.reset();
  write_checkpoint(options_.checkpoint.file, run_.ranks(), [&](SectionWriter& writer) {
    const Archive archive(writer, run_.ranks().rank() == 0);
    std::vector<int> release = this_release();
    archive.list(release_section, release);
    fingerprint_.save(archive.part("input"));
    for (const auto& [stage, state] : stages_) state(archive.part(stage));
  });
  saved_at_ = run_.seconds();  // The time is taken afterwards, so that a slow disk cannot starve the solve.
}

}  // namespace madmm
