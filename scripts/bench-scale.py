#!/usr/bin/env python3
"""Runs each job at a usual size and at ten or more times that, and prints CPU time and peak memory
as rows of a table. Needs GNU time, NumPy, Pillow and OpenEXR, and 5 GB of disk.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import OpenEXR
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
PHOTO = ROOT / "fixtures/photo.png"


def picture(side: int, folder: Path) -> None:
    tile = np.asarray(Image.open(PHOTO).convert("RGB"))
    Image.fromarray(np.tile(tile, (side // 256, side // 256, 1))).save(folder / "a.png", compress_level=1)


def terrain(triangles: int, folder: Path) -> None:
    """A textured height field, with hills of several sizes."""
    side = round((triangles / 2) ** 0.5) + 1
    u, v = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    height = sum(np.sin(k * 7 * u + k) * np.cos(k * 5 * v - k) / (12 * k) for k in (1, 3, 8, 21))
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    faces = np.zeros(2 * len(corners), [("count", "u1"), ("corners", "<u4", 3)])
    faces["count"], faces["corners"] = 3, (corners + [0, 1, side + 1, 0, side + 1, side]).reshape(-1, 3)
    header = [
        "ply", "format binary_little_endian 1.0", "comment TextureFile photo.png",
        f"element vertex {side**2}", *(f"property float {name}" for name in "xyzst"),
        f"element face {len(faces)}", "property list uchar uint vertex_indices", "end_header\n",
    ]
    vertices = np.stack([u, v, height, u, v], -1).astype("<f4")
    (folder / "a.ply").write_bytes("\n".join(header).encode() + vertices.tobytes() + faces.tobytes())
    shutil.copy(PHOTO, folder)


def day(frames: int, folder: Path) -> None:
    """A patch of sun that crosses a 128x128 floor."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 128)] * 2)
    (folder / "day").mkdir()
    for frame in range(frames):
        angle = 2 * np.pi * frame / frames
        sun = np.exp(-((x - 0.6 * np.cos(angle)) ** 2 + (y - 0.6 * np.sin(angle)) ** 2) * 20)
        light = (0.1 + 0.05 * x[..., None] + sun[..., None] * [3, 2.5, 2]).astype("f2")
        OpenEXR.File({}, {"RGB": light}).write(str(folder / f"day/{frame:04}.exr"))


def files(count: int, folder: Path) -> None:
    Image.open(PHOTO).resize((16, 16)).save(folder / "a.png")
    small = (folder / "a.png").read_bytes()
    for number in range(count):
        path = folder / f"art/{number // 100}/{number}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(small + str(number).encode())


# What makes the input, its two sizes, and the commands, which may use each other's outputs.
STUDIES: list[tuple[Callable[[int, Path], None], tuple[int, int], list[str]]] = [
    (picture, (4096, 16384), [
        "encode a.png -o a.ktx2 -f pvrtc4 -q fast --mips",
        "encode a.png -o a.ktx2 -f bc7 -q fast --mips",
        "encode a.png -o a.ktx2 -f astc6x6 -q fast --mips",
        "decode a.ktx2 -o b.png",
        "compare a.png a.ktx2",
    ]),
    (terrain, (100_000, 1_000_000), [
        "mesh simplify a.ply -o a.glb --ratio 0.1",
        "mesh compare a.ply a.glb",
        "mesh simplify a.ply -o a.glb --ratio 0.1 -q best",
        "mesh simplify a.ply -o a.glb --ratio 0.1 --method deviation",
        "mesh simplify a.ply -o a.glb --ratio 0.1 --method atlas",
        "mesh lods a.ply -o a.glb",
    ]),
    (terrain, (500_000, 5_000_000), ["mesh simplify a.ply -o a.glb --ratio 0.25"]),
    (day, (96, 960), ["lightmap pack day -o a.tkl", "lightmap unpack a.tkl -o frames/"]),
    (files, (10_000, 100_000), ["bake art -o out -q fast"]),
]


def cost(texkiln: Path, command: str, folder: Path) -> str:
    timed = ["/usr/bin/time", "-f", "%U %S %M", "-o", "cost", str(texkiln.resolve()), *command.split()]
    subprocess.run([*timed, "--force", "--quiet", "--backend", "cpu"], cwd=folder, check=True,
                   stdout=subprocess.DEVNULL)
    user, system, peak = map(float, (folder / "cost").read_text().split())
    return f"{user + system:.1f} s, {peak / 1024:.0f} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--texkiln", type=Path, default=ROOT / "target/release/texkiln")
    parser.add_argument("--only", default="", help="a regular expression for a study's first command")
    given = parser.parse_args()
    for make, sizes, commands in (study for study in STUDIES if re.search(given.only, study[2][0])):
        costs = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                make(size, Path(folder))
                costs.append([cost(given.texkiln, command, Path(folder)) for command in commands])
        print(f"{make.__name__}: {sizes[0]:,} and {sizes[1]:,}")
        for command, usual, large in zip(commands, *costs):
            print(f"| `{command}` | {usual} | {large} |", flush=True)


if __name__ == "__main__":
    main()
