#!/usr/bin/env python3
"""Draws docs/images/formats.png: parts of two fixtures, beside what each format makes of them.
Needs Pillow 10.1 or later, and a built texkiln.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).resolve().parent.parent
FORMATS = {"original": 32, "bc7": 8, "pvrtc4": 4, "astc6x6": 3.6, "astc8x8": 2}
# The corner of the part that is shown.
CORNERS = {"photo": (96, 88), "map": (128, 96)}
SIDE, ZOOM, GAP, CAPTION = 56, 3, 6, 22


def round_trip(texkiln: Path, source: Path, name: str, folder: Path) -> tuple[Image.Image, float]:
    """The decoded picture and its PSNR."""
    def run(*arguments: str | Path) -> bytes:
        return subprocess.check_output([texkiln, *arguments, "--force", "--json"])

    texture, picture = folder / "a.ktx2", folder / "a.png"
    run("encode", source, "-o", texture, "-f", name, "-q", "fast", "--edges", "clamp")
    run("decode", texture, "-o", picture)
    return Image.open(picture).convert("RGB"), json.loads(run("compare", source, texture))["psnr"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--texkiln", type=Path, default=ROOT / "target/release/texkiln")
    texkiln, cell = parser.parse_args().texkiln, SIDE * ZOOM
    size = len(FORMATS) * (cell + GAP) + GAP, len(CORNERS) * (cell + CAPTION) + CAPTION
    sheet = Image.new("RGB", size, "white")
    # Type stubs from before Pillow 10.1 lack the size.
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)  # type: ignore[call-arg]
    with tempfile.TemporaryDirectory() as folder:
        for column, (name, bits) in enumerate(FORMATS.items()):
            left = GAP + column * (cell + GAP)
            pen.text((left + cell / 2, CAPTION / 2), f"{name}, {bits} bits a pixel", "black", font, "mm")
            for row, (fixture, (x, y)) in enumerate(CORNERS.items()):
                source, top = ROOT / f"fixtures/{fixture}.png", CAPTION + row * (cell + CAPTION)
                picture = Image.open(source).convert("RGB")
                if column:
                    picture, psnr = round_trip(texkiln, source, name, Path(folder))
                    below = left + cell / 2, top + cell + CAPTION / 2
                    pen.text(below, f"{psnr:.1f} dB", "black", font, "mm")
                part = picture.crop((x, y, x + SIDE, y + SIDE))
                sheet.paste(part.resize((cell, cell), Image.Resampling.NEAREST), (left, top))
    sheet.save(ROOT / "docs/images/formats.png", optimize=True)


if __name__ == "__main__":
    main()
