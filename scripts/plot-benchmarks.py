#!/usr/bin/env python3
"""Draws docs/images/speed.svg from the table of textures in docs/benchmarks.md. Needs Matplotlib."""

from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

DOCS = Path(__file__).resolve().parent.parent / "docs"
HEADING = "| format | preset | PSNR | MP/s | peer |"
OURS, THEIRS = "#c2410c", "#475569"

# Each preset's speed and PSNR, by its name.
Points = dict[str, tuple[float, float]]


def read_table() -> dict[str, tuple[Points, Points]]:
    """Our points and the peers', for each format."""
    text = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
    rows = text[text.index(HEADING):].split("\n\n")[0].splitlines()[2:]
    formats: dict[str, tuple[Points, Points]] = defaultdict(lambda: ({}, {}))
    current = ""
    for row in rows:
        name, preset, psnr, speed, peer, peer_psnr, peer_speed, _ = (
            cell.strip(" `") for cell in row.split("|")[1:-1]
        )
        current = name or current
        ours, theirs = formats[current]
        ours[preset] = float(speed), float(psnr)
        if peer_speed:
            theirs[peer] = float(peer_speed), float(peer_psnr)
    return formats


def draw(axes: Axes, points: Points, color: str, offset: tuple[int, int], label: str) -> None:
    # `paper` is a method kept for reference, and no step on the ladder of presets.
    ladder = sorted(point for name, point in points.items() if name != "paper")
    axes.plot(*zip(*ladder), "o-", color=color, label=label)
    if "paper" in points:
        axes.plot(*points["paper"], "o", color=color, fillstyle="none")
    for name, point in points.items():
        x, y = (-5, -10) if name == "paper" else offset
        axes.annotate(name, point, xytext=(x, y), textcoords="offset points", color=color, fontsize=8,
                      ha="left" if x > 0 else "right")


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "texkiln", "font.size": 9})
    formats = read_table()
    figure, grid = plt.subplots((len(formats) + 1) // 2, 2, figsize=(9, 9), layout="constrained")
    for axes, (name, (ours, theirs)) in zip(grid.flat, formats.items()):
        draw(axes, ours, OURS, (4, 4), "texkiln")
        draw(axes, theirs, THEIRS, (-6, -5), "peers")
        axes.set(title=name, xscale="log", xlabel="megapixels a second, one thread", ylabel="PSNR, dB")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(0, 0.14)
        # Room for the labels.
        slowest, fastest = axes.get_xlim()
        axes.set_xlim(slowest / (fastest / slowest) ** 0.55, fastest * (fastest / slowest) ** 0.25)
        axes.grid(alpha=0.25)
    grid.flat[0].legend(loc="lower left")
    figure.savefig(DOCS / "images/speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
