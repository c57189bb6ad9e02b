"""Correspondence: accuracy and transferred colours against least squares, and convergence against smoothing."""

from typing import Any

import matplotlib as mpl
import numpy as np
from drawing import STYLES, Study, Trace, arrival_words, lowest, paint_mesh, panels, plot_excess, upright


def accuracy(study: Study, name: str, methods: dict[str, Any]) -> None:
    figure, (axes,) = panels(1, 1, 5.4, 3.8)
    radii = np.linspace(0, 0.25, 101)
    for method, result in methods.items():
        errors = np.array(result["errors"])
        style = STYLES.get(method, {"color": "black", "ls": "--"} if method.startswith("our") else {})
        axes.plot(radii, [100 * np.mean(errors <= radius) for radius in radii], label=method, **style)
        within = ", ".join(f"{np.mean(errors <= radius):.0%} within {radius}" for radius in (0.01, 0.03, 0.05, 0.1))
        state = "converged" if result.get("converged") else "not converged"
        effort = f"; {state} after {result['iterations']} iterations" if "iterations" in result else ""
        study.say(f"{name}, {method}: mean error {errors.mean():.4f}, {within}{effort}.")
    axes.set(
        xlabel="geodesic error over the diameter",
        ylabel="points within it, %",
        xlim=(0, 0.25),
        ylim=(0, 100),
        title=name,
    )
    axes.legend(loc="center right", bbox_to_anchor=(1, 0.62))
    study.save(figure, "match_curves")


def colours(study: Study, meshes: list[Any], methods: dict[str, Any]) -> None:
    """The first shape is coloured by waves over its coordinates, and each map carries those to another."""
    shapes = upright(meshes)
    places = (shapes[0] - shapes[0].min(0)) / np.ptp(shapes[0], axis=0)
    waves = 0.68 + 0.3 * np.sin(places @ np.array([[7, -4, 0], [2, 7, -11], [1, 0, 1.5]]))
    methods = {name: methods[name] for name in (*STYLES, "least squares, plain", "least squares, regularised")}
    figure, axes = panels(len(methods), len(shapes), 1.9, 2.3)
    for row, (method, result) in zip(axes.reshape(len(methods), -1), methods.items()):
        for panel, vertices, mesh, images in zip(row, shapes, meshes, [slice(None), *result["maps"]]):
            paint_mesh(panel, vertices, mesh, waves[images])
        row[0].text(-0.08, 0.5, method, transform=row[0].transAxes, rotation=90, ha="right", va="center")
    axes[0].set_title("source", y=1.05)
    study.save(figure, "match_colours")


def smoothing(study: Study, runs: dict[str, Trace]) -> None:
    figure, axes = panels(1, 2, height=3.8)
    best = lowest(*runs.values())
    for panel, solver in zip(axes, ("conjugate gradients", "L-BFGS")):
        smoothed = [name for name in runs if name.startswith(solver)]
        for name, shade in zip(smoothed, mpl.colormaps["winter"](np.linspace(0, 0.9, len(smoothed)))):
            plot_excess(panel, runs[name], best, floor=1e-8, color=shade, label=f"ε = {name.split()[-1]}")
        for name, style in (STYLES | {"the same with a penalty of 5": {"color": "tab:orange"}}).items():
            plot_excess(panel, runs[name], best, floor=1e-8, label=name, **style)
        panel.set(title=f"Two shapes; smoothing by {solver}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    for name, run in runs.items():
        study.say(
            f"Two shapes, {name}: ends {lowest(run) / best - 1:.1e} over the lowest; to within 1e-3: {arrival_words(run, 1.001 * best)}."
        )
    study.save(figure, "match_smoothing")


def draw(study: Study) -> None:
    data = study.run("match")
    accuracy(study, data["name"], data["methods"])
    colours(study, data["meshes"], data["methods"])
    smoothing(study, data["smoothing"])
