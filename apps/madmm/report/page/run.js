// What every job's report has: the verdict, convergence, time by phase, and the settings.

/** Whether the residuals of the last quarter got well below those of the quarter before. */
function stillFalling(history) {
  const least = (quarter) => extent(history.slice(quarter * history.length / 4, (quarter + 1) * history.length / 4)
                                        .map(([, , primal, dual]) => Math.max(primal, dual)))[0];
  return history.length < 40 || least(3) < 0.8 * least(2);
}

function whatToTry({command, stop_reason: reason, settings, primal_residual: primal, dual_residual: dual}, history) {
  const limit = {
    iteration_limit: `Raise --max-iterations, which was ${whole(settings.max_iterations)}.`,
    time_limit: "Raise --time-limit, or give the run more threads.",
    interrupted: "Run it again, and let it finish."
  }[reason];
  const residual = Math.max(primal ?? NaN, dual ?? NaN);
  return [
    limit &&
        (stillFalling(history)
             ? limit
             : `The residuals had nearly stopped falling, so more iterations may not help. If you try: ${limit}`),
    limit && reason !== "iteration_limit" &&
        "With --checkpoint FILE --resume, a run goes on from where the last one stopped.",
    settings.preset === "paper" && "Leave out --preset paper, which is slower and not sure to converge.",
    settings.rho !== null && "Leave out --rho, so that the penalty is scaled to the problem.",
    reason !== "diverged" && residual > settings.tolerance && residual < 0.05 &&
        `If a rougher result will do, this one about meets --tol ${(1.5 * residual).toPrecision(1)}.`,
    reason === "diverged" && "Look for values in the input that are far larger than the rest.",
    (reason === "diverged" || reason === "stalled") && command !== "match" && "Try another --seed."
  ].filter(Boolean);
}

const bullets = (items, total = items.length) =>
    element("ul", {}, items.map((item) => element("li", {}, item)),
            total > items.length && element("li", {}, `summary.json has ${whole(total - items.length)} more.`));

function verdict(summary, history) {
  const {converged, iterations, objective, seconds, settings} = summary;
  const effort = `${counted(iterations, "iteration")} and ${duration(seconds.total)}`;
  if (converged) {
    return element("div", {class: "verdict good", id: "verdict"}, element("b", {}, "Converged"),
                   ` after ${effort}, with the objective ${rounded(objective, 7)}.`);
  }
  const causes = {
    iteration_limit: "reached its limit of iterations",
    time_limit: "ran out of time",
    interrupted: "was interrupted",
    stalled: "stalled",
    diverged: "diverged"
  };
  const [primal, dual, tolerance] =
      [summary.primal_residual, summary.dual_residual, settings.tolerance].map((value) => rounded(value, 2));
  const gap = iterations > 0 ? `, whose residuals are ${primal} and ${dual} against a tolerance of ${tolerance}` : "";
  const state =
      summary.stop_reason === "diverged" ? "Do not use its result." : `This page shows the last iterate${gap}.`;
  return element("div", {class: "verdict bad", id: "verdict"}, element("b", {}, "Not converged."),
                 ` The run ${causes[summary.stop_reason]} after ${effort}. ${state}`, paragraph("What to try:"),
                 bullets(whatToTry(summary, history)));
}

function warningsBox({warnings, warnings_count: total}) {
  const others = warnings.filter((warning) => !warning.startsWith("Not converged"));  // The verdict has that one.
  return others.length > 0 &&
      element("div", {class: "verdict warning", id: "warnings"}, element("b", {}, "Warnings"),
              bullets(others, total - warnings.length + others.length));
}

function convergenceSection({settings, iterations}, history) {
  if (history.length === 0) return section("Convergence", paragraph("This run took no iterations."));
  const [x, objective, primal, dual, rho] = range(5).map((column) => history.map((row) => row[column] ?? NaN));
  const across = {label: "iteration", integer: true}, [least, most] = extent(objective),
        [lowRho, highRho] = extent(rho);
  return section(
      "Convergence",
      columns(figure("residuals", chart({
                       x: across,
                       y: {label: "relative residual", log: true},
                       series: [
                         {x, y: primal, name: "primal", colour: BLUE}, {x, y: dual, name: "dual", colour: ORANGE}, {
                           x: [x[0], x.at(-1)],
                           y: [settings.tolerance, settings.tolerance],
                           name: "tolerance",
                           colour: GREY,
                           dashed: true
                         }
                       ]
                     }),
                     "A run has converged when both are under the tolerance. ",
                     lowRho === highRho ? `The penalty ρ was ${rounded(lowRho)}.`
                                        : `The penalty ρ went from ${rounded(rho[0])} to ${rounded(rho.at(-1))}.`),
              figure("objective", chart({
                       x: across,
                       y: {label: "objective", log: least > 0 && most > 100 * least},
                       series: [{x, y: objective, colour: BLUE}]
                     }),
                     "The objective need not fall at every step. ",
                     history.length < iterations &&
                         `These are ${whole(history.length)} of the iterations; history.csv has all.`)));
}

function timeSection({seconds: {total, ...phases}, ranks, threads}) {
  const longest = Math.max(...Object.values(phases));
  const bar = (seconds) => element("div", {class: "bar", style: `width: ${100 * seconds / longest}%`});
  return section(
      "Time by phase",
      element(
          "figure", {id: "time"},
          table(["Phase", "Time", "Share", ""],
                Object.entries(phases).map(
                    ([name, seconds]) => [name, duration(seconds), percent(seconds / total), bar(seconds)])),
          element("figcaption", {}, `Wall-clock time on ${counted(ranks, "rank")} of ${counted(threads, "thread")}, `,
                  "until this page was written.")));
}

function detailsSection({settings, inputs, inputs_count: inputCount, repairs, repairs_count: repairCount}) {
  const fold = (title, content) => element("details", {}, element("summary", {}, title), content);
  const given = Object.entries(settings).filter(([, value]) => value !== null);
  return section(
      "The run", fold("Settings", table(["Setting", "Value"], given.map(([name, value]) => [name, String(value)]))),
      fold(counted(inputCount, "input file"), bullets(inputs, inputCount)),
      repairCount > 0 &&
          fold(`${counted(repairCount, "repair")} to the input`,
               bullets(repairs.map(({input, description}) => [input && `${input}: `, description]), repairCount)));
}
