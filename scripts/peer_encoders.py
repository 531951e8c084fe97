"""Other people's texture encoders, each behind one signature, for bench-peers.py."""

import os
import resource
import shutil
import struct
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image


class Missing(Exception):
    """A peer is not installed."""


@dataclass
class Task:
    format: str
    # Rows of RGBA: bytes, or half floats for BC6H.
    pixels: Any
    has_alpha: bool
    # An empty folder for the encoder's files.
    folder: Path
    # The rate-distortion setting, on the encoder's own scale.
    rdo: float = 0

    def write_png(self) -> Path:
        """Stored and not deflated, so that a command's time is hardly spent on reading it."""
        path = self.folder / "source.png"
        Image.fromarray(self.pixels[..., :3 + self.has_alpha]).save(path, compress_level=0)
        return path


# Gives bytes that end with the blocks, and the CPU time in seconds.
Encoder = Callable[[Task], tuple[bytes, float]]


def best_of_calls(call: Callable[[], Any]) -> tuple[Any, float]:
    """A quick call is repeated for a twentieth of a second."""
    best, deadline = float("inf"), time.process_time() + 0.05
    while True:
        start = time.process_time()
        result = call()
        best = min(best, time.process_time() - start)
        if time.process_time() > deadline:
            return result, best


def command(task: Task, program: str, arguments: str, output: str) -> tuple[bytes, float]:
    """Runs a program from the PATH in the task's folder. Its whole CPU time counts."""
    if not shutil.which(program):
        raise Missing(f"{program} is not on the PATH")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([program, *arguments.split()], cwd=task.folder, check=True, capture_output=True,
                   env={**os.environ, "OMP_NUM_THREADS": "1"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime
    return (task.folder / output).read_bytes(), seconds


def pvrtextool(quality: str) -> Encoder:
    """With the names of formats in version 4."""
    def encode(task: Task) -> tuple[bytes, float]:
        height, width = task.pixels.shape[:2]
        header = b"PVR\x03" + bytes(4) + b"rgba" + bytes([8] * 4) + bytes(8)
        header += struct.pack("<7I", height, width, 1, 1, 1, 1, 0)
        (task.folder / "source.pvr").write_bytes(header + task.pixels.tobytes())
        opaque = "" if task.has_alpha else "_RGB"
        name = {"pvrtc4": f"PVRTC1_4{opaque}", "pvrtc2": f"PVRTC1_2{opaque}",
                "etc2": "ETC2_RGB", "etc2a": "ETC2_RGBA"}[task.format]
        return command(task, "PVRTexToolCLI", f"-i source.pvr -o peer.pvr -f {name} -q {quality}", "peer.pvr")
    return encode


def etc2comp(effort: int) -> Encoder:
    def encode(task: Task) -> tuple[bytes, float]:
        name = {"etc2": "RGB8", "etc2a": "RGBA8", "eacr": "R11", "eacrg": "RG11"}[task.format]
        flags = f"-j 1 -errormetric rgbx -effort {effort} -format {name}"
        return command(task, "EtcTool", f"{task.write_png().name} {flags} -output ./peer.ktx", "peer.ktx")
    return encode


def bc7enc_rdo(flags: str) -> Encoder:
    """Its BC1 and BC3 are rgbcx. `-b` keeps BC1 opaque, and `-g` writes no decoded picture."""
    def encode(task: Task) -> tuple[bytes, float]:
        chosen = {"bc1": "-1 -b", "bc3": "-3", "bc7": ""}[task.format]
        rdo = f"-z{task.rdo}" if task.rdo else ""
        arguments = f"-q -g -zt {chosen} {rdo} {flags} {task.write_png().name} peer.dds"
        return command(task, "bc7enc", arguments, "peer.dds")
    return encode


def basisu(rdo_flags: str) -> Encoder:
    def encode(task: Task) -> tuple[bytes, float]:
        rdo = f"-uastc_rdo_l {task.rdo} {rdo_flags}" if task.rdo else ""
        flags = f"-uastc -uastc_level 2 {rdo} -linear -no_multithreading -ktx2 -ktx2_no_zstandard"
        return command(task, "basisu", f"{flags} -file {task.write_png().name}", "source.ktx2")
    return encode


def ispc(bc6h_profile: str = "") -> Encoder:
    def encode(task: Task) -> tuple[bytes, float]:
        import ispc_texcomp
        height, width = task.pixels.shape[:2]
        # BC4 and BC5 take only their own channels, though the binding checks for room for four.
        rows = task.pixels[..., :{"bc4": 1, "bc5": 2}.get(task.format, 4)].tobytes()
        padded = rows + bytes(task.pixels.nbytes - len(rows))
        arguments = [ispc_texcomp.RGBASurface(padded, width, height, len(rows) // height)]
        if bc6h_profile:
            arguments.append(ispc_texcomp.BC6HEncSettings.from_profile(bc6h_profile))
        compress = getattr(ispc_texcomp, f"compress_blocks_{task.format}")
        blocks, seconds = best_of_calls(lambda: compress(*arguments))
        return blocks[:width * height // (2 if task.format in ("bc1", "bc4") else 1)], seconds
    return encode


def etcpak(task: Task) -> tuple[bytes, float]:
    import etcpak as library
    compress = {"etc2": library.compress_etc2_rgb, "etc2a": library.compress_etc2_rgba}[task.format]
    height, width = task.pixels.shape[:2]
    # It swaps red and blue in the bytes that it is given, so each call needs its own.
    return best_of_calls(lambda: compress(task.pixels.tobytes(), width, height))


def nvtt(quality: int) -> Encoder:
    def encode(task: Task) -> tuple[bytes, float]:
        from nvtt import compression, context, enums, output, surface
        picture, options, encoder = surface.Surface(), compression.CompressionOptions(), context.Context()
        picture.load(str(task.write_png()))
        options.format(enums.Format[task.format.upper()])
        options.quality(quality)
        encoder.enable_cuda_acceleration(False)
        file = output.OutputOptions()
        file.filename(str(task.folder / "peer"))
        _, seconds = best_of_calls(lambda: encoder.compress(picture, 0, 0, options, file))
        # Each call appended the blocks, and dropping the options closes their file.
        file = None
        return (task.folder / "peer").read_bytes(), seconds
    return encode
