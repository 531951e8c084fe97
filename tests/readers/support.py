"""Runs the texkiln binary that TEXKILN names, and compares pictures."""

import io
import os
import subprocess
from pathlib import Path
from typing import Any

from PIL import Image, ImageChops

ROOT = Path(__file__).resolve().parents[2]
TEXKILN = os.environ.get("TEXKILN", str(ROOT / "target/debug/texkiln"))
CORPUS = os.environ.get("TEXKILN_CORPUS")


def texkiln(arguments: str, file: bytes) -> bytes:
    """Pipes a file through one command. Raises CalledProcessError if that fails."""
    command = [TEXKILN, *arguments.split(), "-", "-o", "-"]
    return subprocess.run(command, input=file, capture_output=True, check=True).stdout


def opened(file: bytes) -> Image.Image:
    return Image.open(io.BytesIO(file))


def decoded(file: bytes, flags: str = "") -> Image.Image:
    return opened(texkiln(f"decode {flags}", file))


def saved(picture: Image.Image, kind: str, **options: Any) -> bytes:
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def fixture(name: str) -> Image.Image:
    """An oblong part of a fixture, with odd sides."""
    return opened((ROOT / f"fixtures/{name}.png").read_bytes()).crop((30, 90, 181, 203))


def errors(ours: Image.Image, theirs: Image.Image) -> tuple[int, float]:
    """The largest and the mean difference, over all four channels."""
    assert ours.size == theirs.size, (ours.size, theirs.size)
    steps = ImageChops.difference(ours, theirs.convert("RGBA")).tobytes()
    return max(steps), sum(steps) / len(steps)
