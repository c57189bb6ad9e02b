#!/usr/bin/env python3
"""Strong and weak scaling of madmm match over ranks and threads, as a Markdown table.

Strong scaling solves one collection; weak scaling solves --shapes generated poses per core. Times are those
that the program books, which leave out the launch. Efficiency is against one core alone. With --side-by-side
it is against as many one-core runs at once as the layout has cores, which is the most that cores can give
when they share a cache and a memory bus.
"""

import argparse
import json
import os
import random
import shlex
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

PHASES = ["read", "bases", "start", "solve", "refine", "outliers", "maps", "write", "total"]


@dataclass(frozen=True)
class Layout:
    ranks: int
    threads: int

    @staticmethod
    def parse(text: str) -> "Layout":
        ranks, threads = text.split("x")
        return Layout(int(ranks), int(threads))

    @property
    def cores(self) -> int:
        return self.ranks * self.threads


@dataclass(frozen=True)
class Problem:
    meshes: Path
    landmarks: Path


@dataclass(frozen=True)
class Measurement:
    shapes: int
    iterations: int
    seconds: dict[str, float]
    memory_bytes: int
    bytes_sent: int


def write_landmarks_from_truth(meshes: Path, path: Path) -> None:
    """25 points of the .vts files for each shape and its next four, with a fifth sent to random ones."""
    truths = {file.stem: [int(line) - 1 for line in file.read_text().split()] for file in sorted(meshes.glob("*.vts"))}
    names = list(truths)
    draw = random.Random(0)
    points = draw.sample(range(len(truths[names[0]])), 25)
    pairs = {tuple(sorted((i, (i + step) % len(names)))) for i in range(len(names)) for step in range(1, 5)}
    lines = ["shape_a,vertex_a,shape_b,vertex_b"]
    for a, b in ((names[i], names[j]) for i, j in sorted(pairs) if i != j):
        wrong = draw.sample(points, 5)
        lines += [f"{a},{truths[a][p]},{b},{draw.choice(truths[b]) if p in wrong else truths[b][p]}" for p in points]
    path.write_text("\n".join(lines) + "\n")


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options = options
        self.scratch = scratch

    def generated(self, shapes: int) -> Problem:
        folder = self.scratch / f"poses{shapes}"
        if not folder.exists():
            sizes = ["--poses", str(shapes), "--vertices", str(self.options.vertices)]
            subprocess.run([self.options.program, "generate", folder, *sizes], check=True, capture_output=True)
        return Problem(folder, folder / "landmarks.csv")

    def strong_problem(self) -> Problem:
        if self.options.meshes is None:
            return self.generated(self.options.shapes * max(layout.cores for layout in self.options.layouts))
        landmarks = self.options.landmarks or self.scratch / "landmarks.csv"
        if self.options.landmarks is None:
            write_landmarks_from_truth(self.options.meshes, landmarks)
        return Problem(self.options.meshes, landmarks)

    def measure(self, problem: Problem, layout: Layout, copies: int = 1) -> list[Measurement]:
        """The quickest of the repeats."""
        tries = [self.run(problem, layout, copies) for _ in range(self.options.repeats)]
        return min(tries, key=lambda runs: sum(run.seconds["total"] for run in runs))

    def run(self, problem: Problem, layout: Layout, copies: int) -> list[Measurement]:
        """Runs the copies at once."""
        launcher = self.options.launcher.format(ranks=layout.ranks, threads=layout.threads)
        command = [*shlex.split(launcher), self.options.program, "match", problem.meshes]
        command += ["--landmarks", problem.landmarks, "--threads", str(layout.threads), "--quiet"]
        with tempfile.TemporaryDirectory(dir=self.scratch) as results:
            folders = [Path(results) / str(copy) for copy in range(copies)]
            processes = [subprocess.Popen([*command, "-o", folder]) for folder in folders]
            statuses = [process.wait() for process in processes]
            if any(statuses):
                raise SystemExit(f"madmm ended with status {max(statuses)}")
            summaries = [json.loads((folder / "summary.json").read_text()) for folder in folders]
        return [
            Measurement(s["shapes"], s["iterations"], s["seconds"], **s["diagnostics"]["most_per_rank"])
            for s in summaries
        ]

    def table(self, kind: str) -> list[str]:
        columns = [kind, "shapes", "iterations", *PHASES, "efficiency", "MB per rank", "MB sent per rank"]
        rows = [columns, ["---"] * len(columns)]
        base = self.strong_problem() if kind == "strong" else self.generated(self.options.shapes)
        one_core: dict[int, list[Measurement]] = {}
        for layout in self.options.layouts:
            copies = layout.cores if self.options.side_by_side else 1
            if copies not in one_core:
                one_core[copies] = self.measure(base, Layout(1, 1), copies)
            problem = base if kind == "strong" else self.generated(self.options.shapes * layout.cores)
            run = (one_core[1] if layout.cores == 1 else self.measure(problem, layout))[0]
            ideal = statistics.mean(m.seconds["total"] / m.shapes for m in one_core[copies]) / layout.cores
            rows.append(
                [f"{layout.ranks} x {layout.threads}", str(run.shapes), str(run.iterations)]
                + [f"{run.seconds[phase]:.2f}" for phase in PHASES]
                + [f"{ideal * run.shapes / run.seconds['total']:.0%}"]
                + [f"{run.memory_bytes / 1e6:.0f}", f"{run.bytes_sent / 1e6:.0f}"]
            )
        return [f"| {' | '.join(row)} |" for row in rows]


def main() -> None:
    cores = len(os.sched_getaffinity(0))
    counts = sorted({min(2**power, cores) for power in range(cores.bit_length() + 1)})
    layouts = [Layout(ranks, 1) for ranks in counts] + [Layout(1, threads) for threads in counts[1:]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layouts", nargs="+", type=Layout.parse, default=layouts, metavar="RANKSxTHREADS")
    parser.add_argument("--kinds", nargs="+", choices=["strong", "weak"], default=["strong", "weak"])
    parser.add_argument("--shapes", type=int, default=12, help="generated poses per core (default: 12)")
    parser.add_argument("--vertices", type=int, default=5000, help="of a generated pose (default: 5000)")
    parser.add_argument("--meshes", type=Path, help="a folder of meshes for strong scaling")
    parser.add_argument("--landmarks", type=Path, help="for --meshes (default: drawn from their .vts files)")
    parser.add_argument("--side-by-side", action="store_true")
    parser.add_argument("--repeats", type=int, default=1, help="keep the quickest of this many runs (default: 1)")
    parser.add_argument("--launcher", default="mpirun --bind-to none -np {ranks}")
    parser.add_argument("--scratch", type=Path, help="a folder that all ranks see (default: a temporary one)")
    parser.add_argument("--program", default=Path(__file__).parents[2] / "build/bin/madmm")
    options = parser.parse_args()

    os.environ["OMPI_ALLOW_RUN_AS_ROOT"] = os.environ["OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"] = "1"
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        for kind in options.kinds:
            print(*Bench(options, Path(scratch)).table(kind), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
