"""What the sections share: runs of the program, and the figures."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


def best_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        call()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


@dataclass
class Run:
    wall: float  # From file to file.
    solve: float  # From the operator to the modes, in memory.
    megabytes: float
    summary: dict[str, Any]


def run_modes(program: Path, source: Path, out: Path, count: int, *flags: str, repeats: int = 1) -> Run:
    """The best times of `madmm modes`. It raises if a run does not converge."""
    peak = out.with_suffix(".peak")
    # A child of this process would inherit its peak memory, and a child of GNU time does not.
    command = ["/usr/bin/time", "-f", "%M", "-o", str(peak), str(program), "modes", str(source), "-k", str(count)]
    walls, solves = [], []
    for _ in range(repeats):
        walls.append(best_seconds(lambda: subprocess.run([*command, "-o", str(out), "-q", *flags], check=True), 1))
        summary = json.loads((out / "summary.json").read_text())
        seconds = summary["seconds"]
        solves.append(seconds["total"] - sum(seconds.get(phase, 0) for phase in ("read", "write", "report")))
    return Run(min(walls), min(solves), int(peak.read_text()) / 1024, summary)


@dataclass
class Scoreboard:
    """Figures, printed beside their targets as they come and kept for a JSON file, as in support/scoreboard.hpp."""

    records: list[dict[str, object]] = field(default_factory=list)

    def note(self, what: str, measured: float, **more: object) -> None:
        print(f"{what:100} {measured:10.5g}", flush=True)
        self.records.append({"what": what, "measured": measured, **more})

    def at_most(self, what: str, measured: float, target: float) -> None:
        self.hold(what, measured, "<=", target, measured <= target)

    def at_least(self, what: str, measured: float, target: float) -> None:
        self.hold(what, measured, ">=", target, measured >= target)

    def hold(self, what: str, measured: float, relation: str, target: float, met: bool) -> None:
        print(
            f"{what:100} {measured:10.5g}   target {relation} {target:<6.4g} {'met' if met else 'MISSED'}", flush=True
        )
        self.records.append({"what": what, "measured": measured, "relation": relation, "target": target, "met": met})
