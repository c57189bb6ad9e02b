#include "solvers/checkpointer.hpp"

#include <algorithm>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "solvers/checkpoint_reader.hpp"
#include "solvers/checkpoint_writer.hpp"

namespace madmm {

Checkpointer::Checkpointer(const Options& options, const PhaseClock& clock, const Communicator& ranks)
    : options_(options), clock_(clock), ranks_(ranks), enabled_(!options.checkpoint.file.empty()) {
  if (enabled_ && check_checkpoint_path(options.checkpoint.file, ranks) && options.checkpoint.resume) {
    resumed_ = std::make_unique<CheckpointReader>(options.checkpoint.file, ranks);
  }
}

Checkpointer::~Checkpointer() = default;

void Checkpointer::identify(std::string_view job, const std::function<void(Fingerprint&)>& describe) {
  if (!enabled_) return;
  fail_together(ranks_, [&] {
    fingerprint_.add_exact("job", std::span(job));
    fingerprint_.add_exact("seed", std::span(&options_.seed, 1));
    fingerprint_.add("penalty rule", static_cast<int>(options_.penalty.rule));
    fingerprint_.add("rho", options_.penalty.rule == Penalty::Rule::fixed ? options_.penalty.rho : 0);
    describe(fingerprint_);
    if (!resumed_) return;
    if (const auto item = fingerprint_.first_difference(Archive(*resumed_).part("input"))) {
      refuse(concat('"', *item, '"'));
    }
  });
}

bool Checkpointer::holds(const std::string& stage) const { return resumed_ && resumed_->has(stage); }

void Checkpointer::add(const std::string& stage, const State& state) {
  if (enabled_) stages_.emplace_back(stage, state);
}

bool Checkpointer::load(const std::string& stage, const State& state) {
  if (!enabled_ || !holds(stage)) return false;
  fail_together(ranks_, [&] { state(Archive(*resumed_).part(stage)); });
  return true;
}

void Checkpointer::refuse(std::string_view difference) const {
  resumed_->refuse(concat("belongs to other input or settings: it differs in ", difference));
}

bool Checkpointer::is_due(double least_seconds) const {
  return enabled_ && clock_.seconds() - saved_at_ >= std::max(options_.checkpoint.every, least_seconds);
}

void Checkpointer::save() {
  if (!enabled_) return;
  resumed_.reset();
  write_checkpoint(options_.checkpoint.file, ranks_, [&](SectionWriter& writer) {
    const Archive archive(writer, ranks_.rank() == 0);
    fingerprint_.save(archive.part("input"));
    for (const auto& [stage, state] : stages_) state(archive.part(stage));
  });
  saved_at_ = clock_.seconds();  // Afterwards, so that a slow disk cannot starve the solve.
}

}  // namespace madmm
