"""The tables and the plot of the scaling benchmark, from the records in a folder."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter


@dataclass
class Record:
    job: str
    kind: str
    ranks: int
    threads: int
    size: str
    work: float
    iterations: int
    seconds: float  # Without reading and writing.
    file_seconds: float
    memory_bytes: int
    per_iteration: dict[str, float]
    alone_seconds: float | None = None  # For the same work on one core, while the other cores do likewise.
    slepc_seconds: float | None = None

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    def save(self, folder: Path) -> None:
        (folder / f"{self.job}-{self.kind}-{self.ranks}x{self.threads}.json").write_text(json.dumps(asdict(self)))

    def efficiency(self, smallest: "Record") -> float:
        ideal = self.alone_seconds or smallest.seconds * smallest.cores * self.work / smallest.work
        return ideal / self.cores / self.seconds


Series = dict[tuple[str, str], list[Record]]


def load(folder: Path) -> Series:
    records = [Record(**json.loads(file.read_text())) for file in folder.glob("*.json")]
    series: Series = defaultdict(list)
    for record in sorted(records, key=lambda record: (record.job, record.kind, record.cores, record.threads)):
        series[record.job, record.kind].append(record)
    return series


def table(series: Series) -> str:
    columns = ["job", "ranks x threads", "size", "iterations", "seconds", "in files", "efficiency", "MB per rank"]
    columns += ["kB sent", "messages", "reductions", "bytes reduced", "over SLEPc"]
    rows = [columns, ["---"] * len(columns)]
    for (job, kind), records in series.items():
        for run in records:
            sent = run.per_iteration
            rows.append(
                [f"{job}, {kind}", f"{run.ranks} x {run.threads}", run.size, str(run.iterations)]
                + [f"{run.seconds:.2f}", f"{run.file_seconds:.2f}", f"{run.efficiency(records[0]):.0%}"]
                + [f"{run.memory_bytes / 1e6:.0f}", f"{sent['bytes_sent'] / 1e3:.0f}", f"{sent['messages']:.1f}"]
                + [f"{sent['reductions']:.1f}", f"{sent['bytes_reduced']:.0f}"]
                + [f"{run.seconds / run.slepc_seconds:.2f}" if run.slepc_seconds else ""]
            )
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([*lines, "", "Traffic is that of the busiest rank in one iteration."])


def draw(series: Series, picture: Path) -> None:
    figure = Figure(figsize=(10, 3.2), dpi=110, layout="constrained")
    panels = dict(zip(["strong", "weak", "traffic"], figure.subplots(1, 3, sharex=True), strict=True))
    colours = {job: f"C{number}" for number, job in enumerate(sorted({job for job, _ in series}))}
    for (job, kind), records in series.items():
        runs = [run for run in records if run.threads == 1]
        cores, style = [run.cores for run in runs], {"color": colours[job], "label": job, "marker": "o"}
        panels[kind].plot(cores, [run.efficiency(records[0]) for run in runs], **style)
        if kind == "weak":
            panels["traffic"].plot(cores, [run.per_iteration["bytes_sent"] / 1e3 for run in runs], **style)
    for name, axes in panels.items():
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="ranks", ylim=0, title=f"efficiency, {name}")
        axes.spines[["top", "right"]].set_visible(False)
        if name == "traffic":
            axes.set_title("kB per rank and iteration, weak")
        else:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    next(axes for axes in panels.values() if axes.lines).legend(frameon=False)
    figure.savefig(picture)
