"""Runs the program on generated input, in a folder that each test has to itself."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def run_tests_unless(missing: str | None) -> None:
    if missing:
        print(f"Skipped: {missing} is not installed.")
        sys.exit(77)
    unittest.main(verbosity=2)


class JobTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "out"

    def madmm(self, *arguments: object, status: int = 0, ranks: int = 1) -> None:
        launcher = [os.environ.get("MADMM_MPIRUN", ""), str(ranks)] if ranks > 1 else []
        if launcher and not launcher[0]:
            self.skipTest("the build has no MPI")
        command = [*launcher, os.environ["MADMM_PROGRAM"], *map(str, arguments)]
        outcome = subprocess.run(command, cwd=self.folder, capture_output=True, errors="replace", check=False)
        self.assertEqual(outcome.returncode, status, outcome.stderr)

    def poses(self, count: int, vertices: int = 600) -> list[Path]:
        self.madmm("generate", "poses", "--poses", count, "--vertices", vertices)
        return sorted((self.folder / "poses").glob("*.off"))

    def write_table(self, name: str, rows: Iterable[Sequence[object]]) -> Path:
        with (self.folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return self.folder / name

    def write_operator(self, size: int, edges: Sequence[tuple[int, int]]) -> Path:
        entries = [f"{max(edge) + 1} {min(edge) + 1} -1" for edge in edges] + [
            f"{i + 1} {i + 1} 4" for i in range(size)
        ]
        lines = ["%%MatrixMarket matrix coordinate real symmetric", f"{size} {size} {len(entries)}", *entries]
        (self.folder / "operator.mtx").write_text("\n".join(lines) + "\n")
        return self.folder / "operator.mtx"

    def summary(self) -> Any:
        return json.loads((self.out / "summary.json").read_text(encoding="utf-8"))
