"""Robust embedding: 500 cities, convergence against the subgradient method, and scaling against it and SDP."""

import csv
import tempfile
import time
from pathlib import Path
from typing import Any

import baselines
import matplotlib as mpl
import numpy as np
from drawing import (
    STYLES,
    Array,
    Study,
    Trace,
    arrival,
    arrival_words,
    ending_words,
    lowest,
    objectives,
    panels,
    plot_excess,
    seconds_per_iteration,
)
from run import plane_points, procrustes_error, spoilt
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import pdist, squareform


def cities(data: Path | None) -> tuple[str, Array]:
    """500 at random from the contiguous United States, on a plane in degrees of latitude."""
    if data is None:
        return "500 generated points", plane_points(500) * [45, 25]
    with (data / "distances/us_cities.csv").open(encoding="utf-8") as file:
        places = np.array([[float(row["LONGITUDE"]), float(row["LATITUDE"])] for row in csv.DictReader(file)])
    places = places[(np.abs(places[:, 0] + 96) < 30) & (np.abs(places[:, 1] - 37) < 13)]
    return "500 cities", np.random.default_rng(0).permutation(np.unique(places, axis=0))[:500] * [
        np.cos(np.radians(38)),
        1,
    ]


def embed(study: Study, distances: Array) -> Any:
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch) / "table.npy", squareform(distances))
        return study.run("embed", Path(scratch) / "table.npy")


def all_traces(runs: Any) -> dict[str, Trace]:
    return {name: runs[name] for name in STYLES} | {
        f"subgradient, c = {c}/n": run for c, run in runs["subgradient"].items()
    }


def draw_map(study: Study, axes: Any, case: str, truth: Array, fits: dict[str, Array]) -> None:
    truth = truth - truth.mean(0)
    axes.scatter(*truth.T, s=22, facecolors="none", edgecolors="0.7", lw=0.6, label="true")
    for (name, points), colour in zip(fits.items(), ("tab:blue", "tab:red")):
        axes.scatter(*(points @ orthogonal_procrustes(points, truth)[0]).T, s=4, color=colour, label=name)
    axes.set(title=case)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    study.say(
        f"{case}, Procrustes error: "
        + ", ".join(f"{name} {procrustes_error(p, truth):.1e}" for name, p in fits.items())
    )


def draw_convergence(study: Study, axes: Any, case: str, runs: Any) -> None:
    traces = all_traces(runs)
    best, shades = lowest(*traces.values()), iter(mpl.colormaps["viridis"](np.linspace(0, 0.92, 6)))
    for name, run in traces.items():
        so_far = run | {"objective": np.fmin.accumulate(objectives(run))}
        plot_excess(axes, so_far, best, floor=1e-9, label=name, **(STYLES.get(name) or {"color": next(shades)}))
        ending = f"; {ending_words(run)}" if name in STYLES else f"; gets within {lowest(run) / best - 1:.2g}"
        study.say(
            f"{case}, {name}: to within 1e-2: {arrival_words(run, 1.01 * best)}; 1e-4: {arrival_words(run, 1.0001 * best)}{ending}."
        )
    axes.set(title=case, ylabel="best cost so far over the lowest, minus 1")


def on_the_cities(study: Study) -> None:
    name, truth = cities(study.data)
    exact = pdist(truth)
    cases = {"the longest distance doubled": exact * (1 + (exact == exact.max())), "5% doubled": spoilt(exact, 0.05)}
    (maps, map_axes), (curves, curve_axes) = panels(1, 2, 5.6, 3.8), panels(1, 2, 5.2, 4)
    for (fault, distances), on_map, on_curves in zip(cases.items(), map_axes, curve_axes):
        runs = embed(study, distances)
        fits = {"classical MDS": baselines.classical(squareform(distances), 2)}
        draw_map(
            study,
            on_map,
            f"{name}, {fault}",
            truth,
            fits | {method: np.array(runs[method]["points"]) for method in STYLES},
        )
        draw_convergence(study, on_curves, f"{name}, {fault}", runs)
    maps.legend(*map_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    curves.legend(*curve_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    study.save(maps, "embed_cities")
    study.save(curves, "embed_convergence")


def scaling(study: Study) -> None:
    """The subgradient method gets its best step size. One that never arrives has no point in the second panel."""
    sizes = [25, 50, 100, 250, 500, 1000, 2000]
    steps: dict[str, list[float]] = {name: [] for name in (*STYLES, "subgradient")}
    totals: dict[str, list[float]] = {name: [] for name in (*steps, "SDP, solved")}
    baselines.semidefinite(squareform(pdist(plane_points(5))), 2)  # The first call loads the solver.
    for size in sizes:
        distances = spoilt(pdist(plane_points(size)), 0.05)
        runs = embed(study, distances)
        best = lowest(*all_traces(runs).values())
        for name in steps:
            tries = [runs[name]] if name in STYLES else list(runs[name].values())
            steps[name].append(seconds_per_iteration(tries[0]))
            totals[name].append(
                min((found[1] for run in tries if (found := arrival(run, 1.001 * best))), default=np.nan)
            )
        if size <= 100:
            began = time.process_time()
            points = baselines.semidefinite(squareform(distances), 2)
            totals["SDP, solved"].append(time.process_time() - began)
            study.say(
                f"SDP at {size} points: {baselines.l1_cost(points, squareform(distances)) / best:.3g} times the lowest cost."
            )
    figure, axes = panels(1, 2, height=3.9)
    for panel, times, what in zip(axes, (steps, totals), ("per iteration", "to within 1e-3 of the lowest cost")):
        for name, seconds in times.items():
            panel.loglog(sizes[: len(seconds)], seconds, "o-", ms=3, label=name, **STYLES.get(name, {}))
            study.say(
                f"Random points, ms {what}, {name}: "
                + ", ".join(f"{1e3 * t:.3g} at {n}" for n, t in zip(sizes, seconds))
            )
        panel.set(xlabel="n", ylabel="processor seconds", title=f"Time {what}")
    figure.suptitle("Random points in the plane, 5% of the distances doubled")
    figure.legend(*axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    study.save(figure, "embed_scaling")


def draw(study: Study) -> None:
    on_the_cities(study)
    scaling(study)
