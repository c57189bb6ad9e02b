"""What the figures share: running an experiment, its traces, and pictures of meshes."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[np.float64]
Trace = dict[str, Any]  # "seconds" and "objective" after each iteration, and "converged".

PAPER, DEFAULT = "MADMM as in the paper", "our defaults"
STYLES: dict[str, dict[str, Any]] = {PAPER: {"color": "tab:red", "lw": 2}, DEFAULT: {"color": "black", "lw": 2}}

mpl.rcParams.update({"font.size": 9, "axes.titlesize": 10, "legend.fontsize": 8, "legend.frameon": False})
mpl.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "lines.linewidth": 1.2})


@dataclass
class Study:
    program: Path
    output: Path
    data: Path | None
    findings: TextIO

    def run(self, *arguments: str | Path) -> Any:
        return json.loads(subprocess.run([self.program, *arguments], check=True, stdout=subprocess.PIPE).stdout)

    def say(self, line: str) -> None:
        print(line, flush=True)
        print(line, file=self.findings)

    def save(self, figure: Any, name: str) -> None:
        figure.savefig(self.output / f"{name}.png", dpi=160)
        figure.savefig(self.output / f"{name}.pdf", dpi=200)


def panels(rows: int, columns: int, width: float = 4.6, height: float = 3.4) -> tuple[Any, Any]:
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def objectives(trace: Trace) -> Array:
    """NaN where a method has diverged."""
    return np.array(trace["objective"], dtype=float)


def lowest(*traces: Trace) -> float:
    return min(float(np.nanmin(objectives(trace))) for trace in traces)


def plot_excess(
    axes: Any, trace: Trace, best: float, against: str = "seconds", floor: float = 1e-6, **style: Any
) -> None:
    excess = np.maximum(objectives(trace) / best - 1, floor)
    axes.loglog(trace["seconds"] if against == "seconds" else np.arange(1, len(excess) + 1), excess, **style)
    axes.set(xlabel="processor seconds" if against == "seconds" else "iteration")
    axes.set(ylabel="objective over the lowest seen, minus 1")


def arrival(trace: Trace, goal: float) -> tuple[int, float] | None:
    """The first iteration at or under the goal, and its time."""
    there = np.flatnonzero(objectives(trace) <= goal)
    return (int(there[0]) + 1, trace["seconds"][there[0]]) if len(there) else None


def arrival_words(trace: Trace, goal: float) -> str:
    if found := arrival(trace, goal):
        return f"{found[0]} iterations, {found[1]:.3g} s"
    return f"not in {len(trace['seconds'])} iterations, {trace['seconds'][-1]:.3g} s"


def ending_words(trace: Trace) -> str:
    state = "converged" if trace["converged"] else "not converged"
    return (
        f"{objectives(trace)[-1]:.6g}, {state} after {len(trace['seconds'])} iterations, {trace['seconds'][-1]:.3g} s"
    )


def seconds_per_iteration(trace: Trace) -> float:
    return float(np.median(np.diff(trace["seconds"]))) if len(trace["seconds"]) > 1 else np.nan


def upright(meshes: list[Any]) -> list[Array]:
    """The vertices with y up and z towards the viewer, for figures that have y or z up."""
    shapes = [np.array(mesh["vertices"]) for mesh in meshes]
    sizes = sum(np.ptp(shape, axis=0) for shape in shapes)
    return [shape[:, [0, 2, 1]] * [1, 1, -1] if np.argmin(sizes) == 1 else shape for shape in shapes]


def paint_mesh(axes: Any, vertices: Array, mesh: Any, colours: Array) -> None:
    """Far triangles first, with each vertex lit by a lamp near the eye."""
    triangles = np.array(mesh["triangles"])
    corners = vertices[triangles]
    normals = np.zeros_like(vertices)
    np.add.at(normals, triangles, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    facing = np.abs(normals @ [-0.25, 0.3, 0.92]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    lit = np.clip(colours * (0.45 + 0.6 * facing[:, None]), 0, 1)
    order = np.argsort(corners[:, :, 2].mean(1))
    # Each vertex is an entry of the colour map, since only tripcolor shades across a triangle.
    entries = np.arange(len(vertices))
    palette = ListedColormap(lit)
    axes.tripcolor(*vertices[:, :2].T, triangles[order], entries, shading="gouraud", cmap=palette, rasterized=True)
    axes.set(aspect="equal")
    axes.margins(0.02)
    axes.set_axis_off()
