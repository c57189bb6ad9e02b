"""Draws the cost against the number of modes, from the JSON of the section `cost`."""

import json
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

OURS, PEER, PEER_WITH_SCDM = "madmm: compressed modes", "fastest peer: plain eigenvectors", "fastest peer, then SCDM"
COLOURS = {PEER_WITH_SCDM: "tab:orange", PEER: "tab:blue", OURS: "black"}


def draw_cost(figures: Path, picture: Path) -> None:
    points = [record for record in json.loads(figures.read_text()) if "curve" in record]
    if not points:
        raise SystemExit(f"{figures} has no figures of the section `cost`")
    figure = Figure(figsize=(6.4, 3.8), dpi=120, layout="constrained")
    axes = figure.subplots()
    for curve, colour in COLOURS.items():
        if own := [(point["count"], point["measured"]) for point in points if point["curve"] == curve]:
            axes.loglog(*zip(*own, strict=True), "o-", color=colour, label=curve, markersize=4)
    counts = sorted({point["count"] for point in points})
    axes.set_xticks(counts, [f"{count:,}" for count in counts])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="number of modes, k", ylabel="seconds", title=points[0]["surface"])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9")
    axes.legend(frameon=False)
    figure.savefig(picture)
    # A palette makes the file smaller.
    Image.open(picture).quantize(64, Image.Quantize.FASTOCTREE).save(picture, optimize=True)
