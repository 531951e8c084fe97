#!/usr/bin/env python3
"""texkiln beside the peers that are commands or Python modules, on one thread, image by image.

Usage: bench-peers.py [--crop SIDE] [--rate] FILTER IMAGE...

FILTER is a regular expression over the names of the rows, such as `pvrtc4/fast/PVRTexTool fast`. Sides
must be multiples of 4, and powers of two for PVRTC. BC6H takes the EXR files among the images, BC1, BC4,
ETC2 and EAC R the opaque ones, and BC3 and ETC2 RGBA those with alpha. texkiln decodes for both sides.

A row whose peer is missing says so. The modules come with
`pip install numpy pillow zstandard OpenEXR ispc_texcomp etcpak pynvtt`, and the commands PVRTexToolCLI,
EtcTool, bc7enc and basisu from the PATH. texkiln is $TEXKILN, or else target/release/texkiln.
"""

import argparse
import dataclasses
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

import peer_encoders as peers
from peer_encoders import Encoder, Task

TEXKILN = os.environ.get("TEXKILN", "target/release/texkiln")
OUR_LAMBDAS = 0, 0.25, 1, 4, 16
CHANNELS = {"bc4": 1, "eacr": 1, "bc5": 2, "eacrg": 2}
WANTS_ALPHA = {"bc1": False, "bc4": False, "etc2": False, "eacr": False, "bc3": True, "etc2a": True}


class Row(NamedTuple):
    formats: str
    # Our preset, and any flags after it.
    preset: str
    peer_name: str
    peer: Encoder
    peer_lambdas: Sequence[float] = ()


SPEED_ROWS = [
    Row("pvrtc4 pvrtc2", "realtime", "PVRTexTool fast", peers.pvrtextool("pvrtcfast")),
    Row("pvrtc4 pvrtc2", "fast", "PVRTexTool fast", peers.pvrtextool("pvrtcfast")),
    Row("pvrtc4 pvrtc2", "balanced", "PVRTexTool normal", peers.pvrtextool("pvrtcnormal")),
    Row("pvrtc4", "best", "PVRTexTool best", peers.pvrtextool("pvrtcbest")),
    Row("bc1 bc3 bc4 bc5", "realtime", "ISPC", peers.ispc()),
    Row("bc1 bc3 bc4 bc5", "balanced", "NVTT normal", peers.nvtt(1)),
    Row("bc1 bc3", "best", "rgbcx level 18", peers.bc7enc_rdo("-L18")),
    Row("etc2 etc2a", "realtime", "etcpak", peers.etcpak),
    Row("etc2 etc2a", "fast", "PVRTexTool fast", peers.pvrtextool("etcfast")),
    Row("etc2 etc2a", "best", "etc2comp effort 100", peers.etc2comp(100)),
    Row("eacr eacrg", "fast", "etc2comp effort 0", peers.etc2comp(0)),
    Row("uastc", "balanced", "basisu", peers.basisu("")),
    Row("bc6h", "realtime", "ISPC veryfast", peers.ispc("veryfast")),
    Row("bc6h", "fast", "ISPC veryfast", peers.ispc("veryfast")),
    Row("bc6h", "balanced", "ISPC basic", peers.ispc("basic")),
    Row("bc6h", "best", "ISPC veryslow", peers.ispc("veryslow")),
]
# "Plain" turns off each side's care for smooth blocks, which costs PSNR.
PLAIN, PEER_PLAIN = "--rdo-smooth 0", "-zu -zb1"
RATE_ROWS = [
    Row("bc7", "fast", "bc7enc_rdo", peers.bc7enc_rdo(""), (0, 0.25, 0.7, 2)),
    Row("bc7", f"fast {PLAIN}", "bc7enc_rdo plain", peers.bc7enc_rdo(f"{PEER_PLAIN} -zc1024"),
        (0, 0.03, 0.12, 0.5)),
    Row("bc7", f"best {PLAIN}", "bc7enc_rdo plain, wide", peers.bc7enc_rdo(f"{PEER_PLAIN} -zc4096"),
        (0.03, 0.12, 0.5)),
    Row("bc1", f"fast {PLAIN}", "bc7enc_rdo plain", peers.bc7enc_rdo(f"{PEER_PLAIN} -zc1024"),
        (0, 0.1, 0.5, 2)),
    Row("uastc", f"fast {PLAIN}", "basisu plain", peers.basisu("-uastc_rdo_b 1 -uastc_rdo_d 8192"),
        (0, 0.1, 0.5, 2)),
]


class Measure(NamedTuple):
    psnr: float
    bits_after_zstd: float
    seconds: float


def texkiln(*arguments: str | Path) -> list[Any]:
    printed = subprocess.check_output([TEXKILN, *arguments, "--json", "--quiet"])
    return [json.loads(line) for line in printed.splitlines()]


