#include "problems/correspondence/search.hpp"

#include <algorithm>
#include <memory>

#include "checkpoint/pauses.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/choice.hpp"
#include "problems/correspondence/link_data.hpp"
#include "problems/correspondence/refinement.hpp"
#include "problems/correspondence/synchronise.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

constexpr const char* search_stage = "engine/search";
constexpr Index matches_per_eigenfunction = 2;  // More only slow the solve.

using CandidateLists = std::vector<std::vector<Candidate>>;

/// The shape whose spectrum is nearest to the median, which a partial or an unrelated one is not.
Index typical_shape(const CoupledProblem& problem) {
  Matrix offsets = problem.spectra.cwiseSqrt();
  for (auto column : offsets.colwise()) {
    std::vector<double> values(column.begin(), column.end());
    const double lower = median(values);
    for (double& value : values) value = -value;
    column.array() -= (lower - median(values)) / 2;
  }
  return choose_reference(problem, offsets.rowwise().norm());
}

void candidates_state(const Archive& archive, std::vector<Candidate>& candidates, Index own_samples,
                      Index far_samples) {
  constexpr Index most = 100;
  Index count = std::ssize(candidates);
  archive("count", count);
  archive.check("count", count > 0 && count <= most);
  candidates.resize(count);
  for (Index i = 0; i < count; ++i) {
    const Archive part = archive.part(concat("candidate ", i));
    auto& [matches, hand, rigid_gap] = candidates[i];
    bool mirrored = hand == Hand::mirrored;
    part("mirrored", mirrored);
    hand = mirrored ? Hand::mirrored : Hand::same;
    part("gap", matches.gap);
    part("rigid gap", rigid_gap);
    const auto samples = [&](const char* name, std::vector<int>& list, Index size, Index bound) {
      list.resize(size);
      part(name, list);
      part.check(name, std::ranges::min(list) >= 0 && std::ranges::max(list) < bound);
    };
    samples("forward", matches.forward, own_samples, far_samples);
    samples("backward", matches.backward, far_samples, own_samples);
  }
  for (const Hand hand : {Hand::same, Hand::mirrored})
    archive.check("count", std::ranges::count(candidates, hand, &Candidate::hand) > 0);
}

/// Lists the candidates in the checkpoint, which shares them, and loads those that it has.
std::shared_ptr<CandidateLists> kept_candidates(const CoupledProblem& problem, Index reference,
                                                Checkpointer& checkpoint) {
  auto lists = std::make_shared<CandidateLists>(problem.network.shapes());
  checkpoint.keep(search_stage, [lists, &problem, reference](const Archive& archive) {
    const auto samples = [&](Index shape) { return std::min(candidate_samples, problem.sizes[shape]); };
    for (const Index shape : problem.network.own()) {
      const Archive own = archive.own_part(shape_part(shape));
      if (archive.loading() ? own.has("count") : !(*lists)[shape].empty())
        candidates_state(own, (*lists)[shape], samples(shape), samples(reference));
    }
  });
  return lists;
}

SearchedShape shared_reference(const CoupledProblem& problem, Index reference) {
  const Network& network = problem.network;
  SearchedShape shape = fail_together(network.ranks(), [&] {
    return network.owns(reference) ? SearchedShape(problem.shapes[reference]) : SearchedShape();
  });
  shape.samples.broadcast(network, reference);
  network.broadcast(shape.rigid, reference);
  network.broadcast(shape.tips, reference);
  return shape;
}

/// Whether all shapes have their candidates, or the run was stopped before.
bool find_candidates(const CoupledProblem& problem, const CandidateFinder& finder, Index reference,
                     Pauses pauses, CandidateLists& lists) {
  const Network& network = problem.network;
  std::vector<Index> missing;
  for (const Index shape : network.own()) {
    if (lists[shape].empty()) missing.push_back(shape);
  }
  const Blocks guess = synchronised_rotations(problem);
  Matrix back = network.owns(reference) ? guess[reference].transpose() : Matrix();
  network.broadcast(back, reference);
  pauses.work_off(missing, /*needed=*/false, [&](Index shape) {
    lists[shape] = shape == reference
                       ? finder.symmetries()
                       : finder.find(SearchedShape(problem.shapes[shape]), product(guess[shape], back));
  });
  const bool lacking = std::ranges::any_of(missing, [&](Index shape) { return lists[shape].empty(); });
  return max_over(network.ranks(), vote(lacking)) == 0;
}

SearchResult adopt_choices(CoupledProblem& problem, Index reference, const CandidateLists& lists,
                           const std::vector<Choice>& choices) {
  const Network& network = problem.network;
  const Index count =
      std::min({matches_per_eigenfunction * problem.k(), candidate_samples, problem.sizes[reference]});
  Blocks matched(network.shapes());
  Matrix table = Matrix::Zero(network.shapes(), 2);
  network.for_own_together([&](Index shape) {
    const Candidate& chosen = lists[shape][choices[shape].candidate];
    std::vector<int> rows;
    for (const int sample : std::span(chosen.matches.backward).first(count))
      rows.push_back(problem.shapes[shape].samples[sample]);
    matched[shape] = gathered_rows(problem.shapes[shape].basis, rows, problem.k());
    table.row(shape) << static_cast<int>(chosen.hand), choices[shape].margin;
  });
  network.complete(table);
  share_matches(problem, matched);

  SearchResult result{{reference, {}, {table.col(1).begin(), table.col(1).end()}}, Blocks(network.shapes())};
  for (const double sign : table.col(0))
    result.arrangement.hands.push_back(sign > 0 ? Hand::same : Hand::mirrored);
  Matrix far = matched[reference];
  network.broadcast(far, reference);
  network.for_own_together(
      [&](Index shape) { result.rotations[shape] = nearest_orthogonal(gram(matched[shape], far)); });
  diagonalise_on_average(problem, result.rotations);
  return result;
}

}  // namespace

std::optional<SearchResult> search_maps(CoupledProblem& problem, const RunContext& run,
                                        Checkpointer& checkpoint) {
  const Index reference = typical_shape(problem);
  const std::shared_ptr<CandidateLists> lists = kept_candidates(problem, reference, checkpoint);
  // A save would lose the history of a solve by another release, which the loop has yet to take over.
  const bool inherits = checkpoint.holds(iterate_stage);
  const Options without_file;
  Checkpointer none(without_file, run);
  std::optional<CandidateFinder> finder;
  try {
    SearchedShape shared = shared_reference(problem, reference);
    fail_together(run.ranks(), [&] { finder.emplace(std::move(shared), run); });
  } catch (const Stopped&) {
    if (!inherits) checkpoint.save();  // The bases may be new.
    return std::nullopt;
  }
  if (!find_candidates(problem, *finder, reference, Pauses::before_loop(run, inherits ? none : checkpoint),
                       *lists))
    return std::nullopt;
  return adopt_choices(problem, reference, *lists, choose_candidates(problem, *finder, reference, *lists));
}

}  // namespace madmm
