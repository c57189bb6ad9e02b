"""Compressed modes: starts, inner solvers, penalties, time per iteration, and a human mesh."""

from typing import Any

import matplotlib as mpl
import numpy as np
from drawing import (
    DEFAULT,
    STYLES,
    Study,
    Trace,
    arrival_words,
    ending_words,
    lowest,
    objectives,
    paint_mesh,
    panels,
    plot_excess,
    seconds_per_iteration,
    upright,
)

COLOURS = {"MADMM": "tab:red", "Lai and Osher": "tab:blue", "Neumann et al.": "tab:green"}


def random_starts(study: Study, ring: Any, on_surface: list[Trace]) -> None:
    figure, axes = panels(1, 2)
    for panel, name, runs in zip(axes, ("Ring, n = 500", "Lumpy torus, n = 600"), (ring["starts"], on_surface)):
        for run in runs:
            plot_excess(panel, run, lowest(*runs), "iterations")
        panel.set(title=f"{name}, k = 10: {len(runs)} random starts")
        ends, counts = [objectives(run)[-1] for run in runs], [len(run["seconds"]) for run in runs]
        study.say(
            f"{name}: {sum(run['converged'] for run in runs)} of {len(runs)} random starts converge, in {min(counts)} "
            f"to {max(counts)} iterations, and end at {min(ends):.6g} to {max(ends):.6g}."
        )
    study.say(f"Ring, {DEFAULT}: {ending_words(ring['default'])}.")
    study.save(figure, "modes_starts")


def variants(study: Study, runs: dict[str, Trace], best: float, name: str, title: str) -> None:
    figure, axes = panels(1, 2)
    for label, run in runs.items():
        style = "--" if label.startswith("trust") else "-"
        plot_excess(axes[0], run, best, "iterations", label=label, ls=style)
        plot_excess(axes[1], run, best, ls=style)
        study.say(f"Ring, {title} {label}: {ending_words(run)}; to within 1%: {arrival_words(run, 1.01 * best)}.")
    axes[0].legend(title=title)
    study.save(figure, name)


def scaling(study: Study, by_size: dict[str, dict[str, Trace]]) -> None:
    figure, (axes,) = panels(1, 1)
    for method, colour in COLOURS.items():
        times = [seconds_per_iteration(runs[method]) for runs in by_size.values()]
        axes.loglog([int(size) for size in by_size], times, "o-", color=colour, label=method)
        study.say(
            f"Ring, ms per iteration of {method}: " + ", ".join(f"{1e3 * t:.3g} at {n}" for n, t in zip(by_size, times))
        )
    axes.set(xlabel="n", ylabel="processor seconds per iteration", title="Ring, k = 10")
    axes.legend()
    study.save(figure, "modes_scaling")


def three_methods(study: Study, human: Any) -> None:
    """Each method is drawn with all three penalties, and boldly with the one at which it ends lowest."""
    figure, (axes,) = panels(1, 1, 6, 4.6)
    best = lowest(human["default"], *(run for runs in human["methods"].values() for run in runs.values()))
    for method, colour in (COLOURS | {"MADMM by trust regions": "tab:orange"}).items():
        runs = {factor: runs[method] for factor, runs in human["methods"].items()}
        winner = min(runs, key=lambda factor: float(np.nan_to_num(objectives(runs[factor])[-1], nan=np.inf)))
        for factor, run in runs.items():
            style: dict[str, Any] = (
                {"lw": 2, "label": f"{method}, ρ = {factor}λ"} if factor == winner else {"lw": 0.5, "alpha": 0.4}
            )
            plot_excess(axes, run, best, floor=1e-4, color=colour, **style)
            study.say(
                f"{human['name']}, {method}, rho = {factor} lambda: ends at {objectives(run)[-1]:.6g}; "
                f"to within 10% of {best:.6g}: {arrival_words(run, 1.1 * best)}."
            )
    plot_excess(axes, human["default"], best, floor=1e-4, label=DEFAULT, **STYLES[DEFAULT])
    study.say(f"{human['name']}, {DEFAULT}: {ending_words(human['default'])}.")
    axes.set(title=f"{human['name']}, n = {len(human['modes']):,}, k = 10")
    figure.legend(loc="outside lower center", ncols=2)
    study.save(figure, "modes_methods")


def first_modes(study: Study, human: Any) -> None:
    (vertices,) = upright([human["mesh"]])
    figure, axes = panels(1, 6, 2.2, 2.5)
    for number, (panel, mode) in enumerate(zip(axes, np.array(human["modes"]).T), 1):
        paint_mesh(
            panel, vertices, human["mesh"], mpl.colormaps["coolwarm"](0.5 + 0.5 * mode / np.abs(mode).max())[:, :3]
        )
        panel.set(title=f"mode {number}")
    study.save(figure, "modes_human")


def draw(study: Study) -> None:
    data = study.run("modes")
    ring = data["ring"]
    best = lowest(ring["default"], *ring["starts"], *ring["solvers"].values(), *ring["penalties"].values())
    random_starts(study, ring, data["surface_starts"])
    variants(study, ring["solvers"], best, "modes_solvers", "solver and steps")
    variants(study, ring["penalties"], best, "modes_penalties", "penalty")
    scaling(study, data["scaling"])
    three_methods(study, data["human"])
    first_modes(study, data["human"])