def load(path: Path, crop: int | None) -> Any:
    if path.suffix == ".exr":
        import OpenEXR
        rgb = next(iter(OpenEXR.File(str(path)).channels().values())).pixels[..., :3]
        pixels = np.dstack([rgb, np.ones(rgb.shape[:2])]).astype(np.float16)
    else:
        pixels = np.asarray(Image.open(path).convert("RGBA"))
    if crop:
        top, left = (max(side - crop, 0) // 2 for side in pixels.shape[:2])
        pixels = pixels[top:top + crop, left:left + crop]
    return pixels


def write_source(task: Task) -> Path:
    if task.format != "bc6h":
        return task.write_png()
    import OpenEXR
    path = task.folder / "source.exr"
    OpenEXR.File({}, {"RGB": np.ascontiguousarray(task.pixels[..., :3])}).write(str(path))
    return path


def ours(preset: str) -> Encoder:
    def encode(task: Task) -> tuple[bytes, float]:
        source = write_source(task)
        # The first copy warms the caches, as the first of a peer's calls does.
        copies = [shutil.copy(source, source.with_stem(f"copy{index}")) for index in range(3)]
        flags = f"-f {task.format} -q {preset} --rdo {task.rdo} --linear --backend cpu --threads 1"
        reports = texkiln("encode", *copies, "-o", f"{task.folder}/ours/", *flags.split())
        seconds = min(report["encode_seconds"] for report in reports)
        return (task.folder / "ours/copy0.ktx2").read_bytes(), seconds
    return encode


def measure(encoder: Encoder, task: Task) -> Measure:
    import zstandard
    with tempfile.TemporaryDirectory() as folder:
        task = dataclasses.replace(task, folder=Path(folder))
        written, seconds = encoder(task)
        # The blocks replace those of a KTX2 file of the same size and format, whose one level comes last.
        source, texture, decoded = write_source(task), Path(folder, "scored.ktx2"), Path(folder, "scored.png")
        texkiln("encode", source, "-o", texture, *f"-f {task.format} -q realtime --linear".split())
        file = texture.read_bytes()
        start = int.from_bytes(file[80:88], "little")
        blocks = written[start - len(file):]
        texture.write_bytes(file[:start] + blocks)
        if task.format == "bc6h":
            psnr = texkiln("compare", source, texture)[0]["mpsnr"]
        else:
            texkiln("decode", texture, "-o", decoded)
            errors = task.pixels.astype(float) - load(decoded, None)
            mean = np.mean(errors[..., :CHANNELS.get(task.format, 3 + task.has_alpha)] ** 2)
            psnr = 10 * np.log10(255**2 / mean) if mean else None
    bits = 8 * len(zstandard.compress(blocks, 19)) / task.pixels[..., 0].size
    # An exact result counts as 100 dB.
    return Measure(psnr or 100, bits, seconds)


def tasks_for(format: str, images: list[Any]) -> Iterator[Task]:
    for pixels in images:
        is_hdr = pixels.dtype == np.float16
        has_alpha = not is_hdr and bool(pixels[..., 3].min() < 255)
        if is_hdr == (format == "bc6h") and WANTS_ALPHA.get(format, has_alpha) == has_alpha:
            yield Task(format, pixels, has_alpha, Path())


def curves(row: Row, tasks: list[Task]) -> list[Any]:
    """For us and for the peer, an array of settings by the fields of `Measure`, as means over the images."""
    sides = (ours(row.preset), OUR_LAMBDAS if row.peer_lambdas else [0]), (row.peer, row.peer_lambdas or [0])
    # Image by image, so that a change in the machine's load falls on both alike.
    by_image = [
        [[measure(encoder, dataclasses.replace(task, rdo=rdo)) for rdo in sweep] for encoder, sweep in sides]
        for task in tasks
    ]
    return [np.mean(side, axis=0) for side in zip(*by_image)]


def speed_cells(sides: list[Any], megapixels: float) -> str:
    (psnr, _, seconds), (peer_psnr, _, peer_seconds) = (side[0] for side in sides)
    return (f"{psnr:.2f} dB at {megapixels / seconds:.4g} MP/s\t"
            f"peer {peer_psnr:.2f} dB at {megapixels / peer_seconds:.3g} MP/s\t{peer_seconds / seconds:.3g}x")


def rate_cells(sides: list[Any], megapixels: float) -> str:
    """The ratio of bits is a geometric mean over the PSNRs that both curves reach."""
    low, high = max(side[:, 0].min() for side in sides), min(side[:, 0].max() for side in sides)
    if low >= high:
        return "the curves share no PSNR"
    ordered = [side[np.argsort(side[:, 0])] for side in sides]
    bits, peer_bits = (np.interp(np.linspace(low, high), side[:, 0], np.log(side[:, 1])) for side in ordered)
    # The first setting of most sweeps is no optimisation, so it is not timed.
    speed, peer_speed = (megapixels / side[1:, 2].mean() for side in sides)
    return (f"{np.exp(np.mean(bits - peer_bits)):.2f} of the bits\t"
            f"{speed:.3g} MP/s\tpeer {peer_speed:.3g} MP/s\t{speed / peer_speed:.3g}x")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--crop", type=int, help="take a square of this side from the middle of each image")
    parser.add_argument("--rate", action="store_true", help="sweep --rdo, and compare bits after zstd")
    parser.add_argument("filter")
    parser.add_argument("images", type=Path, nargs="+")
    args = parser.parse_args()
    images = [load(path, args.crop) for path in args.images]
    rows, cells = (RATE_ROWS, rate_cells) if args.rate else (SPEED_ROWS, speed_cells)
    for row in rows:
        for format in row.formats.split():
            name, tasks = f"{format}/{row.preset}/{row.peer_name}", list(tasks_for(format, images))
            if not tasks or not re.search(args.filter, name):
                continue
            megapixels = float(np.mean([task.pixels[..., 0].size for task in tasks])) / 1e6
            try:
                result = cells(curves(row, tasks), megapixels)
            except (peers.Missing, ModuleNotFoundError) as error:
                result = f"not run: {error}"
            print(name, f"{len(tasks)} images", result, sep="\t", flush=True)


if __name__ == "__main__":
    main()
