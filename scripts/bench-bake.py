#!/usr/bin/env python3
"""Measures bakes: an unchanged one against sha256sum, use of the cores, a farm against one machine,
and memory as a tile set grows. Needs Linux, Pillow, GNU time and nats-server, which it keeps
to loopback.
"""

import argparse
import contextlib
import io
import os
import random
import shutil
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
CORES = len(os.sched_getaffinity(0))
PARTS = ["unchanged", "farm", "memory"]


@dataclass
class Cost:
    seconds: float
    cpu: float


def run(command: list[str], folder: Path) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command[:4]} failed")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime)


def crops(images: list[Path], side: int, count: int) -> Iterator[bytes]:
    """PNG files that all differ: up to 500 crops of the images, each with a number after its end."""
    chance, files = random.Random(1), []
    sources = [image for image in map(Image.open, images) if min(image.size) >= side]
    for _ in range(min(count, 500)):
        image, file = chance.choice(sources), io.BytesIO()
        x, y = (chance.randint(0, length - side) for length in image.size)
        image.crop((x, y, x + side, y + side)).save(file, "PNG", compress_level=3)
        files.append(file.getvalue())
    return (files[number % len(files)] + str(number).encode() for number in range(count))


def project(folder: Path, files: Iterator[bytes]) -> list[str]:
    shutil.rmtree(folder / "art", ignore_errors=True)
    shutil.rmtree(folder / "out", ignore_errors=True)
    names = []
    for number, file in enumerate(files):
        names.append(f"art/{number // 100}/{number}.png")
        (folder / names[-1]).parent.mkdir(parents=True, exist_ok=True)
        (folder / names[-1]).write_bytes(file)
    return names


def unchanged(bake: list[str], images: list[Path], folder: Path) -> None:
    for side in (16, 64, 256):
        names, command = project(folder, crops(images, side, 10_000)), [*bake, "-q", "realtime"]
        first = run(command, folder)
        turns = [(run(command, folder), run(["sha256sum", *names], folder)) for _ in range(7)]
        ours, theirs = (min(cost.seconds for cost in costs) for costs in zip(*turns))
        print(f"10,000 files of {side}x{side}: first bake {first.seconds:.1f} s; unchanged {ours:.3f} s, "
              f"sha256sum {theirs:.3f} s: {ours / theirs:.2f}x")


@contextlib.contextmanager
def started(command: list[str], ready: str) -> Iterator[tuple[int, str]]:
    """A process that has said that it is ready, and the line in which it did."""
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    try:
        yield child.pid, next(line for line in child.stdout or [] if ready in line)
    finally:
        child.kill()
        child.wait()


def cpu_of(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def beside_local(bake: list[str], url: str, server: int, folder: Path) -> None:
    """Bakes here and on the farm by turns, since a machine's speed drifts, and prints the medians."""
    local: list[Cost] = []
    remote: list[Cost] = []
    idle = cpu_of(server)
    for _ in range(5):
        for costs, command in ((local, bake), (remote, [*bake, "--farm", url])):
            shutil.rmtree(folder / "out", ignore_errors=True)
            # Or one run would pay for writing back what the last one left.
            os.sync()
            costs.append(run(command, folder))
    broker = (cpu_of(server) - idle) / len(remote)
    added = sorted(there.seconds / here.seconds - 1 for here, there in zip(local, remote))
    here, there = (sorted(costs, key=lambda cost: cost.seconds)[2] for costs in (local, remote))
    files = [*(folder / "art").rglob("*.png"), *(folder / "out").rglob("*.ktx2")]
    print(f"  local {here.seconds:.2f} s with {CORES} cores {here.cpu / here.seconds / CORES:.0%} busy; "
          f"the farm adds {added[2]:.1%} ({added[0]:.1%} to {added[-1]:.1%})")
    print(f"  {sum(file.stat().st_size for file in files) / 1e6:.0f} MB in and out. CPU time: "
          f"local {here.cpu:.2f} s; on the farm, broker {broker:.2f} s, bake {there.cpu:.2f} s", flush=True)


def farm(bake: list[str], images: list[Path], folder: Path) -> None:
    names = project(folder, crops(images, 256, 2000))
    nats = [shutil.which("nats-server") or "/usr/sbin/nats-server", "-js", "-sd", str(folder / "store")]
    with started([*nats, "-a", "127.0.0.1", "-p", "-1"], "Listening for client") as (server, line):
        url = f"nats://{line.split()[-1]}"
        with started([bake[0], "worker", url, "--backend", "cpu", "--quiet"], "working for"):
            for texture_format in ("bc7", "pvrtc4", "astc6x6"):
                print(f"{len(names)} files of 256x256 to {texture_format}, balanced:")
                beside_local([*bake, "-f", texture_format], url, server, folder)


def memory(bake: list[str], images: list[Path], folder: Path) -> None:
    for count in (10_000, 100_000):
        project(folder, iter([]))
        (folder / "art").mkdir()
        with contextlib.closing(sqlite3.connect(folder / "art/set.mbtiles")) as db, db:
            db.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
            rows = ((k // 512, k % 512, file) for k, file in enumerate(crops(images, 64, count)))
            db.executemany("INSERT INTO tiles VALUES (9, ?, ?, ?)", rows)
        (folder / "art/texkiln.toml").write_text("[[rule]]\nmatch = '*'\nkind = 'tiles'\n")
        for package in ("mbtiles", "pmtiles", "folder"):
            # A child of this process would start with its memory, so GNU time starts the bake.
            timed = ["/usr/bin/time", "-f", "%M", "-o", "peak", *bake, "-q", "realtime"]
            cost = run([*timed, "--set", f"package={package}"], folder)
            peak = int((folder / "peak").read_text()) / 1024
            print(f"{count} tiles of 64x64 to {package}: {cost.seconds:.1f} s, {peak:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="*", type=Path, default=sorted(ROOT.glob("fixtures/*.png")))
    parser.add_argument("--texkiln", type=Path, default=ROOT / "target/release/texkiln")
    parser.add_argument("--only", choices=PARTS, action="append")
    given = parser.parse_args()
    bake = [str(given.texkiln.resolve()), "bake", "art", "-o", "out", "--backend", "cpu", "--quiet"]
    with tempfile.TemporaryDirectory() as folder:
        for name, part in zip(PARTS, [unchanged, farm, memory]):
            if name in (given.only or PARTS):
                part(bake, given.images, Path(folder))


if __name__ == "__main__":
    main()
