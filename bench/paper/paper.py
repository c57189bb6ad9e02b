"""Redraws the experiments of the MADMM paper from this library, and prints what they show."""

import argparse
import os
from pathlib import Path

import embed_figures
import match_figures
import modes_figures
from drawing import Study


def main() -> None:
    parts = {"modes": modes_figures.draw, "match": match_figures.draw, "embed": embed_figures.draw}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--program", type=Path, default=Path("build/bin/bench_paper"))
    parser.add_argument("--output", type=Path, default=Path("build/paper"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(parts)}")
    data = Path(os.environ.get("MADMM_DATA") or "/nonexistent")
    if not data.is_dir():
        print("MADMM_DATA names no folder, so all inputs are generated.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or parts:
        with (arguments.output / f"{part}.txt").open("w", encoding="utf-8") as findings:
            parts[part](Study(arguments.program, arguments.output, data if data.is_dir() else None, findings))
    print(f"The figures and these findings are in {arguments.output}.")


if __name__ == "__main__":
    main()
