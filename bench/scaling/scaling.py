#!/usr/bin/env python3
"""Strong and weak scaling of the jobs over ranks and threads, as a Markdown table and a plot.

Strong scaling solves one problem; weak scaling solves one that grows with the cores. Times are those that the program
books, without the launch, reading and writing. Efficiency is against the smallest layout. With --side-by-side it is
against as many one-core runs at once as the layout has cores, which is the most that cores can give when they share a
cache and a memory bus. Each run leaves a record in --results, and the report is made of all that are there.
"""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import scaling_report
from eigensolvers import peer_environment, write_matrix
from inputs import Surface
from workloads import JOBS, Workload, Workloads

FILE_PHASES = ("read", "write", "report")
Summary = dict[str, Any]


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


def solving_seconds(summary: Summary) -> float:
    return float(summary["seconds"]["total"] - sum(summary["seconds"].get(phase, 0) for phase in FILE_PHASES))


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options = options
        self.scratch = scratch
        self.workloads = Workloads(options, scratch)

    def launcher(self, layout: Layout) -> list[str]:
        return shlex.split(self.options.launcher.format(ranks=layout.ranks, threads=layout.threads))

    def run(self, workload: Workload, layout: Layout, copies: int) -> list[Summary]:
        """Runs the copies at once."""
        command = [*self.launcher(layout), self.options.program, *workload.arguments]
        command += ["--threads", str(layout.threads), "--quiet"]
        with tempfile.TemporaryDirectory(dir=self.scratch) as results:
            folders = [Path(results) / str(copy) for copy in range(copies)]
            processes = [subprocess.Popen([*command, "-o", folder]) for folder in folders]
            statuses = [process.wait() for process in processes]
            if any(statuses):
                raise SystemExit(f"madmm ended with status {max(statuses)}")
            return [json.loads((folder / "summary.json").read_text()) for folder in folders]

    def quickest(self, workload: Workload, layout: Layout, copies: int = 1) -> list[Summary]:
        tries = [self.run(workload, layout, copies) for _ in range(self.options.repeats)]
        return min(tries, key=lambda runs: sum(map(solving_seconds, runs)))

    def slepc_seconds(self, cores: int, layout: Layout) -> float:
        """For ten eigenvectors of the surface of so many cores."""
        matrix = self.scratch / f"matrix{cores}.bin"
        if not matrix.exists():
            write_matrix(Surface(self.workloads.mesh(cores), self.scratch), matrix)
        script = Path(__file__).parents[1] / "peers/slepc_peer.py"
        command = [*self.launcher(layout), "/usr/bin/python3", str(script), str(matrix), os.devnull, "10", "3600"]
        environment = peer_environment(layout.threads)
        return min(float(subprocess.check_output(command, env=environment)) for _ in range(self.options.repeats))

    def measure(self, job: str, kind: str, layout: Layout) -> scaling_report.Record:
        strong = kind == "strong"
        cores = self.options.strong_cores if strong else layout.cores
        workload = self.workloads.of(job, cores, strong)
        summary = self.quickest(workload, layout)[0]
        record = scaling_report.Record(
            job=job,
            kind=kind,
            ranks=layout.ranks,
            threads=layout.threads,
            size=workload.size,
            work=workload.work,
            iterations=summary["iterations"],
            seconds=solving_seconds(summary),
            file_seconds=summary["seconds"]["total"] - solving_seconds(summary),
            memory_bytes=summary["diagnostics"]["most_per_rank"]["memory_bytes"],
            per_iteration=summary["diagnostics"]["per_iteration"],
        )
        if self.options.side_by_side and layout.cores > 1:
            base = workload if strong else self.workloads.of(job, 1, strong)
            alone = statistics.mean(map(solving_seconds, self.quickest(base, Layout(1, 1), layout.cores)))
            record.alone_seconds = alone * workload.work / base.work
        if job == "modes" and not self.options.no_slepc:
            record.slepc_seconds = self.slepc_seconds(cores, layout)
        return record


def parse_arguments() -> argparse.Namespace:
    cores = len(os.sched_getaffinity(0))
    counts = sorted({min(2**power, cores) for power in range(cores.bit_length() + 1)})
    layouts = [Layout(ranks, 1) for ranks in counts] + [Layout(1, threads) for threads in counts[1:]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--layouts", nargs="*", type=Layout.parse, default=layouts, metavar="RANKSxTHREADS")
    parser.add_argument("--kinds", nargs="+", choices=["strong", "weak"], default=["strong", "weak"])
    parser.add_argument("--strong-cores", type=int, default=cores, help="size the strong problems for so many cores")
    parser.add_argument("--rows", type=int, default=250_000, help="of the surface, per core (default: 250000)")
    parser.add_argument("--modes", type=int, default=500, help="of many-modes, per core (default: 500)")
    parser.add_argument("--points", type=int, default=4000, help="to embed on one core (default: 4000)")
    parser.add_argument("--shapes", type=int, default=12, help="generated poses per core (default: 12)")
    parser.add_argument("--vertices", type=int, default=5000, help="of a generated pose (default: 5000)")
    parser.add_argument("--meshes", type=Path, help="a folder of meshes for the strong scaling of match")
    parser.add_argument("--landmarks", type=Path, help="for --meshes (default: drawn from their .vts files)")
    parser.add_argument("--side-by-side", action="store_true")
    parser.add_argument("--no-slepc", action="store_true", help="do not time SLEPc on the same ranks")
    parser.add_argument("--no-report", action="store_true", help="only add records")
    parser.add_argument("--repeats", type=int, default=1, help="keep the quickest of this many runs (default: 1)")
    parser.add_argument("--launcher", default="mpirun --bind-to none -np {ranks}")
    parser.add_argument("--results", type=Path, required=True, help="the folder of the records and the plot")
    parser.add_argument("--scratch", type=Path, help="a folder that all ranks see (default: a temporary one)")
    parser.add_argument("--program", default=Path(__file__).parents[2] / "build/bin/madmm")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    options.results.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        bench = Bench(options, Path(scratch))
        for job in options.jobs:
            for kind in options.kinds:
                for layout in options.layouts:
                    bench.measure(job, kind, layout).save(options.results)
    if not options.no_report:
        series = scaling_report.load(options.results)
        if not series:
            raise SystemExit(f"{options.results} holds no records")
        scaling_report.draw(series, options.results / "scaling.png")
        print(scaling_report.table(series), f"The plot is {options.results / 'scaling.png'}.")


if __name__ == "__main__":
    main()
